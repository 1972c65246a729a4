"""One shard of eight, saved to disk, against the whole circuit."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

from benchmarks.workloads import Run, Workload


def saving(order: int, **options: object) -> Run:
    import braincfg

    circuit = braincfg.compose("brunel", [f"circuit.order={order}"])

    def run(seed: int) -> int:
        with tempfile.TemporaryDirectory() as folder:
            return sum(each.synapses for each in circuit.save(Path(folder, "network"), **options).values())

    return run


def eighth(order: int, split: str) -> Workload:
    name = f"shard 3 of 8 of brunel with {5 * order:,} neurons, split={split}"
    return Workload(name, partial(saving, order, shards=8, shard=3, split=split), {"whole": partial(saving, order)})


WORKLOADS = [eighth(order, split) for order in (2_500, 10_000) for split in ("auto", "targets")]
