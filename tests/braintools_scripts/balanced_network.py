"""Two populations as one matrix, driving leaky neurons under jit."""

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
from braintools import init
from braintools.conn import FixedInDegree, FixedProb, Network, Population, Projection

exc, inh = Population(400, name="E"), Population(100, name="I")
strong = init.LogNormal(0.2 * u.mV, 0.05 * u.mV).clip(0 * u.mV, 1 * u.mV)
delay = init.Uniform(1 * u.ms, 2 * u.ms)
network = Network(
    [exc, inh],
    [
        Projection(exc, exc, FixedInDegree(40, allow_self_connections=False, weight=strong, delay=delay, seed=1)),
        Projection(exc, inh, FixedInDegree(0.1, weight=strong, delay=delay, seed=2)),
        Projection(inh, exc, FixedInDegree(10, weight=strong * -5.0, delay=0.8 * u.ms, seed=3)),
        Projection(inh, inh, FixedProb(0.1, allow_self_connections=False, weight=-1 * u.mV, delay=0.8 * u.ms, seed=4)),
    ],
)
results = network.build()
assert results["E->I"].metadata["degree"] == 40
assert set(np.bincount(results["I->E"].post_indices)) == {10}
assert results["E->E"].to_fixed_num_per_post().indices.shape == (400, 40)

weights = network.to_csr()
assert weights.nse == sum(result.n_connections for result in results.values())
assert u.get_unit(network.to_csr("delay").data) == u.ms


def step(voltage, _):
    spikes = voltage > 20
    drive = (spikes.astype(float) @ weights).to_decimal(u.mV)
    return jnp.where(spikes, 0, voltage + (25 - voltage) / 20 + drive), spikes.sum()


start = init.param(init.Uniform(0.0, 20.0), network.n_neurons, rng=np.random.default_rng(0))
spike_counts = jax.lax.scan(step, jnp.asarray(start), length=200)[1]
assert 5 < spike_counts.sum() / 500 / 0.2 < 100
