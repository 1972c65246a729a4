"""Brunel's (2000) balanced network in brainstate: 15.6 million synapses with their delay in one module.

Arguments override the config: python brunel.py circuit.g=6
"""

import sys

import brainpy
import brainstate
import brainunit as u
from raster import report

import braincfg

DT = 0.1 * u.ms


def simulate(overrides):
    """300 ms of spikes."""
    circuit = braincfg.compose("brunel", overrides=overrides)
    synapses = circuit.to_brainstate(DT)
    (size,) = synapses.out_size
    neurons = brainpy.state.LIFRef(
        size, tau=20 * u.ms, tau_ref=2 * u.ms, V_th=20 * u.mV, V_reset=10 * u.mV, spk_reset="hard"
    )
    brainstate.random.seed(circuit.seed % 2**32)

    def step(t):
        with brainstate.environ.context(t=t):
            drive = brainstate.random.poisson(20_000 * u.Hz * DT, size) * 0.1 * u.mV
            neurons.add_delta_input("synapses", synapses(neurons.get_spike() > 0) + drive)
            return neurons() > 0

    with brainstate.environ.context(dt=DT):
        brainstate.nn.init_all_states(neurons)
        return brainstate.transform.for_loop(step, u.math.arange(0 * u.ms, 300 * u.ms, DT))


if __name__ == "__main__":
    report("brunel", simulate(["seed=1", *sys.argv[1:]]), DT / u.ms, settle_ms=100)
