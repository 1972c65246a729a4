"""One recurrent circuit, with its own delay on each synapse, gives the same spikes in brainstate, NEST and Brian2.

The neurons do not leak, and every input is a multiple of 1/8 mV, so no rounding can move a spike.
"""

import brainstate
import brainunit as u
import jax.numpy as jnp
import numpy as np
import pytest

from braincfg import Circuit, Population, Projection, conn, init

pytestmark = pytest.mark.slow

DT, STEPS, THRESHOLD = 0.1, 400, 12.0625  # ms, steps, mV
DRIVE = (1 + np.arange(30) % 3) / 8  # mV a step


@pytest.fixture(scope="module")
def network():
    populations = exc, inh = Population(24, name="E"), Population(6, name="I")
    kinds = [(exc, "excitatory", "1 mV", "2 mV"), (inh, "inhibitory", "-6 mV", "-2 mV")]
    projections = []
    for pre, receptor, low, high in kinds:
        values = {"weight": init.DiscreteUniform(low, high, "1 mV"), "delay": init.Uniform("0.1 ms", "2.5 ms")}
        rule = conn.FixedProb(0.2, allow_multi_conn=True, **values)
        projections += [Projection(pre, post, rule, receptor=receptor) for post in populations]
    return Circuit(populations, projections, seed=1).build()


def shortened(network, steps):
    whole = network.to_global()
    return whole.with_values(delays=whole.delays - steps * DT * u.ms)


def in_brainstate(result):
    synapses, voltages = result.to_brainstate(DT * u.ms), brainstate.HiddenState(jnp.zeros(30))
    brainstate.nn.init_all_states(synapses)

    def step(_):
        voltage = voltages.value + DRIVE
        spikes = voltage > THRESHOLD
        voltages.value = jnp.where(spikes, 0, voltage) + synapses(spikes).to_decimal(u.mV)
        return spikes

    return sorted(map(tuple, np.argwhere(brainstate.transform.for_loop(step, jnp.arange(STEPS))).tolist()))


@pytest.fixture(scope="module")
def spikes(network):
    """Pairs of a step and a neuron, from brainstate with NEST's convention."""
    return in_brainstate(shortened(network, 1))


def test_one_step_more_gives_other_spikes(network, spikes):
    assert len(np.unique(network.to_global().delay_steps(DT * u.ms))) > 20
    assert len(spikes) > 200 and len(set(spikes) & set(in_brainstate(shortened(network, 0)))) < len(spikes) / 2


def test_nest(nest, network, spikes):
    settings = {"tau_m": 1e9, "C_m": 1.0, "t_ref": 0.0, "E_L": 0.0, "V_m": 0.0, "V_reset": 0.0, "V_th": THRESHOLD}
    cells, recorder = nest.Create("iaf_psc_delta", 30, settings), nest.Create("spike_recorder")
    cells.I_e = (DRIVE / DT).tolist()
    network.to_nest({"E": cells[:24], "I": cells[24:]})
    nest.Connect(cells, recorder)
    nest.Simulate(STEPS * DT)
    events = zip(recorder.events["times"], recorder.events["senders"], strict=True)
    assert sorted((round(time / DT) - 1, int(sender) - 1) for time, sender in events) == spikes


def test_brian2(brian2, network, spikes):
    cells = brian2.NeuronGroup(30, "v : volt\ndrive : volt", threshold=f"v > {THRESHOLD} * mV", reset="v = 0 * mV")
    cells.drive = DRIVE * brian2.mV
    cells.run_regularly("v += drive")
    synapses, monitor = brian2.Synapses(cells, cells, "w : volt", on_pre="v += w"), brian2.SpikeMonitor(cells)
    synapses.pre.when = "after_resets"
    shortened(network, 1).to_brian2(synapses)
    brian2.Network(cells, synapses, monitor).run(STEPS * DT * brian2.ms)
    events = zip(monitor.t / brian2.ms, monitor.i, strict=True)
    assert sorted((round(time / DT), int(neuron)) for time, neuron in events) == spikes
