"""Orthogonal and identity matrices."""

import brainunit as u
import jax
import numpy as np
import pytest
import scipy.stats
from hydra.utils import instantiate

from braincfg import BraincfgError, conn, init
from tests.helpers import fits_continuous


def test_orthogonal_matrices():
    tall = init.Orthogonal(2 * u.nS)((2, 3, 4), seed=1).reshape((6, 4)) / u.nS
    np.testing.assert_allclose(tall.T @ tall, 4 * np.eye(4), atol=1e-5)
    kernel = np.array(init.DeltaOrthogonal()((3, 4, 4, 6), seed=1))
    np.testing.assert_allclose(kernel[1, 2] @ kernel[1, 2].T, np.eye(4), atol=1e-5)
    kernel[1, 2] = 0
    assert not kernel.any()
    assert init.DeltaOrthogonal()((0, 4, 6)).shape == (0, 4, 6)


def test_orthogonal_matrices_are_uniform():
    """An entry of a uniform 3 x 3 one is uniform on [-1, 1]; QR without fixing the signs gives one sign only."""
    corners = jax.jit(jax.vmap(lambda seed: init.Orthogonal()((3, 3), seed=seed)[0, 0]))(np.arange(2000))
    assert fits_continuous(corners, scipy.stats.uniform(-1, 2))


def test_identity():
    assert np.array_equal(init.Identity(3, u.mV)((2, 2, 3)) / u.mV, [3 * np.eye(2, 3)] * 2)
    assert np.array_equal(init.Identity("2 nS")(3) / u.nS, [2, 2, 2])


@pytest.mark.parametrize(
    "initialiser",
    [
        init.Identity(2.0),
        init.Orthogonal(unit=u.mV),
    ],
    ids=repr,
)
def test_config_round_trip(initialiser):
    assert instantiate(initialiser.to_config()) == initialiser


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: init.Orthogonal()(3), "at least 2 axes"),
        (lambda: conn.All2All(weight=init.Orthogonal())(3), "pass the rule that matrix"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(BraincfgError, match=message):
        attempt()
