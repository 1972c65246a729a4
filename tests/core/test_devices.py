"""A device other than a CPU must give the known answers. The CPU stands in for it here."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from braincfg import BraincfgError, conn, csa, init
from braincfg.circuit import layouts
from braincfg.core import devices
from braincfg.kernels import bernoulli, settings, variates
from tests.helpers import assert_same

DRAWS = {
    "a rule": lambda: conn.FixedProb(0.1)(50),
    "sample": lambda: jax.jit(lambda seed: conn.Regular(3).sample(seed, 20))(1),
    "a grid's sample": lambda: conn.GridFour().sample(1, (3, 3)),
    "an initialiser": lambda: init.Normal(0, 1)(5),
    "a CSA expression": lambda: csa.random(0.1).open(50).collect(),
    "a layout": lambda: layouts.Box([1.0, 1.0]).positions(5, seed=1),
}


@pytest.fixture
def another_device(monkeypatch):
    monkeypatch.setattr(settings, "is_cpu", lambda device: False)
    devices._wrong_at_first_use.cache_clear()
    yield
    devices._wrong_at_first_use.cache_clear()


@pytest.fixture
def flushing_gaps(monkeypatch):
    sound = bernoulli.twin_steps.plain

    def flushed(*arguments):
        floats = sound(*arguments).view(np.float32)
        return jnp.where(jnp.abs(floats) < np.finfo(np.float32).tiny, 0, floats).view(np.uint32)

    monkeypatch.setattr(bernoulli.twin_steps, "plain", jax.jit(flushed))


@pytest.mark.parametrize("x64", [False, True])
def test_sound_kernels_pass_and_give_the_edges_of_the_cpu(x64, request):
    rule = conn.FixedProb(0.1, seed=1) | conn.Regular(300, seed=2)
    with jax.enable_x64(x64):
        expected = rule(2000)
        request.getfixturevalue("another_device")
        assert_same(rule(2000), expected)
    assert devices._wrong_at_first_use.cache_info().misses == 1


@pytest.mark.parametrize("draw", DRAWS)
def test_a_kernel_that_flushes_subnormals_is_refused(draw, another_device, flushing_gaps):
    for _ in range(2):
        with pytest.raises(BraincfgError, match=r"wrong answers for .*gaps.*JAX_PLATFORMS=cpu"):
            DRAWS[draw]()


def test_imprecise_values_are_refused(another_device, monkeypatch):
    sound = variates.normal
    monkeypatch.setattr(variates, "normal", lambda *arguments: sound(*arguments).astype(jnp.bfloat16).astype(float))
    with pytest.raises(BraincfgError, match="wrong answers for normal variates,"):
        conn.Regular(3)(20)


def test_a_cpu_is_not_checked():
    devices._wrong_at_first_use.cache_clear()
    conn.Regular(3)(20)
    assert devices._wrong_at_first_use.cache_info().misses == 0
