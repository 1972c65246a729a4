"""The kernels lower for GPUs and TPUs without a callback to the host."""

import jax
import numpy as np
import pytest

from braincfg import init
from braincfg.init.base import Context
from braincfg.kernels import bernoulli, dispatch, keys, subsets
from braincfg.kernels.variates import Synapses
from tests.kernels.helpers import KEY

INDEX = np.zeros(dispatch.SMALL_SHAPE, np.uint32)
EVERY_INITIALISER = init.Mixture(
    [
        init.Uniform(0, 1) + init.Normal(0, 1).clip(0),
        init.TruncatedNormal(0, 1, low=0) * init.TruncatedNormal(0, 1, low=10) * init.TruncatedNormal(0, 1, 0, 1e-5),
        init.LogNormal(1, 1) - init.Exponential(1),
        init.Gamma(2, 1) / init.Weibull(2, 1),
        init.Beta(2, 3),
    ]
)
KERNELS = {
    "gaps": (bernoulli.twin_steps.plain, KEY, bernoulli.geometric(1e-6), np.uint32(9), INDEX, INDEX, INDEX),
    "integers": (subsets._draws, KEY, INDEX, INDEX, INDEX),
    "twin integers": (subsets._twin_draws.plain, KEY, np.uint32(1), np.uint32(9), INDEX, INDEX),
    "words": (keys.words, KEY, INDEX, INDEX, INDEX),
    "values": (lambda draw, at: draw(at), EVERY_INITIALISER.kernel(Context(KEY)).draw, Synapses(INDEX, INDEX, INDEX)),
}


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("platform", ["cuda", "tpu"])
def test_kernel_lowers_for_accelerators(name, platform):
    kernel, *arguments = KERNELS[name]
    exported = jax.export.export(jax.jit(kernel), platforms=[platform])(*arguments)
    assert exported.platforms == (platform,)
    assert exported.out_avals[0].shape[-1:] == INDEX.shape
    assert "complex" not in exported.mlir_module()
    assert "callback" not in exported.mlir_module()
