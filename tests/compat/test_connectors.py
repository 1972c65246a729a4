"""BrainPy's connector protocol, with no BrainPy."""

import copy
import pickle
from collections import Counter

import brainunit as u
import jax
import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import braincfg
from braincfg import BraincfgError, Circuit, Population, Projection
from braincfg.compat import brainpy as bp
from braincfg.init import Normal
from braincfg.results.formats import STRUCTURES
from tests.helpers import assert_same, synapses

MASK = np.random.default_rng(0).random((5, 3)) < 0.5


class Coin(bp.conn.TwoEndConnector):
    """Draws from a generator of its own, whose state moves on."""

    def __init__(self, prob, seed=None, **options):
        super().__init__(**options)
        self.prob, self.seed, self.rng = prob, seed, np.random.RandomState(seed)

    def build_csr(self):
        rows = [np.flatnonzero(self.rng.random(self.post_num) < self.prob) for _ in range(self.pre_num)]
        return np.concatenate(rows).astype(np.uint32), np.cumsum([0, *map(len, rows)])


class GlobalCoin(bp.conn.TwoEndConnector):
    def build_mat(self):
        return np.random.rand(self.pre_num, self.post_num) < 0.5


class Backwards(bp.conn.OneEndConnector):
    def __init__(self):  # no call of the base's
        self.weight = "its own"

    def build_coo(self):
        return np.arange(self.pre_num)[::-1], np.arange(self.post_num)


class Upper(bp.conn.FixedProb):
    def build_mat(self):
        return np.triu(super().build_mat())


def returning(builder, built):
    return type("Mine", (bp.TwoEndConnector,), {builder: lambda self: built})()


# The connectors of BrainPy's manual at its sizes, and others, with their number of synapses where it is fixed.
EXAMPLES = [
    (bp.connect.One2One(), (10, 10), 10),
    (bp.connect.All2All(include_self=False), (5, 5), 20),
    (bp.connect.GridFour(include_self=False), (5,), 8),
    (bp.connect.GridFour(include_self=False), ((4, 4),), 48),
    (bp.connect.GridEight(include_self=False), ((4, 4),), 84),
    (bp.connect.GridN(N=2, include_self=False), ([4, 4],), 180),
    (bp.connect.FixedProb(prob=0.5, include_self=False, seed=134), (4, 4), None),
    (bp.connect.FixedProb(0.99, include_self=False, seed=134), (4, 4), None),
    (bp.connect.FixedProb(0.9, allow_multi_conn=True), (9, 7), None),
    (bp.connect.FixedPreNum(num=2, include_self=True, seed=1234), (4, 4), 8),
    (bp.connect.FixedPostNum(num=2, include_self=True, seed=1234), (4, 4), 8),
    (bp.connect.FixedTotalNum(num=8, allow_multi_conn=False, seed=1234), (3, 4), 8),
    (bp.connect.GaussianProb(sigma=2, periodic_boundary=True, normalize=True, include_self=True, seed=21), (10,), None),
    (bp.connect.ProbDist(dist=10, prob=0.5, pre_ratio=0.5, seed=1234, include_self=True), (100, 100), None),
    (bp.connect.SmallWorld(num_neighbor=5, prob=0.2, directed=False, include_self=False), (10, 10), 40),
    (bp.connect.SmallWorld(4, 0.2, directed=True), (10, 10), 40),
    (bp.connect.ScaleFreeBA(m=5, directed=False, seed=12345), (10, 10), 50),
    (bp.connect.ScaleFreeBADual(m1=3, m2=5, p=0.5, directed=False, seed=12345), (10, 10), None),
    (bp.connect.PowerLaw(m=3, p=0.5, directed=False, seed=12345), (10, 10), 42),
    (bp.conn.IJConn(i=np.array([0, 1, 2]), j=np.array([0, 0, 0])), (5, 3), 3),
    (bp.conn.IJConn([2, 0, 2, 2], [1, 2, 0, 1]), (5, 3), 4),
    (bp.conn.MatConn(conn_mat=MASK), (5, 3), MASK.sum()),
    (bp.conn.MatConn(nx.to_numpy_array(nx.cycle_graph(5), dtype=int)), (5, 5), 10),
    (bp.conn.SparseMatConn(scipy.sparse.csr_matrix(MASK)), (5, 3), MASK.sum()),
    (bp.conn.CSRConn([2, 0, 1], [0, 2, 3]), (2, 3), 3),
    (Coin(0.5), (5, 5), None),
    (GlobalCoin(), (6, 4), None),
    (Backwards(), (4,), 4),
    (Upper(1.0), (4, 4), 10),
    (returning("build_conn", {"csr": None, "mat": MASK}), (5, 3), MASK.sum()),
    (returning("build_conn", ("ij", ([1], [2]))), (5, 3), 1),
]


@pytest.mark.parametrize(("connector", "sizes", "total"), EXAMPLES, ids=lambda each: type(each).__name__)
def test_one_network_stands_behind_every_structure(connector, sizes, total):
    assert connector(**dict(zip(("pre_size", "post_size"), sizes, strict=False))) is connector
    assert (connector.pre_num, connector.post_num) == (np.prod(sizes[0]), np.prod(sizes[-1]))
    together = dict(zip(STRUCTURES, connector.requires(*STRUCTURES), strict=True))
    assert all(isinstance(array, jax.Array) and array.dtype in (np.int32, bool) for array in jax.tree.leaves(together))
    made = jax.tree.map(np.asarray, together)
    for name in STRUCTURES:
        np.testing.assert_equal(jax.tree.map(np.asarray, connector.require(name)), made[name])

    pre, post = made["pre_ids"], made["post_ids"]
    pairs = list(zip(pre.tolist(), post.tolist(), strict=True))
    assert total in (None, len(pairs))
    assert set(map(tuple, np.argwhere(made["conn_mat"]).tolist())) == set(pairs)
    assert Counter(synapses(connector.to_result())) == Counter(pairs)
    for own, other, neurons, numbers in ((pre, post, "pre2post", "pre2syn"), (post, pre, "post2pre", "post2syn")):
        (partners, starts), (order, _) = made[neurons], made[numbers]
        assert sorted(order) == list(range(len(pairs)))
        np.testing.assert_array_equal(own[order], np.repeat(np.arange(len(starts) - 1), np.diff(starts)))
        np.testing.assert_array_equal(other[order], partners)


@pytest.mark.parametrize(
    ("name", "arguments", "keywords"),
    [
        ("FixedProb", (0.3, 0.5, False, True, 7), (0.3, 0.5, False, True)),
        ("FixedPreNum", (3, False, True, 7), (3, False, True)),
        ("FixedTotalNum", (30, True, 7), (30, True)),
        ("GaussianProb", (2, None, True, False, True, 7), (2, None, True, False, True)),
        ("SmallWorld", (4, 0.5, True, False, 7), (4, 0.5, True)),
        ("PowerLaw", (2, 0.5, True, 7), (2, 0.5, True)),
    ],
)
def test_connector_gives_its_rules_synapses(name, arguments, keywords):
    connector, expected = getattr(bp, name)(*arguments), getattr(braincfg.conn, name)(*keywords, seed=7)(20)
    assert_same(connector(20, 20).to_result(), expected)
    assert_same(connector.as_rule()(20), expected)


def test_ways_to_give_sizes():
    assert bp.FixedProb(0.1).require(10, (4, 5), "conn_mat").shape == (10, 20)
    assert bp.GridFour().require((2, 3), "conn_mat").shape == (6, 6)
    assert bp.FixedProb(0.1, pre=3, post=4).require(bp.CONN_MAT).shape == (3, 4)
    assert bp.All2All(2, 3).require("conn_mat").shape == (2, 3)
    assert bp.MatConn(MASK).require("conn_mat").shape == (5, 3)
    assert bp.one2one(7, 7).pre_size == (7,)
    assert bp.one2one.require() == ()


def test_printing():
    assert repr(bp.One2One()) == "One2One"
    assert repr(bp.GridFour()(3)) == "GridFour(include_self=False, periodic_boundary=False)"


@pytest.mark.parametrize("make", [bp.FixedProb, Coin, Upper])
def test_only_new_sizes_or_parameters_draw_again(make):
    connector = make(0.5)(30, 30)
    first = connector.to_result()
    assert connector(30, 30).to_result() is first
    for twin in (copy.deepcopy(connector), pickle.loads(pickle.dumps(connector))):
        assert_same(twin.to_result(), first)
    assert connector(30, 8).to_result().shape == (30, 8)
    connector.prob = 0.0
    assert connector.to_result().n_connections == 0


def test_listed_edges_keep_their_order_and_their_values():
    connector = bp.IJConn([2, 0, 0, 1], [0, 2, 1, 2], weight=[10, 20, 30, 40] * u.nS, delay="2 ms")(3, 3)
    assert [ids.tolist() for ids in connector.require("coo")] == [[2, 0, 0, 1], [0, 2, 1, 2]]
    assert connector.require("csr")[0].tolist() == [2, 1, 2, 0]
    assert (connector.weight.tolist(), connector.delay) == ([20, 30, 40, 10], 2.0)
    assert synapses(connector.to_result()) == [(0, 1, 30, 2), (0, 2, 20, 2), (1, 2, 40, 2), (2, 0, 10, 2)]
    assert (bp.One2One().weight, bp.One2One().delay, Backwards().weight) == (1.0, None, "its own")


def test_require_inside_jit_leaks_no_tracer():
    connector = bp.FixedProb(0.5)(6, 6)
    assert jax.jit(lambda: connector.require("conn_mat").sum())() == connector.require("conn_mat").sum()


@pytest.mark.parametrize("make", [lambda: Coin(0.5), GlobalCoin, lambda: Upper(0.5), lambda: bp.FixedProb(0.5)])
def test_circuit_seed_decides_a_connector_without_one(make):
    def build(seed):
        cells = Population(20, name="cells")
        projection = Projection(cells, cells[:15], make(), name="own", weight=Normal("1 nS", "0.1 nS"))
        return Circuit([cells], [projection], seed=seed).build()["own"]

    np.random.seed(0)
    result = build(1)
    assert np.random.rand() == np.random.RandomState(0).rand()
    assert (result.shape, result.weights.unit) == ((20, 15), u.nS)
    assert_same(build(1), result)
    assert not np.array_equal(build(2).require("conn_mat"), result.require("conn_mat"))


def test_connector_in_a_config():
    rule = {"_target_": "braincfg.compat.brainpy.SmallWorld", "num_neighbor": 4, "prob": 0.1, "weight": "2 nS"}
    config = {"populations": {"E": {"size": 30}}, "projections": {"E_to_E": {"pre": "E", "post": "E", "rule": rule}}}
    result = Circuit.from_config(config).build()["E_to_E"]
    assert (result.n_connections, result.weights) == (120, 2 * u.nS)


def test_users_connector_as_a_rule_agrees_with_it_and_with_its_windows():
    connector = Coin(0.4, seed=5, weight=Normal(1, 1))
    before = connector.as_rule()
    expected = connector(12, 9).to_result()
    for rule in (before, connector.as_rule()):
        assert_same(rule(12, 9), expected)
        assert synapses(rule(12, 9, rows=range(3, 7))) == [each for each in synapses(expected) if 3 <= each[0] < 7]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.FixedProb(1.5), "probability"),
        (lambda: bp.FixedProb(0.5, includ_self=False), "Did you mean 'include_self'"),
        (lambda: bp.FixedProb(0.5).require("csr"), "no sizes yet"),
        (lambda: bp.FixedProb(0.5)(3, 3).require("pre2pots"), "Did you mean 'pre2post'"),
        (lambda: bp.One2One()(3, 4), "as many sources as targets"),
        (lambda: bp.One2One(3, 4), "as many sources as targets"),
        (lambda: bp.FixedPreNum(1, include_self=False)(1, 1), "only 0"),
        (lambda: bp.IJConn([3], [0])(3, 3), "out of range"),
        (lambda: bp.CSRConn([0]), "offsets"),
        (lambda: Backwards()(3, 4), "a group to itself"),
        (lambda: bp.TwoEndConnector(2, 2).require("csr"), "must define build_csr"),
        (lambda: returning("build_coo", None).require(2, 2, "csr"), r"must return \(pre, post\)"),
        (lambda: returning("build_conn", {"csr": None}).require(2, 2, "csr"), "must return a dict"),
        (lambda: returning("build_coo", ([0], [2])).require(2, 2, "csr"), r"Mine.build_coo\(\).*out of range"),
        (lambda: returning("build_mat", MASK).require(2, 2, "csr"), r"Mine.build_mat\(\).*5 sources"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(BraincfgError, match=message):
        call()


def test_delays_are_in_brainpys_unit_of_time():
    assert bp.One2One(delay="2 s")(2).delay == 2000
    assert bp.IJConn([1, 0], [0, 1], delay=[1, 2] * u.second)(2).delay.tolist() == [2000, 1000]
    assert bp.One2One(delay=3)(2).delay == 3
