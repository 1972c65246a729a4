"""A weight that is an angle is held as plain radians, however it is given."""

import brainunit as u
import numpy as np
import pytest

from braincfg import init
from braincfg.conn import ConnectionResult, One2One

RIGHT = 90 * u.degree
TWO = u.Quantity(np.full(2, 90.0), unit=u.degree)


@pytest.mark.parametrize(
    "make",
    [
        lambda: One2One(weight="90 deg")(2),
        lambda: One2One(weight=TWO)(2),
        lambda: One2One(weight=init.Uniform(RIGHT, RIGHT))(2),
        lambda: One2One(weight=init.Constant(9.0).clip(max_val=RIGHT))(2),
        lambda: One2One(weight=lambda size: TWO)(2),
        lambda: (One2One(weight=1.0) * RIGHT)(2),
        lambda: One2One()(2).with_values(weights=TWO),
        lambda: ConnectionResult([0, 1], [0, 1], 2, 2, weights=RIGHT),
        lambda: ConnectionResult.from_csr(np.arange(3), np.arange(2), 2, 2, weights=TWO),
    ],
)
def test_weight_in_degrees(make):
    result = make()
    assert not isinstance(result.weights, u.Quantity)
    np.testing.assert_allclose(result.to_scipy_csr().data, np.pi / 2, rtol=1e-6)
