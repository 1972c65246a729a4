"""braintools' keywords, its ways to write rules and initialisers, and its networks."""

import dataclasses
import inspect
import pickle

import brainunit as u
import jax
import numpy as np
import pytest

import braincfg
from braincfg import BraincfgError, conn, init
from braincfg.circuit import layouts
from tests.helpers import assert_same, synapses, uncorrelated


def test_keywords_are_synonyms():
    theirs = conn.FixedTotalNum(n=9, with_replacement=True, allow_self_connections=True, seed=1)
    assert theirs == conn.FixedTotalNum(9, True, seed=1)
    assert theirs.replace(num=5).num == theirs.replace(n=5).n == 5
    assert {"n", "with_replacement", "pre_size"} <= set(inspect.signature(conn.FixedTotalNum).parameters)
    with pytest.raises(BraincfgError, match="both num and n"):
        conn.FixedTotalNum(9, n=9)
    with pytest.raises(BraincfgError, match="allow_self_connections must be True or False"):
        conn.FixedProb(0.1, allow_self_connections="no")


@pytest.mark.parametrize(
    "rule", [conn.FixedProb(1, allow_self_connections=False), conn.Random(1), conn.AllToAll()], ids=repr
)
def test_autapses_go_only_at_equal_sizes_unless_the_call_says(rule):
    calls = [(3, 3, {}), (3, 4, {}), (3, 3, {"same_population": False}), (3, 4, {"self_offset": 1})]
    assert [rule(pre, post, **options).n_connections for pre, post, options in calls] == [6, 12, 9, 9]


def test_replacing_one_spelling_with_the_other():
    rule = conn.FixedProb(1, allow_self_connections=False)
    assert rule.replace(include_self=False)(3, 4).n_connections == 9
    assert rule.replace(include_self=False).replace(allow_self_connections=False)(3, 4).n_connections == 12


def test_sizes_in_the_constructor():
    rule = conn.Regular(2, pre_size=(2, 3), post_size=6, seed=1)
    assert_same(rule(), conn.Regular(2, seed=1)(6))
    assert rule(9, 9).shape == (9, 9)
    assert (conn.Random(0.5, pre_size=3, post_size=4) | conn.OneToOne())().shape == (3, 4)
    with pytest.raises(BraincfgError, match="pre_size must be a whole number"):
        conn.Ring(pre_size=-1)


@pytest.mark.parametrize(
    ("alias", "ours"),
    [
        (conn.Random(0.3), conn.FixedProb(0.3, include_self=False)),
        (conn.FixedInDegree(0.29, with_replacement=True), conn.FixedPreNum(6, allow_multi_conn=True)),
        (conn.FixedOutDegree(4, allow_self_connections=False), conn.Regular(4)),
        (conn.Grid2d("moore", periodic=True), conn.GridEight(periodic_boundary=True)),
        (conn.OneToOne(), conn.One2One()),
    ],
    ids=lambda rule: type(rule).__name__,
)
def test_alias_gives_our_rules_synapses(alias, ours):
    assert_same(alias((4, 5), seed=1), ours((4, 5), seed=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "sizes"),
    [
        (conn.Random(0.3), (12, 12)),
        (conn.Random(0.3), (12, 9)),
        (conn.AllToAll(), (4, 4)),
        (conn.FixedInDegree(0.3, allow_self_connections=False), (10, 10)),
        (conn.FixedOutDegree(0.3), (5, 9)),
        (conn.OneToOne(), (5, 3)),
        (conn.OneToOne(circular=True), (3, 7)),
        (conn.Ring(2, bidirectional=False), (6, 6)),
        (conn.Grid2d("moore"), ((3, 4), (3, 4))),
    ],
    ids=repr,
)
def test_alias_has_a_static_form(rule, sizes):
    sampled = jax.jit(lambda seed: rule.sample(seed, *sizes).todense())(3)
    assert np.array_equal(sampled, rule(*sizes, seed=3).weight2dense())


def test_rule_that_draws_in_its_own_way_has_no_static_form():
    for rule in (Forward(0.5), conn.ReciprocalProb(0.5), conn.ScaleFree(), conn.OutDegrees([1] * 9)):
        with pytest.raises(BraincfgError, match="no static form"):
            rule.sample(0, 9)


def test_ring_reaches_the_opposite_neuron_once():
    assert_same(conn.Ring(3)(6), conn.AllToAll()(6))
    assert conn.Ring(1)(5, same_population=False).n_connections == 10
    with pytest.raises(BraincfgError, match="more than the 3"):
        conn.Ring(4)(7)


class Scattered(conn.PointConnectivity):
    """Keeps `weight` for a use of its own, and writes to itself while it works."""

    def __init__(self, count, weight=1.0, **kwargs):
        super().__init__(**kwargs)
        self.count, self.weight, self.calls = count, weight, []
        self.offset = self.rng.randint(1000)

    def generate(self, pre_size, post_size, pre_positions=None, post_positions=None, **kwargs):
        self.calls.append((pre_size, post_size))
        pre, post = self.rng.randint(pre_size, size=self.count), self.rng.integers(post_size, size=self.count)
        weights = init.param(self.weight, self.count, rng=self.rng) * (pre + self.offset) * kwargs.get("gain", 1)
        self.last = conn.ConnectionResult(pre, post, pre_size, post_size, weights=weights, metadata={"mine": True})
        return self.last


def test_generate_gains_seeds_windows_and_the_algebra():
    rule = Scattered(50, weight=2 * u.nS, seed=3)
    result = rule(9, 7)
    assert np.array_equal(result.weights / u.nS, 2 * (result.pre_indices + rule.offset))
    assert (rule.calls, result.metadata["mine"], result.seed) == ([(9, 7)], True, 3)
    assert_same(result, rule.last)
    assert_same(rule(9, 7), result)
    assert_same(pickle.loads(pickle.dumps(Scattered(50, 2 * u.nS, seed=3)))(9, 7), result)
    assert synapses(rule(9, 7, seed=4)) != synapses(result)
    assert synapses(rule(9, 7, rows=range(2, 5))) == [each for each in synapses(result) if 2 <= each[0] < 5]
    assert_same(rule(9, 7, gain=2), (rule * 2.0)(9, 7))
    assert (rule * 2.0)(9, 7).metadata == result.metadata
    assert all(pre == post for pre, post, _ in synapses((rule & conn.OneToOne())(9, 7)))
    rule.count = 5
    assert rule(9, 7).n_connections == 5


def test_generate_without_a_seed_is_rebuilt_from_the_results():
    result = Scattered(20, pre_size=5, post_size=6)()
    assert max(result.seed, Bare().seed) < 2**32  # RandomState(self.seed) takes no more
    assert_same(Scattered(20, seed=result.seed)(5, 6), result)


class Bare(conn.Connectivity):
    def __init__(self):
        self.rng, self.sizes = np.random.default_rng(0), "not ours"

    def generate(self, **kwargs):
        return conn.ConnectionResult(self.rng.permutation(9), np.arange(9), kwargs["pre_size"], kwargs["post_size"])


@dataclasses.dataclass
class Shifted(conn.PointConnectivity):
    shift: int

    def generate(self, pre_size, post_size, **kwargs):
        return conn.ConnectionResult([0], [self.shift], pre_size, post_size)


def test_constructors_that_skip_ours():
    rule = Bare()
    assert_same(rule(9), rule(9))
    assert synapses(Shifted(2)(3)) == synapses((Shifted(2) * 2.0)(3)) == [(0, 2)]


@pytest.mark.parametrize("name", ["law", "metadata", "open", "sampler"])
def test_attribute_that_would_hide_a_method_is_refused(name):
    class Keeps(Shifted):
        def __init__(self):
            setattr(self, name, "mine")

    with pytest.raises(BraincfgError, match=f"Keeps: An attribute of a rule cannot be called {name},"):
        Keeps()
    with pytest.raises(BraincfgError, match=f"Shares: An attribute of a rule cannot be called {name},"):
        type("Shares", (Shifted,), {name: "mine"})


def test_other_names_are_free_for_attributes():
    class Plain(conn.PointConnectivity):
        def __init__(self, target, **kwargs):
            super().__init__(**kwargs)
            self.target = target
            self.check = self.choose = self.complete = self.probe = self.replace = self.sizes = self._rule = "mine"

        def choose(self, frame):
            return [0, 1], [self.target, 1]

    assert synapses(Plain(2)(3)) == [(0, 2), (1, 1)]
    assert synapses((conn.IJConn([0], [2]) & Plain(2))(3)) == [(0, 2)]
    assert Plain(2).to_config()["target"] == 2
    assert "seed=" in repr(braincfg.csa.partition(Plain(2), [braincfg.csa.full], 0, seed=1))


def test_rule_with_an_attribute_called_replace_and_no_seed_argument():
    class Plain(conn.PointConnectivity):
        def __init__(self, replace=False, weight=None):
            super().__init__(weight=weight)
            self.replace = replace

        def choose(self, frame):
            return [0], [1]

    cells = braincfg.Population(2, name="E")
    circuit = braincfg.Circuit([cells], [braincfg.Projection(cells, cells, Plain(), name="own", weight=3.0)])
    assert circuit.build()["own"].weights == 3
    assert "Plain(" in repr(braincfg.csa.partition(Plain(), [braincfg.csa.full], 0, seed=1))


def test_dataclasses_are_values_like_any_other():
    @dataclasses.dataclass
    class First(conn.PointConnectivity):
        target: int

        def choose(self, frame):
            return [0], [self.target]

    @dataclasses.dataclass(frozen=True)
    class Filled(init.Initialization):
        value: float

        def __call__(self, size, **kwargs):
            return np.full(size, self.value)

    assert synapses(First(1).replace(target=2)(3)) == [(0, 2)]
    assert Filled(3.0).to_config()["value"] == 3.0
    assert synapses(conn.OneToOne(weight=Filled(3.0))(1)) == [(0, 0, 3.0)]


def test_value_without_a_constructor_takes_no_arguments():
    class Line(layouts.Layout):
        pass

    with pytest.raises(BraincfgError, match="Line has no argument 'size'"):
        Line(size=3)


def test_choose_that_would_never_run_is_refused():
    with pytest.raises(BraincfgError, match="never calls choose"):
        type("Mine", (conn.FixedProb,), {"choose": lambda self, frame: ([0], [0])})


def test_generate_is_not_skipped_by_its_parents_short_cuts():
    class FirstOnly:
        def generate(self, **kwargs):
            result = super().generate(**kwargs)
            return conn.ConnectionResult(result.pre_indices[:1], result.post_indices[:1], *result.shape)

    near, distances = init.StepProfile(1.5), np.array([[2, 1], [1, 2]])
    assert synapses(conn.DistanceDependent(near).generate(2, 2, distances=distances)) == [(0, 1), (1, 0)]
    assert synapses(type("Near", (FirstOnly, conn.DistanceDependent), {})(near)(2, distances=distances)) == [(0, 1)]
    others = type("Others", (FirstOnly, conn.ComplementConnectivity), {})(conn.OneToOne())
    assert synapses((conn.IJConn([0, 1], [1, 0]) & others)(9)) == [(0, 1)]


def test_distances_of_a_call_are_refused_where_they_cannot_serve():
    distances, delay = np.ones((2, 2)), init.ConductionDelay(1)
    with pytest.raises(BraincfgError, match="but got 'distances'"):
        conn.Random(1, delay=delay)(2, distances=distances)
    with pytest.raises(BraincfgError, match="delay that depends on distance needs the neurons' positions"):
        conn.DistanceDependent(init.StepProfile(2), delay=delay)(2, distances=distances)
    with pytest.raises(BraincfgError, match="distances needs a profile"):
        conn.DistanceDependent(0.5)(2, distances=distances)


class Forward(conn.Random):
    def generate(self, **kwargs):
        result = super().generate(**kwargs)
        keep = result.pre_indices <= result.post_indices
        pre, post, weights = (each[keep] for each in (result.pre_indices, result.post_indices, result.weights))
        return conn.ConnectionResult(pre, post, result.pre_size, result.post_size, weights=-weights)


def test_generate_builds_on_its_parent_rule():
    arguments = {"prob": 0.5, "weight": init.Uniform(1, 2), "seed": 1}
    for options in ({}, {"seed": 2}, {"same_population": False}):
        parent = synapses(conn.Random(**arguments)(20, **options))
        assert synapses(Forward(**arguments)(20, **options)) == [(i, j, -w) for i, j, w in parent if i <= j]
    assert_same(conn.Random(**arguments).generate(20, 20), conn.Random(**arguments)(20))


def test_generate_must_return_what_was_asked():
    class Pairs(conn.PointConnectivity):
        def generate(self, **kwargs):
            return [0], [0]

    class Fixed(conn.PointConnectivity):
        def generate(self, **kwargs):
            return conn.ConnectionResult([0], [0], 2, 2)

    with pytest.raises(BraincfgError, match=r"must return a braincfg\.conn\.ConnectionResult"):
        Pairs()(2)
    with pytest.raises(BraincfgError, match="asked for 3 x 3"):
        Fixed()(3)
    assert Fixed(weight="2 nS")(2).weights == 2 * u.nS


class Noisy(init.Initialization):
    def __init__(self, constant):
        self.constant, self.kernel = constant, "not ours"

    def __call__(self, size, **kwargs):
        self.seen = kwargs
        return (self.constant + kwargs["rng"].rand(size[0])) * u.ms


class Folded(init.Normal):
    def __call__(self, size, **kwargs):
        return abs(super().__call__(size, **kwargs))


def test_users_initialiser():
    noisy = Noisy(5)
    rule = conn.AllToAll(delay=noisy * 2 + "1 ms", seed=1)
    delays = rule(3, 4).delays / u.ms
    assert 11 <= delays.min() < delays.max() <= 13
    assert [noisy.seen[name] for name in ("param_type", "pre_size", "post_size")] == ["delay", 3, 4]
    assert np.array_equal(rule(3, 4, rows=range(2, 3)).delays / u.ms, delays[8:])
    assert conn.AllToAll(weight=Folded(0, 1), seed=1)(9).weights.min() > 0
    assert conn.OneToOne(weight=lambda size: np.full(size, 3))(2).weights.tolist() == [3, 3]


@pytest.fixture
def network():
    exc, inh = conn.Population((2, 2), name="E"), conn.Population(4, name="I")
    projections = [
        conn.Projection(inh, exc, conn.AllToAll(weight=-1 * u.nS, delay=2 * u.ms)),
        conn.Projection(exc, exc, conn.AllToAll(weight="500 pS")),
        conn.Projection(exc, exc, conn.OneToOne(weight=3 * u.nS), name="self"),
    ]
    return conn.Network([exc, inh], projections)


def test_network(network):
    pytest.importorskip("brainevent")
    assert (network.offsets, network.n_neurons) == ({"E": 0, "I": 4}, 8)
    assert {name: each.n_connections for name, each in network.build().items()} == {"I->E": 16, "E->E": 12, "self": 4}
    for data, unit, within, back in (("weight", u.nS, 0.5 + 2.5 * np.eye(4), -1), ("delay", u.ms, 0, 2)):
        expected, matrix = np.zeros((8, 8)), network.to_csr(data)
        expected[:4, :4], expected[4:, :4] = within, back
        dense = conn.ConnectionResult.from_csr(
            *map(np.asarray, (matrix.indptr, matrix.indices)), 8, 8, weights=matrix.data
        )
        np.testing.assert_allclose(dense.weight2dense() / unit, expected, rtol=1e-6)
    assert conn.Network(network.populations.values()).to_csr().shape == (8, 8)


def test_network_becomes_a_circuit(network):
    built = braincfg.Circuit(network.populations, network.projections).build()
    for name, result in network.build().items():
        assert_same(built[name], result)


def test_shared_rule_draws_afresh_for_each_projection():
    exc, inh, rule = conn.Population(100, name="E"), conn.Population(100, name="I"), conn.Random(0.3)
    vars(rule)["seed"] = 0  # as if the entropy had been this, so that the test is repeatable
    first, second = (conn.Projection(*ends, rule).build().require("conn_mat") for ends in ((exc, inh), (inh, exc)))
    assert uncorrelated(first, second)


def test_bad_networks(network):
    exc, projection = network.populations["E"], network.projections["I->E"]
    for attempt, message in (
        (lambda: conn.Population(3, name=""), "must not be empty"),
        (lambda: conn.Population(3, name="A", positions=np.zeros((2, 2))), "each of the 3 neurons"),
        (lambda: conn.Projection(exc, "E", conn.AllToAll()), "post must be a"),
        (lambda: conn.Projection(exc, exc, conn.AllToAll(pre_size=5)), "pre_size=5"),
        (lambda: conn.Network([exc, exc]), "Two populations are called 'E'"),
        (lambda: conn.Network([exc], [projection]), "not among the populations"),
    ):
        with pytest.raises(BraincfgError, match=message):
            attempt()
