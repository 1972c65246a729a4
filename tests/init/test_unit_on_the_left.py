"""A unit to the left of an initialiser or a profile means the same as one to its right."""

import brainunit as u
import numpy as np
import pytest

from braincfg import conn, init

POSITIONS = np.arange(4.0) * u.um


def weights(weight):
    result = conn.All2All(weight=weight, seed=1)(4, pre_positions=POSITIONS, post_positions=POSITIONS)
    return np.asarray(result.weights.to_decimal(u.nS))


@pytest.mark.parametrize(("factor", "in_nanosiemens"), [(u.nS, 1), (2 * u.nS, 2), (500 * u.psiemens, 0.5)])
def test_an_initialiser(factor, in_nanosiemens):
    law = init.Normal(0, 1)
    expected = in_nanosiemens * weights(law * u.nS)
    np.testing.assert_allclose(weights(factor * law), expected, rtol=1e-6)
    np.testing.assert_allclose(weights(init.Clipped(factor * law)), expected, rtol=1e-6)
    np.testing.assert_allclose(weights(init.Mixture([factor * init.Constant(1)])), in_nanosiemens, rtol=1e-6)


def test_a_profile():
    profile = init.GaussianProfile(2 * u.um)
    left, right = (init.DistanceModulated(1.0, each) for each in (u.nS * profile, profile * u.nS))
    np.testing.assert_array_equal(weights(left), weights(right))


def test_an_array_as_an_operand_is_a_constant():
    product = init.Constant(2.0) * (np.arange(16.0) * u.nS)
    assert isinstance(product.right, init.Constant)
    np.testing.assert_array_equal(weights(product), 2 * np.arange(16.0))
