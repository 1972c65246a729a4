"""Write report.html on the network in from=, there or in out=."""

from __future__ import annotations

from braincfg.cli.job import Job
from braincfg.viz.page import write_report


def run(job: Job) -> None:
    config = job.config
    page, outcome = write_report(job.source, job.out, None, job.overwrite, config.false_alarm, config.redraw, job.allow)
    job.console.print(f"{outcome!r}\nWrote {page}")
    job.rows = [{"report": str(page), "verified": outcome.ok}]
