"""Puts braincfg's config groups on the search path of every Hydra app."""

from hydra.core.config_search_path import ConfigSearchPath
from hydra.plugins.search_path_plugin import SearchPathPlugin

from braincfg.core.shipped import CONF


class BraincfgSearchPath(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        search_path.append(provider="braincfg", path=f"file://{CONF}")
