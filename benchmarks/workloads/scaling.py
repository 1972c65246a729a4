"""The time per synapse across sizes and densities."""

from __future__ import annotations

from functools import partial

from benchmarks.workloads import Workload
from benchmarks.workloads.random_rules import ours, rule

# (neurons, synapses per neuron): first 2 and 200 million synapses, then degrees of 10 and 10,000.
SHAPES = [(10_000, 200), (1_000_000, 200), (2_000_000, 10), (20_000, 10_000)]


def alone(name: str, parameter: float, neurons: int) -> Workload:
    title = f"{name}({parameter:g}) on {neurons:,}"
    return Workload(title, partial(ours, rule(name, parameter), neurons), bytes_per_synapse=4)


WORKLOADS = [
    *(alone("FixedProb", degree / neurons, neurons) for neurons, degree in SHAPES),
    alone("FixedProb", 1e-7, 14_000_000),
    *(alone("Regular", degree, neurons) for neurons, degree in SHAPES),
    alone("Regular", 4_499, 4_500),
    *(alone("FixedPreNum", degree, neurons) for neurons, degree in SHAPES),
]
