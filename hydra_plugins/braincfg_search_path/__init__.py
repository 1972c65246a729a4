"""Lends braincfg's config groups to the Hydra apps that ask for them, and leaves every other app as it is.

A `SearchPathPlugin` cannot do that. It learns nothing about the app, its folder comes before most of the user's, and
its groups would capture keys such as ``weight=0.7``. So this wraps the step in which Hydra collects the sources for one
composition. Every Hydra app imports this package, so it does not import braincfg.
"""

from hydra_plugins.braincfg_search_path import _lending

_lending.install()
