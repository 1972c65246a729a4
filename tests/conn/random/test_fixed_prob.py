"""`FixedProb`: independent trials, and Poisson numbers of synapses."""

from scipy import stats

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
