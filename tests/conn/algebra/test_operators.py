"""The operators on rules."""

import json
import operator

import brainunit as u
import numpy as np
import pytest
from hydra.utils import instantiate

from braincfg import BraincfgError, Circuit, UnitError, csa, init
from braincfg.conn import (
    All2All,
    CompositeConnectivity,
    DistanceDependent,
    FixedPostNum,
    FixedPreNum,
    FixedProb,
    FixedTotalNum,
    MatConn,
    One2One,
    ScaledConnectivity,
)
from braincfg.init import Normal, Uniform
from braincfg.kernels.bernoulli import bernoulli_rows
from braincfg.kernels.keys import root_key
from braincfg.kernels.membership import bernoulli_contains
from tests.conn.test_contract import CASES
from tests.helpers import assert_same, fits_frequencies, synapses

VALUES = {"weight": Normal(1.0, 0.1), "delay": Uniform("1 ms", "2 ms")}
RULES = [
    FixedProb(0.6, include_self=False, seed=1, **VALUES),
    FixedPreNum(6, allow_multi_conn=True, seed=2, **VALUES),
    All2All(include_self=False, seed=3, **VALUES),
    (FixedProb(0.5, seed=4, **VALUES) | FixedTotalNum(40, seed=5, **VALUES)) * 3,
]


def pairs(result):
    return {each[:2] for each in synapses(result)}


@pytest.mark.parametrize("left", range(len(RULES)))
@pytest.mark.parametrize("right", range(len(RULES)))
def test_operators_equal_the_set_operations_on_the_operands_results(left, right):
    a, b = RULES[left], RULES[right]
    first, second = synapses(a(12, 15)), synapses(b(12, 15))
    in_a, in_b = {each[:2] for each in first}, {each[:2]: each[2:] for each in reversed(second)}
    shared = [each for each in first if each[:2] in in_b]
    union = sorted(first + [each for each in second if each[:2] not in in_a], key=lambda each: each[:2])
    assert synapses((a | b)(12, 15)) == synapses((a + b)(12, 15)) == union
    assert synapses((a & b)(12, 15)) == shared
    rest = [each for each in first if each[:2] not in in_b]
    assert synapses((a - b)(12, 15)) == synapses((a & ~b)(12, 15)) == rest
    combined = [(i, j, weight * in_b[i, j][0], (delay + in_b[i, j][1]) / 2) for i, j, weight, delay in shared]
    np.testing.assert_allclose(synapses((a * b)(12, 15)), combined, rtol=1e-6)


@pytest.mark.parametrize("rule", [*RULES, FixedPostNum(3, weight="2 nS")], ids=range(5))
def test_complement_and_transpose(rule):
    result = rule(12, 15)
    assert pairs((~rule)(12, 15)) == {(i, j) for i in range(12) for j in range(15)} - pairs(result)
    reversed_synapses = [(j, i, *values) for i, j, *values in synapses(result)]
    assert synapses(rule.T(15, 12)) == sorted(reversed_synapses, key=lambda each: each[:2])
    assert_same(rule.T.T(12, 15), result)


def test_sizes_come_from_the_operands():
    matrix = MatConn(np.ones((2, 3), bool))
    assert [each().shape for each in (matrix * 2, ~matrix, All2All() - matrix)] == [(2, 3)] * 3
    assert matrix.T().shape == matrix.T(3).shape == (3, 2)
    assert FixedProb(0.5).T(4).shape == (4, 4)


def test_values_of_one_side_only():
    bare, valued = One2One(), All2All(weight="3 nS", delay="4 ms")
    for rule in (bare & valued, bare * valued, valued * bare):
        assert (rule(2).weights, rule(2).delays) == (3 * u.nS, 4 * u.ms)
    assert synapses((bare | valued)(2)) == [(0, 0, 0, 0), (0, 1, 3, 4), (1, 0, 3, 4), (1, 1, 0, 0)]


def test_union_converts_units_and_keeps_one_constant():
    mixed = (One2One(weight="2 nS") | All2All(weight="500 pS"))(2)
    np.testing.assert_allclose(mixed.weights.to_decimal(u.nS), [2, 0.5, 0.5, 2])
    assert (One2One(weight="2 nS") | All2All(weight="2 nS"))(2).weights.shape == ()
    with pytest.raises(UnitError, match="weight of each operand"):
        One2One(weight="2 nS") | All2All(weight="1 mV")


def test_scaling_keeps_the_synapses_and_leaves_the_original_alone():
    rule = FixedProb(0.3, weight=Normal("1 nS", "0.1 nS"), delay="2 ms")
    before = rule(20)
    for scaled in (rule * 4, 4 * rule, np.float32(4) * rule, rule / 0.25, -rule * -4, rule.weight_scale(4)):
        assert_same(scaled(20), before.with_values(weights=before.weights * 4))
    assert rule.delay_scale(1.5)(20).delays == 3 * u.ms
    assert pairs((rule * 4)(20, seed=1)) == pairs(rule(20, seed=1))
    assert_same(rule(20), before)
    assert (One2One(weight=2.0) * (3 * u.nS))(2).weights == 6 * u.nS
    assert (One2One() * 2)(2).weights is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: One2One(delay="1 ms").delay_scale(-1), "must not be negative"),
        (lambda: One2One(delay="1 ms").delay_scale("2 ms"), "must be a time"),
        (lambda: One2One().weight_scale("2 nS")(3), "no weights to scale"),
        (lambda: One2One() * float("nan"), "finite"),
        (lambda: One2One() / 0, "by zero"),
        (lambda: ScaledConnectivity(3, 2.0), "must be a rule"),
        (lambda: CompositeConnectivity(One2One(), One2One(), "onion"), "Did you mean 'union'"),
        (lambda: CompositeConnectivity(One2One(), One2One(), "union", streams=[0]), "each of the 2 rules"),
        (lambda: (All2All() - One2One())(3, 4), "as many sources as targets"),
        (lambda: (All2All() - One2One())(), "needs sizes"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(BraincfgError, match=message):
        make()


def test_unseeded_operands_are_independent_and_follow_the_seed():
    def make():
        return FixedProb(0.5) & (FixedProb(0.5) & FixedProb(0.5) * 2)

    result = make()(200, seed=1)
    assert fits_frequencies(np.array([result.n_connections]), 200**2, 0.125)
    assert_same(make()(200, seed=1), result)
    assert pairs(make()(200, seed=2)) != pairs(result)


def test_seeded_operand_keeps_its_seed_in_any_call():
    own = FixedProb(0.3, seed=7)
    assert pairs((own & All2All())(30, seed=1)) == pairs(own(30))


def test_one_rule_used_twice_is_one_draw_also_through_config():
    half = FixedProb(0.1) - One2One()
    assert (half - half)(30).n_connections == 0
    rule = half | half.T
    edges = pairs(rule(30, seed=1))
    assert edges and edges == {(j, i) for i, j in edges}
    again = instantiate(json.loads(json.dumps(rule.to_config())))
    assert pairs((again & All2All())(30, seed=1)) == pairs((rule & All2All())(30, seed=1))
    assert rule != (FixedProb(0.1) - One2One()) | half.T


def test_two_projections_on_one_edge_set():
    ampa = FixedProb(0.2, weight=Normal("1 nS", "0.1 nS"), delay=Uniform("1 ms", "2 ms")) - One2One()
    first, second = ampa(30), ampa.replace(weight="0.3 nS")(30)
    assert_same(second, first.with_values(weights="0.3 nS"))
    assert first.weights.shape == (first.n_connections,)


def test_two_projections_on_one_edge_set_in_config():
    rule = (FixedProb(0.2) - One2One()).replace(weight="1 nS").to_config()
    projections = {"ampa": {"pre": "E", "post": "E", "rule": rule}, "nmda": {"edges_of": "ampa", "weight": "0.3 nS"}}
    network = Circuit.from_config(
        {"name": "both", "populations": {"E": {"size": 30}}, "projections": projections}
    ).build()
    assert network["ampa"].weights == 1 * u.nS
    assert_same(network["nmda"], network["ampa"].with_values(weights="0.3 nS"))


def test_dense_operands_are_tested_and_not_listed():
    size, window = 10**9, {"rows": range(10**8, 10**8 + 2000)}
    assert fits_frequencies(np.array([(FixedProb(0.5) & One2One())(size, seed=1, **window).n_connections]), 2000, 0.5)
    sparse = FixedPostNum(3, seed=1)
    assert synapses((sparse & ~One2One() & All2All())(size, seed=1, **window)) == synapses(sparse(size, **window))


@pytest.mark.parametrize("prob", [0, 1e-6, 0.003, 0.5, 0.99, 1])
def test_membership_agrees_with_listing(prob):
    key, rows = root_key(5), np.arange(7, 207)
    cols = range(10**9, 10**9 + int(3 / max(prob, 1e-6)) + 1500)
    counts, targets = bernoulli_rows(key, prob, rows, cols)
    listed = np.repeat(rows, counts) << 32 | targets
    asked = np.unique(np.concatenate([listed[::7], listed[::5] + 1, rows << 32 | cols.start]))
    asked = asked[asked & 0xFFFFFFFF < cols.stop]
    found = bernoulli_contains(key, prob, asked >> 32, asked & 0xFFFFFFFF)
    np.testing.assert_array_equal(found, np.isin(asked, listed))


@pytest.mark.parametrize("combine", [operator.add, operator.mul, operator.sub])
def test_braintools_gives_the_same(combine):
    theirs = pytest.importorskip("braintools", minversion="0.5").conn
    left, right = {"weight": 2.0 * u.nS, "delay": 1.0 * u.ms}, {"weight": 3.0 * u.nS, "delay": 4.0 * u.ms}
    expected = combine(theirs.AllToAll(include_self_connections=True, **left), theirs.OneToOne(**right))
    expected = expected.weight_scale(2.0).delay_scale(3.0)(pre_size=3, post_size=3)
    result = combine(All2All(**left), One2One(**right)).weight_scale(2.0).delay_scale(3.0)(3)
    columns = expected.pre_indices, expected.post_indices, expected.weights.mantissa, expected.delays.mantissa
    assert synapses(result) == sorted(zip(*(np.asarray(each).tolist() for each in columns), strict=True))
    assert result.weights.unit == expected.weights.unit


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_rule_is_an_operand(case):
    rule = case.make(seed=1, **VALUES)
    expected = rule(**case.call)
    for same in (rule * 1, rule.T.T, rule | rule, All2All() & rule & rule, csa.full * rule):
        result = same(**case.call)
        assert result.shape == expected.shape
        assert set(synapses(result)) <= set(synapses(expected))
        assert pairs(result) == pairs(expected)
    assert_same((rule - ~rule)(**case.call), expected)


@pytest.mark.parametrize("diagonal", [One2One(), csa.oneToOne], ids=repr)
def test_combination_keeps_its_operands_periodic_box(diagonal):
    line = np.arange(10.0) * u.um
    near = DistanceDependent(init.StepProfile(1.5 * u.um), period=10 * u.um)
    result = (near - diagonal).replace(delay=init.ConductionDelay("1 um/ms"))(10, 10, line)
    assert result.n_connections == 20
    assert np.allclose(result.delays / u.ms, 1)
    assert np.allclose(result.get_distances() / u.um, 1)
    # An operand whose own distances do not wrap keeps its edges.
    assert (near & near.replace(period=None))(10, 10, line).n_connections == 18
    assert (near & csa.disc(1.5 * u.um) * csa.euclidMetric2d())(
        10, 10, u.math.stack([line, 0 * line], 1)
    ).n_connections == 18
