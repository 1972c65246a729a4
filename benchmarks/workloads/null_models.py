"""A shuffle that keeps the degrees. Both libraries try as many swaps, and ours also tries to reverse triangles."""

from __future__ import annotations

from benchmarks.workloads import Run, Workload

NEURONS, SYNAPSES, SWAPS = 20_000, 1_000_000, 10


def original():
    from braincfg import conn

    return conn.FixedTotalNum(SYNAPSES, include_self=False, seed=0)(NEURONS)


def ours() -> Run:
    from braincfg import conn

    rule = conn.Shuffled(original(), keep="degrees", swaps=SWAPS)
    return lambda seed: rule(seed=seed).n_connections


def igraph() -> Run:
    import igraph
    import numpy as np

    graph = igraph.Graph(NEURONS, np.column_stack(original().require("coo")), directed=True)
    igraph.set_random_number_generator(None)  # its own generator in C, which is faster than its default, Python's

    def run(seed: int) -> int:
        graph.rewire(n=SWAPS * SYNAPSES)
        return graph.ecount()

    return run


WORKLOADS = [Workload("Shuffled, 10 swaps for each of 1M synapses", ours, {"igraph": igraph})]
