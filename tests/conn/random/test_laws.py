"""The random rules: exact cases, then their laws, then proof that the checks can fail."""

import itertools

import numpy as np
import pytest
from scipy import stats

import braincfg
from braincfg.conn import All2All, FixedPostNum, FixedPreNum, FixedProb, FixedTotalNum, One2One, Regular
from braincfg.init import Normal
from tests.helpers import fits_counts, fits_discrete, fits_frequencies, uncorrelated

NONE = [FixedProb(0), FixedProb(1, pre_ratio=0), FixedPreNum(0), FixedPostNum(0), FixedTotalNum(0), Regular(0)]
ALL = [FixedProb(1), FixedPreNum(1.0), FixedPostNum(1.0), FixedTotalNum(1.0), All2All()]


@pytest.mark.parametrize("rule", NONE, ids=repr)
def test_zero_gives_no_synapses(rule):
    result = rule.replace(weight=Normal("1 nS", "1 nS"))(5)
    assert result.indptr.tolist() == [0] * 6
    assert result.weights.shape == (0,)


@pytest.mark.parametrize("rule", ALL, ids=repr)
@pytest.mark.parametrize("size", [0, 1, 5])
def test_one_gives_every_pair(rule, size):
    assert np.array_equal(rule(size, 3).weight2dense(), np.ones((size, 3)))
    assert np.array_equal(rule(3, size).weight2dense(), np.ones((3, size)))
    assert np.array_equal(rule.replace(include_self=False)(size).weight2dense(), 1 - np.eye(size))


def test_one_to_one():
    assert np.array_equal(One2One()((2, 2), 4).weight2dense(), np.eye(4))


def test_population_identity_decides_what_an_autapse_is():
    rule = All2All(include_self=False)
    assert rule(3, 3, same_population=True).n_connections == 6
    assert rule(3, 3, same_population=False).n_connections == 9
    assert rule(3, 5).n_connections == 12
    assert np.array_equal(rule(3, 4, self_offset=2).weight2dense(), 1 - np.eye(3, 4, 2))
    assert np.array_equal(rule(3, 4, self_offset=-1).weight2dense(), 1 - np.eye(3, 4, -1))
    assert rule(3, 4, self_offset=10).n_connections == 12
    assert Regular(3)(3, same_population=False).n_connections == 9


def test_shares_are_rounded_as_typed():
    assert set(FixedPostNum(0.58)(3, 100).out_degrees) == {58}
    assert set(FixedPreNum(0.29)(100, 3).in_degrees) == {29}
    assert set(FixedPostNum(0.5, include_self=False)(10).out_degrees) == {4}
    assert np.count_nonzero(FixedProb(1, pre_ratio=0.58)(100, 2).out_degrees) == 58
    assert FixedTotalNum(0.26)(3, 5).n_connections == 4
    assert FixedTotalNum(1e2)(30).n_connections == 100


def test_one_network_stands_behind_every_format():
    result = FixedProb(0.99, include_self=False, seed=134)(4, 4)
    matrix, pre, post, (targets, indptr) = result.require("conn_mat", "pre_ids", "post_ids", "csr")
    assert matrix.sum() == len(pre) == len(targets) == indptr[-1]
    assert matrix[pre, post].all()
    assert not matrix.diagonal().any()


def test_degrees_stay_exact_without_autapses():
    assert np.array_equal(FixedPreNum(4, include_self=False)(5, 5).weight2dense(), 1 - np.eye(5))


def test_fixed_probability_is_no_fixed_degree():
    assert len(set(FixedProb(0.1, seed=1)(10, 1000).out_degrees)) > 1


@pytest.mark.parametrize(
    ("rule", "sizes", "message"),
    [
        (FixedPreNum(1, include_self=False), (1, 1), "only 0 besides itself"),
        (FixedPreNum(1, include_self=False, allow_multi_conn=True), (1, 1), "only 0 besides itself"),
        (FixedPostNum(5), (9, 4), "5 targets a neuron, but each has only 4.*allow_multi_conn"),
        (FixedPreNum(5), (4, 9), "5 sources"),
        (Regular(5), (5, 5), "degree=5"),
        (Regular(2), (5, 6), "as many sources as targets"),
        (One2One(), (5, 6), "as many sources as targets"),
        (FixedTotalNum(7, include_self=False), (3, 3), "the 6 pairs"),
        (FixedTotalNum(1, True), (0, 3), "the 0 pairs"),
    ],
)
def test_impossible_request_is_refused(rule, sizes, message):
    with pytest.raises(braincfg.InvalidValueError, match=message):
        rule.open(*sizes)


NS, NT = 3000, 2000
LAWS = [
    (FixedProb(0.01), stats.binom(NT, 0.01), stats.binom(NS, 0.01)),
    (FixedProb(0.4), stats.binom(NT, 0.4), stats.binom(NS, 0.4)),
    (FixedProb(0.4, allow_multi_conn=True), stats.poisson(NT * 0.4), stats.poisson(NS * 0.4)),
    (FixedPostNum(30), None, stats.binom(NS, 30 / NT)),
    (FixedPostNum(900), None, stats.binom(NS, 900 / NT)),
    (FixedPostNum(900, allow_multi_conn=True), None, stats.binom(NS * 900, 1 / NT)),
    (FixedPreNum(2000), stats.binom(NT, 2000 / NS), None),
    (FixedPreNum(900, allow_multi_conn=True), stats.binom(NT * 900, 1 / NS), None),
    (FixedTotalNum(4_000_000), stats.hypergeom(NS * NT, NT, 4_000_000), stats.hypergeom(NS * NT, NS, 4_000_000)),
    (FixedTotalNum(2_000_000, True), stats.binom(2_000_000, 1 / NS), stats.binom(2_000_000, 1 / NT)),
]


@pytest.mark.parametrize(("rule", "out_law", "in_law"), LAWS, ids=[repr(row[0]) for row in LAWS])
def test_degree_laws(rule, out_law, in_law):
    build = rule.open(NS, NT, seed=11)
    result = build.collect()
    sides = (result.out_degrees, out_law, build.law.out_degree), (result.in_degrees, in_law, build.law.in_degree)
    for degrees, law, stated in sides:
        if law is None:
            assert set(degrees) == {rule.num} == {stated.mean}
        else:
            assert fits_discrete(degrees, law)
            assert uncorrelated(degrees[1:], degrees[:-1])
            assert stated.distribution().stats() == pytest.approx(law.stats())


def test_regular_in_degrees():
    assert fits_discrete(Regular(20, seed=12)(5000).in_degrees, stats.binom(4999, 20 / 4999))


def test_multapse_counts_are_poisson():
    counts = FixedProb(0.9, allow_multi_conn=True, seed=13)(300, 400).weight2dense()
    assert fits_discrete(counts.ravel(), stats.poisson(0.9))


def test_trials_are_independent_along_rows_and_across_tiles():
    trials = FixedProb(0.3, seed=14)(600, 2100).require("conn_mat")  # a tile is 1,024 wide
    assert fits_frequencies(trials.sum(axis=0), 600, 0.3)
    for step in (1, 2, 1024):
        assert uncorrelated(trials[:, step:], trials[:, :-step])
    assert uncorrelated(trials[1:], trials[:-1])


TRIALS, OFF_DIAGONAL = 1500, ~np.eye(7, dtype=bool)


@pytest.mark.parametrize(
    ("rule", "prob"),
    [
        (FixedProb(0.3, include_self=False), 0.3),
        (FixedProb(0.7, pre_ratio=0.5, include_self=False), 0.7 * 3 / 7),
        (Regular(2), 2 / 6),
        (FixedPreNum(5, include_self=False), 5 / 6),
        (FixedPostNum(3, include_self=False, allow_multi_conn=True), 1 - (5 / 6) ** 3),
        (FixedTotalNum(10, include_self=False), 10 / 42),
    ],
    ids=repr,
)
def test_each_pair_has_its_frequency(rule, prob):
    hits = sum(rule(7, seed=seed).require("conn_mat").astype(int) for seed in range(TRIALS))
    assert not hits.diagonal().any()
    assert fits_frequencies(hits[OFF_DIAGONAL], TRIALS, prob)


def test_every_set_of_pairs_is_equally_likely():
    # The first source is also a target, so the two rows have 2 and 3 candidates.
    rule = FixedTotalNum(3, include_self=False)
    drawn = [tuple(np.flatnonzero(rule(2, 3, self_offset=2, seed=seed).require("conn_mat"))) for seed in range(600)]
    every = list(itertools.combinations([0, 1, 3, 4, 5], 3))
    assert set(drawn) == set(every)
    assert fits_counts([drawn.count(each) for each in every], np.full(10, 60))


def test_weights_delays_and_topology_are_separate_streams():
    result = FixedPostNum(20, allow_multi_conn=True, weight=Normal(9, 1), delay=Normal(9, 1), seed=15)(2000, 30)
    assert uncorrelated(result.weights, result.delays)
    assert uncorrelated(result.weights, result.post_indices)
    repeats = np.flatnonzero((np.diff(result.post_indices) == 0) & (np.diff(result.pre_indices) == 0))
    assert uncorrelated(result.weights[repeats], result.weights[repeats + 1])


def test_frequency_check_rejects_redrawing_the_diagonal():
    generator, hits = np.random.default_rng(0), np.zeros((7, 7), int)
    for _, row in itertools.product(range(TRIALS), range(7)):
        column = -1
        while column < 7:
            landing = column + generator.geometric(0.3)
            if landing != row:
                column = landing
                hits[row, column : column + 1] += 1
    assert not fits_frequencies(hits[OFF_DIAGONAL], TRIALS, 0.3)


def test_degree_check_rejects_the_neighbouring_laws():
    assert not fits_discrete(np.full(NS, 20), stats.binom(NT, 0.01))
    assert not fits_discrete(FixedProb(0.0105, seed=1)(NS, NT).out_degrees, stats.binom(NT, 0.01))
    with_multapses = FixedTotalNum(4_000_000, True, seed=1)(NS, NT).out_degrees
    assert not fits_discrete(with_multapses, stats.hypergeom(NS * NT, NT, 4_000_000))


@pytest.mark.parametrize("rule", [FixedProb(1e-9), FixedTotalNum(100_000), FixedTotalNum(100_000, True)], ids=repr)
def test_more_than_32_bits_of_pairs(rule):
    result = rule(50_000, 2_000_000_000, seed=16)
    assert fits_discrete(result.out_degrees, stats.poisson(2))
    assert fits_counts(np.bincount(result.post_indices // 100_000_000), np.full(20, result.n_connections / 20))


def test_window_far_into_a_huge_network():
    rows = cols = range(10**9, 10**9 + 100)
    result = FixedProb(1.0, include_self=False)(2 * 10**9, rows=rows, cols=cols)
    assert result.n_connections == 9900
    assert result.pre_indices[[0, -1]].tolist() == [rows[0], rows[-1]]
