"""Train the weights of cuba's E_to_I projection by gradient, until its targets fire one after another.

The sources replay fixed Poisson spikes. Arguments override the config: python train.py circuit.prob=0.04
"""

import sys

import brainunit as u
import jax
import jax.numpy as jnp
import optax
from raster import report

import braincfg

STEPS, TAU, THRESHOLD_CURRENT = 100, 10.0, 40 * u.pA  # steps of 1 ms


def fire(potential):
    """A step at 1, with the gradient of a sigmoid."""
    smooth = jax.nn.sigmoid(4 * (potential - 1))
    return (potential > 1) + smooth - jax.lax.stop_gradient(smooth)


def respond(matrix, inputs):
    def step(potential, current):
        potential = potential * (1 - 1 / TAU) + current / TAU
        spikes = fire(potential)
        return potential * (potential <= 1), spikes

    return jax.lax.scan(step, jnp.zeros(matrix.num_post), inputs @ matrix / THRESHOLD_CURRENT)[1]


def main(overrides):
    network = braincfg.compose("cuba", overrides=overrides).build()
    matrix = network["E_to_I"].to_fixed_post_num(pad=True)
    inputs = jax.random.bernoulli(jax.random.key(network.seed % 2**31), 0.05, (STEPS, matrix.num_pre))
    times = jnp.arange(STEPS)[:, None]
    wanted = times == jnp.linspace(10, STEPS - 10, matrix.num_post).round()
    blur = jnp.exp(-(((times - times.T) / 4) ** 2))  # a near miss costs less than a far one

    def loss(weights):
        spikes = respond(matrix.with_data(weights * u.pA), inputs)
        return jnp.mean((blur @ (spikes - wanted)) ** 2), spikes

    optimiser = optax.adam(3.0)

    @jax.jit
    def improve(weights, state):
        (value, spikes), gradient = jax.value_and_grad(loss, has_aux=True)(weights)
        updates, state = optimiser.update(gradient, state)
        return optax.apply_updates(weights, updates), state, value, spikes

    weights = matrix.data.to_decimal(u.pA)
    state = optimiser.init(weights)
    for epoch in range(81):
        weights, state, value, spikes = improve(weights, state)
        if epoch % 20 == 0:
            print(f"epoch {epoch}: loss {value:.4f}")
    report("train", spikes > 0.5, 1.0)


if __name__ == "__main__":
    main(["seed=1", *sys.argv[1:]])
