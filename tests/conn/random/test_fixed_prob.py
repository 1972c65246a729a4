"""`FixedProb`: independent trials, and Poisson numbers of synapses."""

import numpy as np
import pytest
from scipy import stats

from braincfg import Circuit, InvalidValueError, Population, Projection, verify
from braincfg.compat import brainpy as bp
from braincfg.conn import FixedProb
from tests.helpers import fits_discrete, fits_frequencies, uncorrelated


def test_one_network_stands_behind_every_format():
    result = FixedProb(0.99, include_self=False, seed=134)(4, 4)
    matrix, pre, post, (targets, indptr) = result.require("conn_mat", "pre_ids", "post_ids", "csr")
    assert matrix.sum() == len(pre) == len(targets) == indptr[-1]
    assert matrix[pre, post].all()
    assert not matrix.diagonal().any()


def test_fixed_probability_is_no_fixed_degree():
    assert len(set(FixedProb(0.1, seed=1)(10, 1000).out_degrees)) > 1


def test_multapse_counts_are_poisson():
    counts = FixedProb(0.9, allow_multi_conn=True, seed=13)(300, 400).weight2dense()
    assert fits_discrete(counts.ravel(), stats.poisson(0.9))


def test_trials_are_independent_along_rows_and_across_tiles():
    trials = FixedProb(0.3, seed=14)(600, 2100).require("conn_mat")  # a tile is 1,024 wide
    assert fits_frequencies(trials.sum(axis=0), 600, 0.3)
    for step in (1, 2, 1024):
        assert uncorrelated(trials[:, step:], trials[:, :-step])
    assert uncorrelated(trials[1:], trials[:-1])


def test_window_far_into_a_huge_network():
    rows = cols = range(10**9, 10**9 + 100)
    result = FixedProb(1.0, include_self=False)(2 * 10**9, rows=rows, cols=cols)
    assert result.n_connections == 9900
    assert result.pre_indices[[0, -1]].tolist() == [rows[0], rows[-1]]


@pytest.mark.parametrize("mean", [1.0, 2.5, 30, 1000])
def test_with_multapses_the_mean_may_exceed_one(mean):
    rule = FixedProb(mean, allow_multi_conn=True, seed=3)
    counts = rule(40, 50).weight2dense()
    assert fits_discrete(counts.ravel(), stats.poisson(mean))
    assert not fits_discrete(counts.ravel(), stats.poisson(mean + 0.3 * mean**0.5))
    window = rule(40, 50, rows=range(5, 9), cols=range(10, 30)).weight2dense()
    np.testing.assert_array_equal(window[5:9, 10:30], counts[5:9, 10:30])


@pytest.mark.parametrize("mean", [2.5, 300])
def test_a_large_mean_is_the_same_under_sample_in_brainpy_and_in_a_circuit(mean):
    rule = FixedProb(mean, allow_multi_conn=True, include_self=False, weight=1.0, seed=3)
    result = rule(6, 6)
    np.testing.assert_array_equal(rule.sample(3, 6, 6).todense(), result.weight2dense())
    connector = bp.FixedProb(mean, allow_multi_conn=True, include_self=False, seed=3)(6, 6)
    np.testing.assert_array_equal(connector.require("post_ids"), result.post_indices)
    cells = Population(20, name="E")
    outcome = verify(Circuit([cells], [Projection(cells, cells, rule)]).build())
    assert outcome
    assert not outcome.unchecked


@pytest.mark.parametrize(("prob", "multapses"), [(2.5, False), (-1, True), (1e30, True)])
def test_an_impossible_mean_is_refused(prob, multapses):
    with pytest.raises(InvalidValueError, match="prob must be"):
        FixedProb(prob, allow_multi_conn=multapses)
