"""Join the shards in from= into one network, there or in out=."""

from __future__ import annotations

from braincfg.cli.job import Job
from braincfg.store import merge


def run(job: Job) -> None:
    network = merge(job.source, job.out, overwrite=job.overwrite)
    job.console.print(f"{network!r}\nMerged in {network.path}")
    job.rows = [{"projection": name, "synapses": network.n_synapses(name)} for name in network]
