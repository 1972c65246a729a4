"""Time one contender on one workload. It runs in a process of its own, which waits while the others are timed."""

from __future__ import annotations

import importlib
import json
import os
import resource
import statistics
import sys
import time

OURS = "braincfg"
_CALLS_A_TURN = 5
_TURN = 0.1  # seconds after which a turn gets no further call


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


def serve(topic: str, number: int, contender: str) -> None:
    """Take a turn for each line of input, and answer it with the figures so far. The first turn is one call."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # so that nothing which a library prints is taken for an answer
    workload = importlib.import_module(f"benchmarks.workloads.{topic}").WORKLOADS[number]
    run = workload.ours() if contender == OURS else workload.peers[contender]()
    seconds: list[float] = []
    figures: dict[str, float] = {}
    for turn, _ in enumerate(sys.stdin):
        earlier = len(seconds)
        while len(seconds) < earlier + (_CALLS_A_TURN if turn else 1) and sum(seconds[earlier:]) < _TURN:
            start = time.perf_counter()
            figures["synapses"] = int(run(len(seconds)))
            seconds.append(time.perf_counter() - start)
        figures |= {"first": seconds[0], "warm": statistics.median(seconds[1:] or seconds), "spent": sum(seconds[1:])}
        figures["peak"] = peak_memory()
        print(json.dumps(figures), file=answers, flush=True)
    if contender == OURS and workload.bytes_per_synapse:
        figures["floor"] = _fill_seconds(workload.bytes_per_synapse * int(figures["synapses"]))
    print(json.dumps(figures), file=answers, flush=True)


if __name__ == "__main__":
    topic, number, contender = sys.argv[1:]
    serve(topic, int(number), contender)
