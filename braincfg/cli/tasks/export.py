"""Write the saved network from= for other tools, as format=sonata, csv or parquet."""

from __future__ import annotations

from braincfg.cli.job import Job
from braincfg.core import checks
from braincfg.core.display import counted
from braincfg.io import export
from braincfg.io.staging import ENTRIES
from braincfg.store import load


def run(job: Job) -> None:
    format = checks.choice("format", job.config.format or "sonata", list(ENTRIES))
    network = load(job.source)
    folder = export(network, job.destination, format, overwrite=job.overwrite)
    contents = f"{counted(network.n_synapses(), 'synapse')} in {counted(len(network), 'projection')}"
    job.console.print(f"Exported {contents} as {format} to {folder}")
    job.rows = [{"projection": name, "synapses": network.n_synapses(name)} for name in network]
