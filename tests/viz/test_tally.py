"""The counts behind the plots."""

import brainunit as u
import numpy as np
import pytest

from braincfg import ConnectionResult, Network
from braincfg.viz.tally import Tally


@pytest.mark.parametrize("period", [None, [100, np.inf] * u.um])
def test_probability_against_distance_counts_the_pairs_that_exist(period):
    places = np.random.default_rng(0).uniform(-50, 50, (60, 2)) * u.um
    pre, post = np.divmod(np.arange(3600), 60)
    every = ConnectionResult(np.tile(pre, 2), np.tile(post, 2), 60, 60, places, places, period=period)
    _, connected, existing = Tally.of(Network({"a": every}), "a").by_distance()
    assert connected.tolist() == existing.tolist() and existing.sum() == 60 * 59
