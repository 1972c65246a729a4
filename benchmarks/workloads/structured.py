"""braintools' own rules at about 10 million synapses, with the same call to both libraries."""

from __future__ import annotations

from functools import partial
from typing import Any

from benchmarks.workloads import Workload
from benchmarks.workloads.random_rules import Make, braintools, ours, rule

NEURONS = 100_000


def excitatory_inhibitory(conn: Any, init: Any, seed: int) -> Any:
    import brainunit as u

    return conn.ExcitatoryInhibitory(0.8, 0.0008, 0.0018, 1 * u.nS, -4 * u.nS, 1.5 * u.ms, 0.8 * u.ms, seed=seed)


def modular_general(conn: Any, init: Any, seed: int) -> Any:
    import brainunit as u

    within = [conn.Random(0.003, weight=1 * u.nS, seed=5 * seed + module) for module in range(4)]
    return conn.ModularGeneral(within, conn.Random(0.00033, weight=0.1 * u.nS, seed=5 * seed + 4), seed=seed)


def drawn_degrees(name: str) -> Make:
    return lambda conn, init, seed: getattr(conn, name)(init.DiscreteUniform(50, 150), seed=seed)


def same_call(name: str, make: Make, size: Any = NEURONS, nbytes: int = 4) -> Workload:
    peers = {"braintools": partial(braintools, make, size)}
    return Workload(name, partial(ours, make, size), peers, nbytes)


def called(name: str, *args: Any, size: Any = NEURONS) -> Workload:
    return same_call(f"{name}({', '.join(map(repr, args))})", rule(name, *args), size)


WORKLOADS = [
    called("Random", 0.001),
    called("AllToAll", size=3163),
    called("OneToOne", size=10_000_000),
    called("FixedInDegree", 100),
    called("FixedOutDegree", 100),
    called("Ring", 50),
    called("Grid2d", "moore", size=(1118, 1118)),
    called("ScaleFree", 5, size=1_000_000),
    same_call("ExcitatoryInhibitory, weights and delays", excitatory_inhibitory, nbytes=12),
    called("ModularRandom", 10, 0.005, 0.00055),
    same_call("ModularGeneral, 4 modules with weights", modular_general, nbytes=8),
    called("HierarchicalRandom", 4, 0.002, 0.0005, 0.0018, 0.0004),
    called("CorePeripheryRandom", 0.1, 0.02, 0.002, 0.002, 0.00055),
    # braintools has no such rules.
    Workload("ReciprocalProb(0.001, 0.5)", partial(ours, rule("ReciprocalProb", 0.001, 0.5)), bytes_per_synapse=4),
    Workload("OutDegrees, drawn", partial(ours, drawn_degrees("OutDegrees")), bytes_per_synapse=4),
    Workload("InDegrees, drawn", partial(ours, drawn_degrees("InDegrees")), bytes_per_synapse=4),
]
