"""Settings for all tests."""

import os

os.environ["PYNEST_QUIET"] = "1"  # or else NEST prints a banner into the output of the first example that imports it
