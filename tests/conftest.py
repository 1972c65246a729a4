"""Settings and fixtures for all tests."""

import os

import pytest

os.environ["PYNEST_QUIET"] = "1"  # or else NEST prints a banner into the output of the first example that imports it


@pytest.fixture
def nest():
    """NEST with an empty kernel, whose resolution is 0.1 ms."""
    module = pytest.importorskip("nest")
    module.ResetKernel()
    module.verbosity = module.VerbosityLevel.ERROR
    return module


@pytest.fixture
def brian2(monkeypatch):
    module = pytest.importorskip("brian2")
    monkeypatch.setitem(module.prefs, "codegen.target", "numpy")
    module.start_scope()
    return module
