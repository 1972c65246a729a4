"""Show the expected synapses, degrees, memory and disk, and build nothing."""

from __future__ import annotations

from braincfg.cli.job import Job


def run(job: Job) -> None:
    circuit = job.circuit()
    plan = circuit.plan()
    job.console.print(f"{circuit!r}\n{plan!r}")
    shards, shard = job.config.shards, job.config.shard
    if shards != 1 or shard is not None:
        plan.shard(shard or 0, shards)  # checks both
        for index in range(min(int(shards), 64)) if shard is None else [shard]:
            rows = plan.shard(index, shards)
            synapses = sum((plan[name].synapses or 0) * plan[name].share(part) for name, part in rows.items())
            job.console.print(f"shard {index}: about {synapses:,.0f} synapses in {len(rows)} projections")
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
