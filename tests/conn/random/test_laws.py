"""The random rules side by side: exact cases, then their laws, then proof that the checks can fail."""

import itertools

import numpy as np
import pytest
from scipy import stats

from braincfg.conn import All2All, FixedPostNum, FixedPreNum, FixedProb, FixedTotalNum, Regular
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


def test_shares_are_rounded_as_typed():
    assert set(FixedPostNum(0.58)(3, 100).out_degrees) == {58}
    assert set(FixedPreNum(0.29)(100, 3).in_degrees) == {29}
    assert set(FixedPostNum(0.5, include_self=False)(10).out_degrees) == {4}
    assert np.count_nonzero(FixedProb(1, pre_ratio=0.58)(100, 2).out_degrees) == 58
    assert FixedTotalNum(0.26)(3, 5).n_connections == 4
    assert FixedTotalNum(1e2)(30).n_connections == 100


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
