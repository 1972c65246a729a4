"""Two threads against one.

Each process is confined to its cores before it imports JAX, so XLA's threads are confined too. That needs Linux.
Virtual cores may share a physical one, so two independent processes show how much a second core can give.
"""

from __future__ import annotations

import contextlib
import multiprocessing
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


def on_each_core(setup: Setup) -> Run:
    """Do the whole work twice at once, in two processes with a core each."""
    here, there = multiprocessing.Pipe()

    def other() -> None:
        here.close()
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[1:2])
        run, seed = setup(), None
        with contextlib.suppress(EOFError):
            while True:
                there.send(seed)
                run(seed := there.recv())

    multiprocessing.get_context("fork").Process(target=other, daemon=True).start()  # JAX is not imported yet
    there.close()
    own = on_cores(1, setup)
    here.recv()

    def both(seed: int) -> int:
        here.send(seed)
        synapses = own(seed)
        here.recv()
        return synapses

    return both


WORKLOADS = [
    Workload(
        f"{each.name}, on two cores",
        partial(on_cores, 2, each.ours),
        {"one core": partial(on_cores, 1, each.ours), "twice, in two processes": partial(on_each_core, each.ours)},
    )
    for each in (*random_rules.WORKLOADS, *spatial.WORKLOADS, *scaling.WORKLOADS)
    if each.name in _CHOSEN or each.name.startswith("Hard case")
]
