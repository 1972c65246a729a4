"""`FixedPostNum`, `FixedPreNum` and `Regular`."""

import numpy as np
import pytest
from scipy import stats

import braincfg
from braincfg.conn import FixedPostNum, FixedPreNum, Regular
from braincfg.init import Normal
from tests.helpers import fits_discrete, uncorrelated


def test_degrees_stay_exact_without_autapses():
    assert np.array_equal(FixedPreNum(4, include_self=False)(5, 5).weight2dense(), 1 - np.eye(5))


def test_regular_in_degrees():
    assert fits_discrete(Regular(20, seed=12)(5000).in_degrees, stats.binom(4999, 20 / 4999))


def test_weights_delays_and_topology_are_separate_streams():
    result = FixedPostNum(20, allow_multi_conn=True, weight=Normal(9, 1), delay=Normal(9, 1), seed=15)(2000, 30)
    assert uncorrelated(result.weights, result.delays)
    assert uncorrelated(result.weights, result.post_indices)
    repeats = np.flatnonzero((np.diff(result.post_indices) == 0) & (np.diff(result.pre_indices) == 0))
    assert uncorrelated(result.weights[repeats], result.weights[repeats + 1])


@pytest.mark.parametrize(
    ("rule", "sizes", "message"),
    [
        (FixedPreNum(1, include_self=False), (1, 1), "only 0 besides itself"),
        (FixedPreNum(1, include_self=False, allow_multi_conn=True), (1, 1), "only 0 besides itself"),
        (FixedPostNum(5), (9, 4), "5 targets a neuron, but each has only 4.*allow_multi_conn"),
        (FixedPreNum(5), (4, 9), "5 sources"),
        (Regular(5), (5, 5), "degree=5"),
        (Regular(2), (5, 6), "as many sources as targets"),
    ],
)
def test_impossible_request_is_refused(rule, sizes, message):
    with pytest.raises(braincfg.InvalidValueError, match=message):
        rule.open(*sizes)
