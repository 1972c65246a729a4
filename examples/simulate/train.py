"""Train the weights of cuba's E_to_I projection by gradient, until its targets fire one after another.

The sources replay fixed Poisson spikes. Arguments override the config: python train.py circuit.prob=0.04
"""

import sys

import brainstate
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


def respond(currents):
    def step(potential, current):
        potential = potential * (1 - 1 / TAU) + current / TAU
        spikes = fire(potential)
        return potential * (potential <= 1), spikes

    return jax.lax.scan(step, jnp.zeros(currents.shape[1]), currents / THRESHOLD_CURRENT)[1]


def main(overrides):
    network = braincfg.compose("cuba", overrides=overrides).build()
    synapses = network["E_to_I"].to_brainstate("1 ms")
    synapses.untie_weights()  # the config gives them all the same weight
    (n_pre,), (n_post,) = synapses.in_size, synapses.out_size
    inputs = jax.random.bernoulli(jax.random.key(network.seed % 2**31), 0.05, (STEPS, n_pre))
    times = jnp.arange(STEPS)[:, None]
    wanted = times == jnp.linspace(10, STEPS - 10, n_post).round()
    blur = jnp.exp(-(((times - times.T) / 4) ** 2))  # a near miss costs less than a far one

    def loss():
        brainstate.nn.init_all_states(synapses)
        spikes = respond(brainstate.transform.for_loop(synapses, inputs))
        return jnp.mean((blur @ (spikes - wanted)) ** 2), spikes

    optimiser = optax.adam(3.0)

    @brainstate.transform.jit
    def improve(state):
        gradient, value, spikes = brainstate.transform.grad(loss, synapses.weight, has_aux=True, return_value=True)()
        updates, state = optimiser.update(gradient, state)
        synapses.weight.value = optax.apply_updates(synapses.weight.value, updates)
        return state, value, spikes

    state = optimiser.init(synapses.weight.value)
    for epoch in range(81):
        state, value, spikes = improve(state)
        if epoch % 20 == 0:
            print(f"epoch {epoch}: loss {value:.4f}")
    report("train", spikes > 0.5, 1.0)


if __name__ == "__main__":
    main(["seed=1", *sys.argv[1:]])
