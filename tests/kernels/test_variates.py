"""The normal quantile, against scipy's."""

import jax
import numpy as np
import scipy.stats

from braincfg.kernels.variates import normal_quantile


def test_normal_quantile_is_right_to_a_few_roundings():
    mass = np.concatenate([np.geomspace(2.0**-100, 0.5, 50_000), np.linspace(1e-3, 0.5, 50_000)]).astype(np.float32)
    exact = scipy.stats.norm.ppf(mass.astype(np.float64))
    np.testing.assert_allclose(jax.jit(normal_quantile)(mass), exact, rtol=8 * np.finfo(np.float32).eps)
