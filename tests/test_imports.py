"""Importing braincfg stays light."""

import subprocess
import sys

from tests.helpers import ROOT


def test_importing_loads_no_optional_package():
    script = (
        "import sys, braincfg; light = 'jax' not in sys.modules; from braincfg import *; print(light, *sys.modules)"
    )
    process = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    light, *modules = process.stdout.split()
    assert light == "True"
    assert not {"nest", "brian2", "pyNN", "pandas"} & set(modules)
    assert not {"brainstate", "brainevent", "brainpy", "braintools", "networkx", "h5py", "pyarrow"} & set(modules)
