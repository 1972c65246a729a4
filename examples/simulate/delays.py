"""Brunel's network with a delay of its own on each synapse, drawn between 0.1 and 2.9 ms.

Arguments override the config: python delays.py circuit.g=6
"""

import sys

import brainstate
import brainunit as u
import jax.numpy as jnp
from brunel import DT, simulate
from raster import report

import braincfg

SPREAD = "circuit.delay={_target_: braincfg.init.Uniform, low: 0.1 ms, high: 2.9 ms}"


class OwnDelays(brainstate.nn.Module):
    """Synapses with a delay each. The matrix has a column per (delay, target), so one product delivers them all."""

    def __init__(self, synapses):
        super().__init__()
        (n_pre, n_post), ahead = synapses.shape, synapses.delay_steps(DT) - 1  # spikes are a step old already
        horizon = int(ahead.max()) + 1
        self.matrix = braincfg.ConnectionResult(
            synapses.pre_indices,
            ahead * n_post + synapses.post_indices,
            n_pre,
            horizon * n_post,
            weights=synapses.weights,
        ).to_fixed_post_num(pad=True)
        self.future = brainstate.ShortTermState(jnp.zeros((horizon, n_post)) * u.get_unit(synapses.weights))

    def update(self, spikes):
        future = self.future.value + (spikes @ self.matrix).reshape(self.future.value.shape)
        self.future.value = u.math.concatenate([future[1:], 0 * future[:1]])
        return future[0]


if __name__ == "__main__":
    network = braincfg.compose("brunel", overrides=["seed=1", SPREAD, *sys.argv[1:]]).build()
    spikes = simulate(OwnDelays(network.to_global()), network.n_neurons, network.seed)
    report("delays", spikes, DT / u.ms, settle_ms=100)
