"""Initialisers in brainstate's layers, and a sparse recurrent matrix under grad."""

import brainstate
import braintools
import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np

init = braintools.init
encode = brainstate.nn.Linear(200, 300, w_init=init.KaimingNormal(), b_init=init.ZeroInit())
decode = brainstate.nn.Linear(300, 10, w_init=init.Orthogonal(), b_init=init.Constant(0.1))
assert abs(encode.weight.value["weight"].std() - 0.1) < 0.005
np.testing.assert_allclose(decode.weight.value["weight"].T @ decode.weight.value["weight"], np.eye(10), atol=1e-4)

rule = braintools.conn.FixedOutDegree(20, weight=init.Normal(0.0, 0.1), seed=0)
recurrent = rule(300, 300).weight2csr()


def loss(values):
    hidden = jnp.tanh(encode(jnp.ones(200)))
    return jnp.sum(decode(jnp.tanh(hidden @ recurrent.with_data(values))) ** 2)


gradient = jax.grad(loss)(jnp.asarray(recurrent.data))
assert gradient.shape == (6000,)
assert jnp.any(gradient != 0)

voltage = init.param(init.Normal(-65 * u.mV, 2 * u.mV), 300, batch_size=4)
assert voltage.shape == (4, 300)
assert u.get_unit(voltage) == u.mV
