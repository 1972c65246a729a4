"""`param`."""

import brainunit as u
import numpy as np
import pytest

from braincfg import BraincfgError, init


def test_param():
    assert init.param(None, 3) is None
    assert init.param(2 * u.mV, 3, batch_size=2) == 2 * u.mV
    assert init.param(2.0, 3, allow_scalar=False).tolist() == [2, 2, 2]
    assert init.param(np.ones(3), (2, 3), batch_size=4).shape == (4, 1, 3)
    assert init.param(lambda shape: np.ones(shape), 3, 2, rng=None).shape == (2, 3)
    drawn = [init.param(init.Normal(0, 1), 3, rng=np.random.RandomState(seed)).tolist() for seed in (0, 0, 1)]
    assert drawn[0] == drawn[1] != drawn[2]


def test_param_updates_a_state():
    brainstate = pytest.importorskip("brainstate")
    state, parameter = brainstate.ParamState(np.ones(3) * u.mV), brainstate.nn.Param(np.ones(3))
    assert init.param(state, 3, batch_size=2) is state
    assert init.param(parameter, 3, batch_size=2) is parameter
    assert state.value.shape == parameter.value().shape == (2, 3)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: init.param(None, 3, allow_none=False), "is None"),
        (lambda: init.param(np.ones(2), 3), "does not broadcast"),
        (lambda: init.param(np.ones((1, 3)), 3, 2), "batch_size=2"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(BraincfgError, match=message):
        attempt()
