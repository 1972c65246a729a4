"""Two threads against one.

Each process is confined to its cores before it imports JAX, so XLA's threads are confined too. That needs Linux.
"""

from __future__ import annotations

import os
from functools import partial

from benchmarks.workloads import Run, Setup, Workload, random_rules, scaling, spatial

_CHOSEN = ("FixedProb(0.002)", "Regular(200)", "L23E to L23E, weights and delays", "DistanceDependent, Gaussian")


def on_cores(count: int, setup: Setup) -> Run:
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < count:
        raise SystemExit(f"this needs {count} cores")
    os.sched_setaffinity(0, cores[:count])
    return setup()


WORKLOADS = [
    Workload(
        f"{each.name}, on two cores", partial(on_cores, 2, each.ours), {"one core": partial(on_cores, 1, each.ours)}
    )
    for each in (*random_rules.WORKLOADS, *spatial.WORKLOADS, *scaling.WORKLOADS)
    if each.name in _CHOSEN or each.name.startswith("Hard case")
]
