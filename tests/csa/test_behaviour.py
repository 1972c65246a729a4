"""Seeds, laws, values, cost, config and errors of the algebra."""

import hashlib
import itertools
import json
import math
import pickle
import random as python_random
import tracemalloc

import brainunit as u
import numpy as np
import pytest
import scipy.stats
from hydra.utils import instantiate

import braincfg
from braincfg import BraincfgError
from braincfg.conn import FixedPostNum, FixedPreNum, FixedProb, IJConn, One2One
from braincfg.csa import *  # noqa: F403
from braincfg.init import Normal
from braincfg.kernels import dispatch
from tests.helpers import assert_same, fits_continuous, fits_counts, fits_discrete, fits_frequencies, synapses

# ruff: noqa: F405


@pytest.fixture(autouse=True)
def seeded():
    seed(1)
    yield
    seed(None)


def square(size):
    return cross(range(size), range(size))


def network():
    d = euclidMetric2d(random2d(40))
    near = random * gaussian(0.3, 0.6) * d
    return cset(near + random(fanIn=2) * square(40), Normal("1 nS", "0.1 nS"), d * "2 ms") - random(0.1)


def test_seed_makes_a_script_repeatable():
    first = network()(40)
    assert synapses(network()(40)) != synapses(first)
    seed(1)
    assert_same(network()(40), first)


def test_a_seed_gives_the_same_connections_everywhere():
    result = network()(40, seed=7)
    digest = hashlib.sha256(result.indptr.tobytes() + result.post_indices.tobytes()).hexdigest()
    assert digest[:16] == "9f67e40c19d04f36"


def test_seed_of_a_call_replaces_all_but_own_seeds():
    seed(None)
    assert_same(network()(40, seed=3), network()(40, seed=3))
    assert synapses(network()(40, seed=3)) != synapses(network()(40, seed=4))
    assert_same(network().replace(seed=3)(40), network()(40, seed=3))
    assert [each[:2] for each in sorted(network().replace(seed=3))] == [e[:2] for e in synapses(network()(40, seed=3))]
    assert synapses(random(0.5, seed=9)(20, seed=1)) == synapses(random(0.5, seed=9)(20, seed=2))
    for c in (network(), random(0.3)):
        assert_same(c(40, seed=c(40).seed), c(40))
    result = random(0.3)(40)
    assert_same(random(0.3)(40, seed=result.seed), result)


def test_a_random_mask_is_one_fixed_set():
    r = random(0.3)
    assert sorted(square(50) * r) == synapses(r(50)) == synapses((r * r)(50))
    assert not square(50) * (r - r)
    assert synapses((random(0.2) * empty + r)(50)) == synapses(r(50))


@pytest.mark.parametrize("other", [lambda: random(0.5), lambda: random(0.5, seed=1), lambda: FixedProb(0.5, seed=1)])
def test_random_parts_are_independent(other):
    assert fits_frequencies(np.array([(random(0.5) * other())(200, seed=1).n_connections]), 200**2, 0.25)


def test_probability_of_each_pair_is_its_value():
    prob = np.array([0, 0.02, 0.3, 0.9, 1])
    result = (random * (lambda i, j: prob[j]))(5000, 5)
    assert fits_frequencies(result.in_degrees, 5000, prob)
    assert not fits_frequencies(result.in_degrees, 5000, prob**1.2)
    assert fits_discrete(random(0.1)(2000, 100).out_degrees, scipy.stats.binom(100, 0.1))


def test_random_positions_are_uniform():
    x, y, z = random3d(3000, 2.0, 3.0, 4.0)(np.arange(3000))
    assert all(fits_continuous(axis, scipy.stats.uniform(0, side)) for axis, side in ((x, 2), (y, 3), (z, 4)))
    assert fits_counts(np.histogram2d(x / 2, y / 3, 3, [(0, 1)] * 2)[0], np.full(9, 3000 / 9))


CANDIDATES = [
    cross([1, 4, 5], [0, 2, 4, 5]),
    cross([1, 4, 5], [0, 2, 4, 5]) * (full - oneToOne) - [(1, 0)],
    cset([(0, 1), (0, 1), (0, 3), (2, 1), (7, 7)]),
]


@pytest.mark.parametrize("candidates", CANDIDATES, ids=range(3))
@pytest.mark.parametrize(("kind", "axis"), [("N", None), ("fanIn", 0), ("fanOut", 1)])
def test_samples_are_uniform_with_replacement(candidates, kind, axis):
    copies = np.asarray(candidates(8, 8).weight2dense())
    sample = random(**{kind: 3000}) * candidates
    drawn, totals = np.asarray(sample(8, 8).weight2dense()), copies.sum(axis, keepdims=True)
    assert np.array_equal(drawn.sum(axis, keepdims=True), 3000 * (totals > 0))
    assert fits_frequencies(drawn, 3000, copies / np.maximum(totals, 1))
    assert len(sample) == drawn.sum()
    assert list(random(**{kind: 9}, seed=2) * candidates) == list(random(**{kind: 9}, seed=2) * list(candidates))


def test_samples_keep_their_values():
    both = cset([(0, 0)], "1 nS") + cset([(0, 0), (1, 0)], "2 nS")
    assert {(i, float(w / u.nS)) for i, _, w in random(fanIn=200) * both} == {(0, 1), (0, 2), (1, 2)}


def test_partitions_of_one_seed_make_one_network():
    halves = [cross(range(20), range(10)), cross(range(20), range(10, 20))]
    parts = [partition(random(N=100) * square(20), halves, selected, seed=5) for selected in (0, 1)]
    assert sum(map(len, parts)) == 100
    assert [*parts[0], *parts[1]] == list(partition(random(N=100) * square(20), [full], 0, seed=5))


def test_fix_keeps_one_evaluation():
    loose = cset(square(3), lambda i, j: python_random.random())
    fixed = fix * loose
    assert list(loose) != list(loose)
    assert list(fixed) == list(fixed)
    assert len({each[2] for each in fixed}) == 9


POINTS = np.random.default_rng(0).random((4, 2))


@pytest.mark.parametrize(
    "function",
    [
        lambda i, j: i * 10 + j,
        lambda i, j: 1.5 if i < j else -1,
        lambda i, j: math.exp(-abs(i - j)),
        lambda i, j: np.linalg.norm(POINTS[i] - POINTS[j]),
        lambda i, j: np.mean(i) + j,
        lambda i, j: 3,
        lambda i, j: 2 ** (30 * i),
        lambda i, j: (i + 0.5) * u.nS,
        lambda i, j: max(i, j) * u.ms,
    ],
)
@pytest.mark.parametrize("size", [1, 2, 4])
def test_functions_written_for_scalars_or_arrays(function, size):
    assert list(cset(square(size), function)) == [(i, j, function(i, j)) for j in range(size) for i in range(size)]


def test_function_for_arrays_is_not_called_for_each_pair():
    calls = []
    c = cset(square(100), lambda i, j: calls.append(1) or i.astype(float) + j)
    assert c(100).weights.sum() == 990_000
    assert len(calls) < 10


def test_values_with_units_become_weights_and_delays(monkeypatch):
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", 1)
    d = euclidMetric2d(grid2d(2, "2 mm", "2000 um"))
    c = cset([(2, 1), (3, 1)], vset(lambda i, j: i * u.nS) + "500 pS", d / "0.5 m/s" + "1 ms", 7)
    result = (c + cset([(4, 0)], "100 pS", "1 s", 7))(5, 2)
    np.testing.assert_allclose(result.weights.to_decimal(u.nS), [2.5, 3.5, 0.1], rtol=1e-6)
    np.testing.assert_allclose(result.delays.to_decimal(u.ms), [1 + 2 * 2**0.5, 3, 1000], rtol=1e-6)
    assert cset(oneToOne, "2 nS")(3).weights.shape == ()
    assert cset(oneToOne, None, "2 ms")(3).weights is None
    assert list(square(2) * (disc("1001 um") * d)) == list(square(2))


def test_arithmetic_on_the_values_of_connection_sets():
    plain = cset([(1, 2)], 3, 4)
    for c in (plain, plain + cset([(5, 5)], 0, 0) - [(5, 5)]):
        results = [2 * c, c * 2, c / 2, -c, c + 1, c - vset(lambda i, j: j), c * (2, 3), c.delay_scale(2)]
        assert [next(iter(each))[2:] for each in results] == [
            (6, 4), (6, 4), (1.5, 4), (-3, 4), (4, 4), (1, 4), (6, 12), (3, 8),
        ]  # fmt: skip
        assert (c * (2 * u.nS))(3).weights == cset(c, 2 * u.nS * value(c, 0))(3).weights == 6 * u.nS
        assert (value(c, 0) ** 2 + value(c, 1))(1, 2) == 13
    assert (1, 2, 3, 4) in plain and (1, 2, 3, 5) not in plain
    assert list(sum([plain, plain * 2])) == [(1, 2, 3, 4), (1, 2, 6, 4)]


def test_initialiser_is_one_draw_for_each_pair():
    source = vset(lambda i, j: i + 1)
    for values in (Normal(2.0, 0.5) * source + 1, source * Normal(2.0, 0.5) + 1):
        result = cset(full, values)(40)
        assert fits_continuous((result.weights - 1) / (result.pre_indices + 1), scipy.stats.norm(2, 0.5))


def test_operators_move_value_sets():
    v = vset(np.arange(4).reshape(2, 2))
    assert [(each * v)(*pair) for each, pair in [(transpose, (0, 1)), (block(3), (4, 2)), (shift(1, 1), (1, 2))]] == [
        2,
        2,
        1,
    ]


def test_geometries():
    assert grid3d(3)(14) == (2 / 3, 1 / 3, 1 / 3)
    assert euclidMetric3d(grid3d(3))(0, 26) == pytest.approx(3**0.5 * 2 / 3)
    assert euclidToroidMetric3d(grid3d(3))(0, 26) == pytest.approx(3**0.5 / 3)
    assert (grid2d(3).inverse(0.3, 0.6), grid2d(3).inverse(0.99, 0), grid3d(3).inverse(0.7, 0.3, 0.3)) == (7, 2, 14)
    assert euclidMetric2d(lambda i: (i, 0), [[0, 4]])(3, 0) == 5
    assert (gaussian(1, 2) * (lambda i, j: j))(0, np.arange(3)).tolist() == [1, math.exp(-0.5), 0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: disc(0.1) * euclidMetric2d(grid2d(20)),
        lambda: disc(0.2) * euclidToroidMetric2d(random2d(400, 3.0), grid2d(20, x0=-0.5), 1.0, 0.7),
        lambda: disc("200 um") * euclidMetric3d(random3d(400, *["1 mm"] * 3), grid3d(7, *["900 um"] * 3)),
        lambda: rectangle(0.2, 0.3) * (grid2d(20), random2d(400)),
        lambda: random * (0.5 * gaussian(0.1, 0.2) * euclidMetric2d(random2d(400))),
    ],
)
def test_neighbour_search_finds_what_trying_every_pair_finds(make):
    c = make()
    assert_same(c(400, seed=1), (~~c)(400, seed=1))
    assert c(400).n_connections > 400


def test_positions_and_period_of_a_call():
    points = np.random.default_rng(1).random((200, 2))
    expected = (disc(0.2) * euclidToroidMetric2d(points))(200)
    assert synapses((disc("0.2 mm") * euclidMetric2d())(200, 200, points * u.mm, period=1 * u.mm)) == synapses(expected)


def test_rules_combine_with_expressions():
    rule = FixedPreNum(5, weight=Normal(1.0, 0.1), delay="2 ms")
    own = synapses(rule(20, 30))
    assert synapses((rule - oneToOne)(20, 30)) == [each for each in own if each[0] != each[1]]
    assert synapses((cross((0, 4), N) * rule)(20, 30)) == [each for each in own if each[0] < 5]
    assert synapses((transpose * rule)(30, 20)) == synapses(rule.T(30, 20))
    assert (One2One() + oneToOne)(5).n_connections == (oneToOne + One2One())(5).n_connections == 10
    assert (One2One() | oneToOne)(5).n_connections == 5
    assert (block(10) * FixedPostNum(2))(50).out_degrees.tolist() == [20] * 50
    assert (random(fanIn=3) * FixedProb(1.0))(6).in_degrees.tolist() == [3] * 6
    assert list(shift(1, 0) * IJConn([0], [1], weight=2.0, pre_size=2)) == [(1, 1, 2.0)]


def test_weight_and_delay_of_a_rule_on_an_expression():
    c = random(0.3) * random(0.9) - oneToOne
    valued = c.replace(weight=Normal("1 nS", "0.1 nS"), delay="1 ms")
    assert [each[:2] for each in synapses(valued(20))] == synapses(c(20))
    assert_same((valued * full)(20), valued(20))
    assert_same(pickle.loads(pickle.dumps(valued))(20), valued(20))


def test_nothing_touches_every_pair():
    million, far = 10**6, range(10**9, 10**9 + 100)
    r = random(0.1)
    window = r(2 * 10**9, rows=far, cols=far)
    assert synapses(window) == sorted(cross(far, far) * r)
    assert fits_frequencies(np.array([window.n_connections]), 100**2, 0.1)
    assert fits_frequencies(np.array([(random(0.5) * oneToOne)(million, rows=range(5000)).n_connections]), 5000, 0.5)
    assert fits_frequencies(np.array([(random(1e-7) - oneToOne)(million).n_connections]), million**2 - million, 1e-7)
    assert (random(fanIn=2) * (square(10**5) * ~oneToOne))(10**5).n_connections == 2 * 10**5
    assert (disc(0.0015) * euclidMetric2d(grid2d(1000)))(10**5).n_connections == 298 * 2998
    assert len(square(million) - oneToOne) == million**2 - million
    assert len(cross((0, 9), N) * oneToOne) == 10


@pytest.mark.slow
def test_a_million_neurons():
    million = 10**6
    assert fits_frequencies(np.array([(random(0.5) * oneToOne)(million).n_connections]), million, 0.5)
    assert fits_frequencies(np.array([(random(1e-4) - oneToOne)(million).n_connections]), million**2 - million, 1e-4)


def test_iteration_takes_constant_memory():
    tracemalloc.start()
    first = list(itertools.islice(square(10**9) - oneToOne, 2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert first == [(1, 0), (2, 0)]
    assert peak < 64e6


def test_truth_of_infinite_sets():
    assert full and oneToOne and random(1e-6) and shift(10**6, 0) * oneToOne
    assert not empty and not ~full and not random(0)


def test_config_round_trip_keeps_shared_draws():
    half = random(0.1)
    for c in (network(), half + half.T, rectangle(0.3, 0.2) * POINTS - FixedProb(0.5, weight="1 nS")):
        again = instantiate(json.loads(json.dumps(c.to_config())))
        assert again == c and hash(again) == hash(c)
        assert_same(again(40, seed=2), c(40, seed=2))
    assert half + half != random(0.1) + random(0.1)
    assert repr(cross((0, 9), N) * half - oneToOne) == "(cross(ival(0, 9), N) * random(0.1)) - oneToOne"


def test_expressions_as_projections():
    def circuit():
        cells = braincfg.Population(30, name="E")
        rules = {"text": ConnectionSet("random(p) - oneToOne", {"p": 0.2}, weight="1 nS"), "python": random(0.2)}
        projections = [braincfg.Projection(cells, cells, rule, name=name) for name, rule in rules.items()]
        return braincfg.Circuit([cells], projections, seed=4)

    built, again = circuit().build(), braincfg.Circuit.from_config(circuit().to_config()).build()
    for name in built:
        assert_same(built[name], again[name])
    assert built["text"].weights == 1 * u.nS


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: len(oneToOne), "infinite, so it cannot be counted"),
        (lambda: iter(full), "infinite"),
        (lambda: len(N), "infinite"),
        (lambda: bool(oneToOne - oneToOne), "may or may not be empty"),
        (lambda: random(N=3) * full, "cannot be sampled"),
        (lambda: random(N=3) * empty, "empty set"),
        (lambda: list(random(N=3) * (square(2) - full)), "empty set"),
        (lambda: random(0.1, fanIn=3), "one of p, N"),
        (lambda: random(5), "probability"),
        (lambda: ival(3, 2), "first <= last"),
        (lambda: cross(-1, 2), "at least 0"),
        (lambda: cross((1, 2, 3), 2), "use a list"),
        (lambda: cset([1, 2]), "pairs"),
        (lambda: list(cross(2**31, 0)), "indices below"),
        (lambda: cset(full, 1) + full, "equally many values"),
        (lambda: (cset(full, "1 nS") + cset(full, "1 mV"))(2), "Value 0 of each term"),
        (lambda: oneToOne * 2, "no value 0"),
        (lambda: value(cset(full, 1), 1), "no value 1"),
        (lambda: cset(full, 1, -1)(2), "not negative"),
        (lambda: cset(full, 1, "1 mV")(2), "must be a time"),
        (lambda: (disc("1 mm") * euclidMetric2d(grid2d(2)))(2), "radius"),
        (lambda: cset(full, euclidMetric2d(random2d(3)))(4), "index 3 has none"),
        (lambda: (disc(1) * euclidMetric2d(grid3d(2)))(2), "2-D metric"),
        (lambda: (disc(1) * euclidMetric2d())(2), "needs the neurons' positions"),
        (lambda: (random * (lambda i, j: math.nan))(2), "not a number"),
        (lambda: len(square(2) * FixedProb(0.1)), "depends on sizes"),
        (lambda: block(0), "at least 1"),
        (lambda: cset(full, lambda i, j: 1).to_config(), "a config cannot hold"),
        (lambda: ConnectionSet("oneToOn"), "Did you mean 'oneToOne'"),
        (lambda: ConnectionSet("disc(1 mm)"), "needs quotes"),
        (lambda: ConnectionSet("full.node"), "not allowed"),
        (lambda: ConnectionSet("print(1)"), "unknown"),
        (lambda: ConnectionSet("cset(full, lambda i, j: 1)"), "not allowed"),
        (lambda: ConnectionSet("a", {"a": "b", "b": "a"}), "defined by itself"),
        (lambda: ConnectionSet("random(9 ** 9 ** 9)"), "Cannot read"),
        (lambda: ConnectionSet("grid2d(3)"), "Expected a connection set"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(BraincfgError, match=message):
        make()


@pytest.mark.parametrize(("domain", "nearest"), [(0, 0), (np.array([4, 5]), 5), (None, 8)])
def test_inverse_takes_any_integer_set(domain, nearest):
    assert grid2d(3).inverse(1.0, 1.0, domain) == nearest


def test_whole_values_become_floats_before_they_overflow():
    area = vset(lambda i, j: i * j)
    for large in (area * area, area**2, vset(10) ** 20):
        assert large(100_000, 100_000) == pytest.approx(1e20, rel=1e-15)
    assert repr((area * area)(2, 3)) == "36"


def test_a_function_that_means_something_else_for_arrays_gets_scalars():
    c = cset(cross(range(7), 0), lambda i, j: (i > 1) + (i < 5))
    assert [each[2] for each in c] == [1, 1, 2, 2, 2, 1, 1]


@pytest.mark.parametrize("c", [One2One(delay="1 ms") * full, cset(oneToOne, None, "1 ms")])
def test_delays_scale_without_weights(c):
    scaled = c.delay_scale(2)
    for each in (scaled, instantiate(scaled.to_config())):
        assert each(3).weights is None
        assert u.math.all(each(3).delays == 2 * u.ms)
    with pytest.raises(BraincfgError, match="no value 0"):
        c.weight_scale(2)(3)


def test_a_rule_used_twice_is_one_draw_within_an_expression():
    a, b = FixedProb(0.3), FixedProb(0.3)
    assert len((a - (cset(a) | b))(20, seed=1).pre_indices) == 0


@pytest.mark.parametrize("kind", ["N", "fanIn", "fanOut"])
def test_the_complement_of_a_rule_is_too_large_to_sample(kind):
    sample, free = random(**{kind: 2}), full - One2One()
    with pytest.raises(BraincfgError, match="infinite, so it cannot be sampled"):
        (sample * free)(5)
    assert len((sample * (cross(range(5), range(5)) * free))(5).pre_indices) == (2 if kind == "N" else 10)


def test_a_rule_is_fixed_at_the_sizes_of_each_call():
    fixed = fix * One2One()
    assert [fixed(size).n_connections for size in (2, 5)] == [2, 5]
    with pytest.raises(BraincfgError, match="infinite, so it cannot be fixed"):
        (fix * (full - One2One()))(5)
