"""The time per synapse across sizes and densities."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

from benchmarks.workloads import Workload
from benchmarks.workloads.random_rules import ours, rule
from benchmarks.workloads.spatial import NEURONS, SIDE, on_sheet

# (neurons, synapses per neuron): first 2 and 200 million synapses, then degrees of 10 and 10,000.
SHAPES = [(10_000, 200), (1_000_000, 200), (2_000_000, 10), (20_000, 10_000)]


def alone(name: str, parameter: float, neurons: int) -> Workload:
    title = f"{name}({parameter:g}) on {neurons:,}"
    return Workload(title, partial(ours, rule(name, parameter), neurons), bytes_per_synapse=4)


def by_distance(degree: int, neurons: int) -> Workload:
    sigma = math.sqrt(degree * SIDE**2 / NEURONS / (2 * math.pi))

    def make(conn: Any, init: Any, um: Any) -> Any:
        return conn.DistanceDependent, init.GaussianProfile(sigma * um, 4 * sigma * um)

    title = f"Gaussian in distance, degree {degree} on {neurons:,}"
    return Workload(title, partial(on_sheet, "braincfg", make, neurons), bytes_per_synapse=4)


def beside(hard: Workload, usual: Workload) -> Workload:
    """A hard case, whose peer is a usual one with about as many synapses."""
    return replace(hard, name=f"Hard case: {hard.name}", peers={usual.name: usual.ours})


WORKLOADS = [
    *(alone("FixedProb", degree / neurons, neurons) for neurons, degree in SHAPES),
    *(alone("Regular", degree, neurons) for neurons, degree in SHAPES),
    alone("Regular", 4_499, 4_500),
    *(alone("FixedPreNum", degree, neurons) for neurons, degree in SHAPES),
    beside(alone("FixedProb", 1e-7, 14_000_000), alone("FixedProb", 0.002, 100_000)),
    beside(alone("Regular", 10_000, 20_000), alone("Regular", 200, 1_000_000)),
    beside(by_distance(10, 1_000_000), by_distance(300, 35_000)),
]
