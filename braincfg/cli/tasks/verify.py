"""Hold the network in from= against what its config declares."""

from __future__ import annotations

from braincfg.circuit.verify import verify
from braincfg.cli.job import Job
from braincfg.core.errors import BraincfgError


def run(job: Job) -> None:
    outcome = verify(job.source, false_alarm=job.config.false_alarm, redraw=job.config.redraw, allow=job.allow)
    if not outcome:
        raise BraincfgError(f"{job.source} is not what it declares.\n{outcome!r}")
    job.console.print(repr(outcome))
    job.rows = [
        {"projection": check.projection, "property": check.property, "result": check.status, "detail": check.detail}
        for check in outcome.checks
    ]
