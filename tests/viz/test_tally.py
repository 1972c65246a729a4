"""The counts behind the plots."""

import brainunit as u
import numpy as np
import pytest

from braincfg import ConnectionResult, Network, conn
from braincfg.viz.tally import Grid, Tally


@pytest.mark.parametrize("period", [None, [100, np.inf] * u.um])
def test_probability_against_distance_counts_the_pairs_that_exist(period):
    places = np.random.default_rng(0).uniform(-50, 50, (60, 2)) * u.um
    pre, post = np.divmod(np.arange(3600), 60)
    every = ConnectionResult(np.tile(pre, 2), np.tile(post, 2), 60, 60, places, places, period=period)
    _, connected, existing = Tally.of(Network({"a": every}), "a").by_distance()
    assert connected.tolist() == existing.tolist() and existing.sum() == 60 * 59


@pytest.mark.parametrize("prob", [0.01, 0.9])
def test_a_grid_counts_the_synapses_in_each_bin(prob):
    result, grid = conn.FixedProb(prob, seed=1)(300, 70), Grid((350, 100), 9)
    for block in Network({"a": result}).blocks("a"):
        grid.add(block, (13, 21))
    expected = np.histogram2d(result.pre_indices + 13, result.post_indices + 21, grid.edges)[0]
    np.testing.assert_array_equal(grid.counts, expected)


@pytest.mark.parametrize("prob", [0.002, 0.9])
def test_one_pass_counts_the_degrees_and_grids_with_different_bins(prob):
    result, whole = conn.FixedProb(prob, seed=1)(300, 70), Grid((350, 100), 9)
    tally = Tally(network := Network({"a": result}), "a", 8)
    assert sum(map(len, tally.counting(network.blocks("a"), [(whole, (13, 21))]))) == result.n_connections > 0
    np.testing.assert_array_equal(tally.degrees["in"], result.in_degrees)
    for grid, (top, left) in ((tally.grid, (0, 0)), (whole, (13, 21))):
        expected = np.histogram2d(result.pre_indices + top, result.post_indices + left, grid.edges)[0]
        np.testing.assert_array_equal(grid.counts, expected)
