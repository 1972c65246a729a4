"""Rules that are written in braintools' way, by overriding `generate`."""

import dataclasses
import pickle

import brainunit as u
import numpy as np
import pytest

from braincfg import BraincfgError, conn, init
from tests.helpers import assert_same, synapses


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


def test_rule_that_draws_in_its_own_way_has_no_static_form():
    for rule in (Forward(0.5), conn.ReciprocalProb(0.5), conn.ScaleFree(), conn.OutDegrees([1] * 9)):
        with pytest.raises(BraincfgError, match="no static form"):
            rule.sample(0, 9)
