"""Connection sets as collections and as rules: their arithmetic, their cost and their errors."""

import itertools
import math
import pickle
import tracemalloc

import brainunit as u
import numpy as np
import pytest
from hydra.utils import instantiate

import braincfg
from braincfg import BraincfgError
from braincfg.conn import FixedProb, One2One
from braincfg.csa import (
    ConnectionSet,
    N,
    block,
    cross,
    cset,
    disc,
    empty,
    euclidMetric2d,
    full,
    grid2d,
    grid3d,
    ival,
    oneToOne,
    random,
    random2d,
    shift,
    value,
    vset,
)
from braincfg.init import Normal
from tests.csa.helpers import square
from tests.helpers import assert_same, fits_frequencies, synapses

pytestmark = pytest.mark.usefixtures("seeded")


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


@pytest.mark.parametrize("c", [One2One(delay="1 ms") * full, cset(oneToOne, None, "1 ms")])
def test_delays_scale_without_weights(c):
    scaled = c.delay_scale(2)
    for each in (scaled, instantiate(scaled.to_config())):
        assert each(3).weights is None
        assert u.math.all(each(3).delays == 2 * u.ms)
    with pytest.raises(BraincfgError, match="no value 0"):
        c.weight_scale(2)(3)
