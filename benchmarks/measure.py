"""Time one contender on one workload. It runs in a process of its own, and writes JSON to a file."""

from __future__ import annotations

import importlib
import json
import resource
import statistics
import sys
import time
from pathlib import Path

OURS = "braincfg"
_WARM_RUNS = 7
_PATIENCE = 5.0  # seconds after which a slow contender gets no further warm run


def _fill_seconds(nbytes: int) -> float:
    import numpy as np

    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        np.ones(nbytes // 4, np.int32)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def peak_memory() -> int:
    """The most bytes that this process, or one that it started, has held."""
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak * (1 if sys.platform == "darwin" else 1024)


def measure(topic: str, number: int, contender: str) -> dict[str, float]:
    workload = importlib.import_module(f"benchmarks.workloads.{topic}").WORKLOADS[number]
    run = workload.ours() if contender == OURS else workload.peers[contender]()
    seconds: list[float] = []
    while len(seconds) <= _WARM_RUNS and sum(seconds[1:]) < _PATIENCE:
        start = time.perf_counter()
        synapses = run(len(seconds))
        seconds.append(time.perf_counter() - start)
    figures = {
        "first": seconds[0],
        "warm": statistics.median(seconds[1:]),
        "synapses": int(synapses),
        "peak": peak_memory(),
    }
    if contender == OURS and workload.bytes_per_synapse:
        figures["floor"] = _fill_seconds(workload.bytes_per_synapse * synapses)
    return figures


if __name__ == "__main__":
    topic, number, contender, destination = sys.argv[1:]
    Path(destination).write_text(json.dumps(measure(topic, int(number), contender)))
