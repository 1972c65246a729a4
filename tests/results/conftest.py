"""Fixtures for the tests in this folder."""

import brainunit as u
import numpy as np
import pytest

from braincfg.conn import ConnectionResult


@pytest.fixture
def result():
    """Given out of order, with two synapses from 0 to 1, and none from 1 or to 3."""
    weights, delays = np.array([10, 5, 30, 7, 2]) * u.nS, ["1 ms", "2 ms", "3 ms", "2 ms", "0.5 ms"]
    return ConnectionResult([2, 0, 2, 0, 0], [0, 1, 2, 1, 2], 3, (2, 2), weights=weights, delays=delays)


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr("braincfg.core.row_runs._RUN_SYNAPSES", 2)
