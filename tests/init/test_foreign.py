"""Users' subclasses that are written for braintools."""

import numpy as np
import pytest

from braincfg import conn, init


@pytest.mark.parametrize("parent", [init.Constant, init.Clipped, init.Compose])
def test_subclass_may_use_our_names_for_its_attributes(parent):
    class Mine(parent):
        def __init__(self):
            super().__init__(1.0)

        def __call__(self, size, **kwargs):
            return np.full(size, self.constant + len(self.operands))

    mine = Mine()
    assert mine.constant is None
    mine.constant, mine.operands, mine.kernel = 5, "ab", "not ours"
    assert conn.One2One(weight=2 * mine)(2).weights.tolist() == [14, 14]


def test_subclass_of_a_combination_may_call_its_parent():
    class Folded(init.Arithmetic):
        def __call__(self, size, **kwargs):
            return abs(super().__call__(size, **kwargs))

    assert Folded(1.0, "-", 3.0)(2).tolist() == [2, 2]


@pytest.mark.parametrize(
    ("parent", "methods", "is_mutable"),
    [
        (init.Constant, [], False),
        (init.Constant, ["__call__"], True),
        (init.Constant, ["__call__", "kernel"], False),
        (init.ConductionDelay, [], False),
        (init.LinearProfile, [], False),
        (init.LinearProfile, ["probability"], True),
        (init.LinearProfile, ["weight_scaling"], True),
    ],
)
def test_only_subclasses_for_braintools_and_their_children_are_mutable(parent, methods, is_mutable):
    mine = type("Mine", (parent,), dict.fromkeys(methods, lambda self: None))
    for value in (mine(1.0), type("Child", (mine,), {})(1.0)):
        if is_mutable:
            value.calls = 1
        else:
            with pytest.raises(AttributeError, match="immutable"):
                value.calls = 1
