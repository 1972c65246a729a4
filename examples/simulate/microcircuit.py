"""The cortical microcircuit of Potjans and Diesmann (2014): 77,169 neurons and 299 million synapses with delays.

It needs about 3.3 GB of memory. Arguments override the config: python microcircuit.py circuit.n_scale=0.1
"""

import sys

import brainstate
import brainunit as u
import jax.numpy as jnp
import numpy as np
from raster import report_populations

import braincfg

DT, SETTLE, DURATION = 0.1 * u.ms, 200 * u.ms, 1000 * u.ms
C_M, TAU_M, TAU_SYN, REFRACTORY = 250 * u.pF, 10 * u.ms, 0.5 * u.ms, 2 * u.ms
REST, THRESHOLD = -65 * u.mV, -50 * u.mV
# For L23E, L23I, L4E, L4I, L5E, L5I, L6E and L6I:
EXTERNAL_IN_DEGREE = 1600, 1500, 2100, 1900, 2000, 1900, 2900, 2100
FIRST_V_MEAN_MV = -68.28, -63.16, -63.33, -63.45, -63.11, -61.66, -66.72, -61.43
FIRST_V_STD_MV = 5.36, 4.57, 4.74, 4.94, 4.94, 4.55, 5.46, 4.48
DRIVE_PER_INPUT = 8 * u.Hz * 87.81 * u.pA * TAU_SYN  # the mean current of one external Poisson source
SHOWN_EVERY = 40


class Microcircuit(brainstate.nn.Module):
    """Leaky integrate-and-fire neurons with exponential currents, integrated exactly, as NEST's iaf_psc_exp is."""

    def __init__(self, circuit):
        super().__init__()
        self.synapses = circuit.to_brainstate(DT)
        self.sizes = {name: population.num for name, population in circuit.populations.items()}
        in_degree, mean, std = np.repeat(
            [EXTERNAL_IN_DEGREE, FIRST_V_MEAN_MV, FIRST_V_STD_MV], list(self.sizes.values()), axis=1
        )
        self.settled_v = (REST + jnp.asarray(in_degree) * DRIVE_PER_INPUT * TAU_M / C_M).to(u.mV)
        first_v = mean + std * braincfg.init.Normal(0, 1)(len(mean), seed=circuit.seed)
        self.v = brainstate.HiddenState(jnp.asarray(first_v) * u.mV)
        self.current = brainstate.HiddenState(jnp.zeros(len(mean)) * u.pA)
        self.resting_steps = brainstate.ShortTermState(jnp.zeros(len(mean), int))

    def update(self):
        leak, decay = np.exp(-DT / TAU_M), np.exp(-DT / TAU_SYN)
        resistance = (leak - decay) * TAU_M * TAU_SYN / (TAU_M - TAU_SYN) / C_M
        v = self.settled_v + (self.v.value - self.settled_v) * leak + self.current.value * resistance
        v = u.math.where(self.resting_steps.value > 0, REST, v)
        spikes = v >= THRESHOLD
        self.v.value = u.math.where(spikes, REST, v)
        self.resting_steps.value = jnp.where(spikes, round(REFRACTORY / DT), self.resting_steps.value - 1)
        self.current.value = self.current.value * decay + self.synapses(spikes)
        return spikes

    def run(self, duration):
        """Each neuron's number of spikes, and the spikes in each step of some of the neurons."""

        def step(counts, _):
            spikes = self.update()
            return counts + spikes, spikes[::SHOWN_EVERY]

        counts = jnp.zeros(self.v.value.shape, int)
        return brainstate.transform.scan(step, counts, jnp.arange(round(duration / DT)))


if __name__ == "__main__":
    model = Microcircuit(braincfg.compose("microcircuit", overrides=["seed=1", *sys.argv[1:]]))
    model.run(SETTLE)
    counts, shown = model.run(DURATION)
    report_populations("microcircuit", model.sizes, counts / (DURATION / u.second), shown, SHOWN_EVERY, DT / u.ms)
