"""The network models, to symmetric CSR: an edge counts as two synapses for every library."""

from __future__ import annotations

from functools import partial
from typing import Any

from benchmarks.workloads import Run, Workload

NODES = 1_000_000


def ours(name: str, nodes: int, *args: Any) -> Run:
    from braincfg import conn

    return lambda seed: getattr(conn, name)(*args, seed=seed)(nodes).n_connections


def networkit(name: str, *args: Any) -> Run:
    import networkit

    def run(seed: int) -> int:
        networkit.setSeed(seed, False)
        return 2 * getattr(networkit.generators, name)(*args).generate().numberOfEdges()

    return run


def networkx(name: str, *args: Any) -> Run:
    import networkx

    return lambda seed: 2 * getattr(networkx, name)(*args, seed=seed).number_of_edges()


WORKLOADS = [
    Workload(
        "ScaleFreeBA(10), 1M nodes",
        partial(ours, "ScaleFreeBA", NODES, 10),
        {"NetworKit": partial(networkit, "BarabasiAlbertGenerator", 10, NODES)},
        4,
    ),
    Workload(
        "SmallWorld(20, 0.1), 1M nodes",
        partial(ours, "SmallWorld", NODES, 20, 0.1),
        {"NetworKit": partial(networkit, "WattsStrogatzGenerator", NODES, 10, 0.1)},
        4,
    ),
    Workload(
        "PowerLaw(10, 0.5), 100,000 nodes",
        partial(ours, "PowerLaw", 100_000, 10, 0.5),
        {"networkx": partial(networkx, "powerlaw_cluster_graph", 100_000, 10, 0.5)},
        4,
    ),
]
