"""Rules and initialisers that users derive from our base classes."""

import dataclasses

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import BraincfgError, conn, init
from braincfg.circuit import layouts
from tests.helpers import synapses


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
