"""Brunel's (2000) balanced network in brainstate: 15.6 million synapses in one event-driven matrix.

Arguments override the config: python brunel.py circuit.g=6
"""

import sys

import brainevent
import brainpy
import brainstate
import brainunit as u
import jax.numpy as jnp
from raster import report

import braincfg

DT = 0.1 * u.ms


class SharedDelay(brainstate.nn.Module):
    """Synapses that all have the same delay. The spikes wait in a queue, and then go through one product."""

    def __init__(self, synapses):
        super().__init__()
        self.linear = brainstate.nn.SparseLinear(synapses.to_brainevent())
        # `update` gets the previous step's spikes, so the queue is one step shorter than the delay.
        self.waiting = brainstate.ShortTermState(jnp.zeros((synapses.delay_steps(DT) - 1, synapses.shape[0]), bool))

    def update(self, spikes):
        queue = jnp.concatenate([self.waiting.value, spikes[None]])
        self.waiting.value = queue[1:]
        return self.linear(brainevent.BinaryArray(queue[0]))


def simulate(synapses, size, seed):
    """300 ms of spikes. `synapses` is a module from the last step's spikes to this step's jumps in potential."""
    neurons = brainpy.state.LIFRef(
        size, tau=20 * u.ms, tau_ref=2 * u.ms, V_th=20 * u.mV, V_reset=10 * u.mV, spk_reset="hard"
    )
    brainstate.random.seed(seed % 2**32)

    def step(t):
        with brainstate.environ.context(t=t):
            drive = brainstate.random.poisson(20_000 * u.Hz * DT, size) * 0.1 * u.mV
            neurons.add_delta_input("synapses", synapses(neurons.get_spike() > 0) + drive)
            return neurons() > 0

    with brainstate.environ.context(dt=DT):
        brainstate.nn.init_all_states(neurons)
        return brainstate.transform.for_loop(step, u.math.arange(0 * u.ms, 300 * u.ms, DT))


if __name__ == "__main__":
    network = braincfg.compose("brunel", overrides=["seed=1", *sys.argv[1:]]).build()
    spikes = simulate(SharedDelay(network.to_global()), network.n_neurons, network.seed)
    report("brunel", spikes, DT / u.ms, settle_ms=100)
