"""``symmetric=True`` draws each unordered pair once, and gives both directions the same values."""

from functools import partial

import numpy as np
import pytest
import scipy.sparse

import braincfg
from braincfg import Circuit, InvalidTypeError, InvalidValueError, Network, Population, Projection, conn, init
from braincfg.conn.engine.symmetry import MayBeSymmetric
from braincfg.kernels import dispatch
from tests.circuit.verify.test_network import failures, first_is, respun
from tests.conn.helpers import TRIALS, hits
from tests.conn.test_contract import VALUES
from tests.helpers import assert_same, fits_frequencies, synapses

N = 40
PLACES = np.random.default_rng(0).uniform(0, 10, (N, 2))
CHANCES = np.minimum.outer(*[np.linspace(0, 1, N)] * 2)
RULES = {
    "fixed": partial(conn.FixedProb, 0.3),
    "poisson": partial(conn.FixedProb, 1.2, include_self=False, allow_multi_conn=True),
    "alias": partial(conn.Random, 0.3),
    "profile": partial(conn.DistanceDependent, 0.8 * init.ExponentialProfile(3), period=10),
    "number": partial(conn.DistanceDependent, 0.3),
    "matrix": partial(conn.DistanceDependent, CHANCES),
    "gaussian": partial(conn.Gaussian, init.GaussianProfile(2), allow_self_connections=True),
    "exponential": partial(conn.Exponential, init.ExponentialProfile(2)),
    "clustered": partial(conn.ClusteredRandom, 0.1, 3, 5),
    "lattice": partial(conn.GaussianProb, 2),
    "disc": partial(conn.ProbDist, 4, 0.5),
}
SYMMETRIC = partial(conn.FixedProb, 0.3, symmetric=True, seed=1)


def is_symmetric(result):
    found = synapses(result)
    return sorted(found) == sorted((j, i, *values) for i, j, *values in found) and bool(found)


@pytest.mark.parametrize("make", RULES.values(), ids=RULES)
def test_the_network_mirrors_the_upper_triangle_of_the_directed_one(make):
    directed = make(seed=1, **VALUES)(N, None, PLACES)
    result = make(seed=1, symmetric=True, **VALUES)(N, None, PLACES)
    assert is_symmetric(result) and not is_symmetric(directed)
    assert [each for each in synapses(result) if each[0] <= each[1]] == [
        each for each in synapses(directed) if each[0] <= each[1]
    ]
    assert_same(make(seed=1, symmetric=False, **VALUES)(N, None, PLACES), directed)
    assert "symmetric" not in make().to_config()


def test_each_pair_has_the_stated_probability_and_the_union_with_the_transpose_has_not():
    probs = 0.3 * (1 - np.eye(20))
    assert fits_frequencies(hits(SYMMETRIC(include_self=False), 20), TRIALS, probs)
    directed = conn.FixedProb(0.3, include_self=False)
    assert not fits_frequencies(hits(directed | directed.T, 20), TRIALS, probs)


def test_the_count_keeps_its_mean_and_doubles_its_variance():
    directed, law = conn.FixedProb(0.3).open(100).law, SYMMETRIC().open(100).law
    assert (law.expected, law.variance, law.in_degree) == (directed.expected, 2 * directed.variance, directed.in_degree)
    assert law.symmetric and not directed.symmetric


@pytest.mark.parametrize("name", ["poisson", "profile", "matrix"])
def test_any_window_is_a_slice_of_the_whole(name, monkeypatch):
    rule = RULES[name](seed=2, symmetric=True, **VALUES)
    whole = synapses(rule(N, None, PLACES))
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", 100)
    spans = range(0), range(9), range(5, 30), range(25, N)
    for rows in spans:
        for cols in spans:
            part = rule(N, None, PLACES, rows=rows, cols=cols)
            assert synapses(part) == [each for each in whole if each[0] in rows and each[1] in cols]


@pytest.mark.parametrize("size", [0, 1])
def test_tiny_populations(size):
    assert SYMMETRIC().replace(prob=1.0)(size).n_connections == size
    assert conn.GaussianProb(1.0, symmetric=True)(size).n_connections == size


def test_the_algebra_tests_the_pairs_that_the_rule_draws():
    sparse, rule = conn.FixedProb(0.05, seed=2), SYMMETRIC(weight=init.Normal(0, 1))
    asked = set(synapses(sparse(200)))
    assert synapses((sparse & rule)(200)) == [each for each in synapses(rule(200)) if each[:2] in asked]
    assert set(synapses((sparse - rule)(200))) == asked - {each[:2] for each in synapses(rule(200))}
    assert (conn.One2One() & rule)(1_000_000, rows=range(5000)).n_connections > 1000  # it lists no 3e11 synapses


def test_rules_around_symmetric_ones_give_both_directions_one_value():
    near = conn.ProbDist(9, symmetric=True)
    for rule in (SYMMETRIC() * 2.0, SYMMETRIC().T, ~SYMMETRIC(), SYMMETRIC() & near, SYMMETRIC() | near):
        assert is_symmetric(rule.replace(**VALUES)(N))
    assert not is_symmetric((SYMMETRIC() | conn.FixedProb(0.1)).replace(**VALUES)(N))


@pytest.mark.parametrize(
    "weight",
    [
        CHANCES,
        scipy.sparse.csr_array(CHANCES),
        CHANCES * (1 + 1e-7 * np.tri(N)),
        init.Symmetric(init.Normal(0, 1)),
        init.Conditional(lambda neuron: neuron < 20, 1.0, 2.0),
        init.DistanceModulated(init.Normal(1, 0.1), init.GaussianProfile(3)),
    ],
)
def test_every_kind_of_value_is_shared(weight):
    assert is_symmetric(SYMMETRIC(weight=weight)(N, None, PLACES))


def test_a_matrix_of_distances_stands_for_one_population():
    rule, distances = RULES["exponential"](symmetric=True, seed=1), np.abs(np.subtract.outer(range(N), range(N)))
    result = rule(N, distances=distances)
    assert is_symmetric(result) and not np.any(result.pre_indices == result.post_indices)
    with pytest.raises(InvalidValueError, match="must equal its transpose"):
        rule(N, distances=np.triu(distances))


class Lopsided(conn.PointConnectivity, MayBeSymmetric):
    """Connects 1 to 0 and not back, which the few pairs that a plan compares do not show."""

    def __init__(self):
        super().__init__()
        self._read_symmetric(True)

    def choose(self, frame):
        return [1], [0]

    def pair_law(self, frame):
        return conn.PairLaw(lambda pre, post: (pre == 1) & (post == 0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SYMMETRIC()(30, 40), "30 sources and 40 targets"),
        (lambda: SYMMETRIC()(N, same_population=False), "different neurons"),
        (lambda: SYMMETRIC()(N, self_offset=3), "overlap only in part"),
        (lambda: RULES["gaussian"](symmetric=True)(N, N, PLACES, PLACES + 1), "different neurons"),
        (lambda: RULES["disc"](symmetric=True)((5, 8), (8, 5)), "positions differ"),
        (lambda: SYMMETRIC(pre_ratio=0.5), "pre_ratio=0.5"),
        (lambda: conn.ProbDist(2, pre_ratio=0.5, symmetric=True), "pre_ratio=0.5"),
        (lambda: conn.DistanceDependent(np.triu(CHANCES), symmetric=True).open(N), r"at \(1, 2\) and 0 at \(2, 1\)"),
        (lambda: SYMMETRIC(delay=np.triu(CHANCES)).open(N), "the delay matrix must equal its transpose"),
        (lambda: SYMMETRIC(weight=[1, 2, 3]).open(N), "lists one value a synapse"),
        (lambda: SYMMETRIC(weight=init.Normal(0, 1).apply(abs)).open(N), "draws all its values at once"),
        (lambda: Lopsided().open(N), "0 from neuron 0 to 1, and 1 from 1 to 0"),
        (lambda: Lopsided()(5000), "1 from neuron 1 to 0, and 0 from 0 to 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InvalidValueError, match=message):
        call()


def test_it_has_no_static_form():
    with pytest.raises(InvalidTypeError, match="no static form with symmetric=True"):
        SYMMETRIC().sample(1, N)


def test_a_subclass_keeps_its_own_attribute_of_that_name():
    class Mine(conn.FixedProb):
        def __init__(self):
            self.symmetric = "mine"
            super().__init__(0.3, seed=1)

    assert Mine().symmetric == "mine"
    assert_same(Mine()(N), conn.FixedProb(0.3, seed=1)(N))


def test_in_a_circuit_shards_equal_the_whole_and_verify_checks_the_twins(tmp_path):
    cells, rule = Population(300, name="I"), conn.Random(0.1, symmetric=True)
    gaps = Projection(cells[50:], cells[50:], rule, name="gaps", **VALUES)
    shared = Projection(cells[50:], cells[50:], gaps, name="shared", weight=init.Uniform(0, 1))
    circuit = Circuit([cells], [gaps, shared], seed=1)
    network = circuit.build()
    for shard in range(3):
        circuit.save(tmp_path, shards=3, shard=shard)
    assert braincfg.load(tmp_path) == network and is_symmetric(network["shared"])
    outcome = braincfg.verify(tmp_path)
    assert outcome and sum(check.property == "symmetry" for check in outcome.checks) == 2
    result = network["gaps"]
    for spoiled in (
        respun(result, keep=slice(1, None), delays=result.delays[1:]),
        respun(result, factor=first_is(np.ones(result.n_connections), 1.001)),
    ):
        other = Network(dict(network) | {"gaps": spoiled}, network.outline)
        assert failures(braincfg.verify(other, redraw=False)) == {("gaps", "symmetry")}
