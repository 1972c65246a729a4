"""Running the task that a config names."""

from __future__ import annotations

from omegaconf import DictConfig

from braincfg.circuit.composition import plain_errors
from braincfg.cli import tasks
from braincfg.cli.cache import keep_compilations
from braincfg.cli.failures import REPORTED, failures
from braincfg.cli.job import Job
from braincfg.cli.terminal import one_line_warnings, tolerate_any_text


def run_job(config: DictConfig) -> None:
    """The Hydra app's task function. A launcher may call it in another process."""
    tolerate_any_text()
    keep_compilations()
    job = Job(config)
    try:
        with plain_errors(), one_line_warnings():
            job.check_keys()
            tasks.find(config.task)(job)
    except REPORTED as error:
        # Record the error. If it were raised, Hydra would add its own message and stop a sweep that runs in batches.
        if job.sweep is None:
            failures.append(error)
        job.rows = [{"error": str(error) or "Out of memory."}]
    finally:
        job.remove_empty_folder()
    if job.sweep is not None:
        job.sweep.record(job.rows)
