"""Show the expected synapses, degrees, memory and disk, and build nothing."""

from __future__ import annotations

from braincfg.cli.job import Job
from braincfg.core.display import counted

_MOST_LISTED = 64


def run(job: Job) -> None:
    circuit = job.circuit()
    plan = circuit.plan()
    job.console.print(f"{circuit!r}\n{plan.table('Add -m to write a row for each to summary.csv.')}")
    shards, shard = job.config.shards, job.config.shard
    split = plan.checked_split(job.config.split)
    if shards != 1 or shard is not None:
        plan.shard(shard or 0, shards)  # checks both
        for index in range(min(int(shards), _MOST_LISTED)) if shard is None else [shard]:
            windows = plan.shard(index, shards, split)
            synapses = counted(round(plan.synapses_in(windows)), "synapse")
            job.console.print(f"shard {index}: about {synapses} in {counted(len(windows), 'projection')}")
        if shard is None and shards > _MOST_LISTED:
            job.console.print(f"and {int(shards) - _MOST_LISTED:,} more; shard=K shows any one")
    job.rows = [
        {
            "projection": name,
            "synapses": each.synapses,
            "out_degree": each.out_degree,
            "in_degree": each.in_degree,
            "memory_bytes": each.memory,
            "disk_bytes": each.disk,
        }
        for name, each in plan.items()
    ]
