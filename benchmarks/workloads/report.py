"""The command's report on the full microcircuit, against its build. Each run is a new process."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.workloads import Run, Workload


def _command(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "braincfg", *arguments], capture_output=True, check=True)


def microcircuit(*, is_report: bool) -> Run:
    import braincfg

    folder = tempfile.TemporaryDirectory()  # it lasts as long as `run`

    def run(seed: int) -> int:
        network = Path(folder.name, "network")
        if not is_report or not network.exists():
            _command("circuit=microcircuit", f"out={network}", "overwrite=true", f"seed={seed}")
        if is_report:
            _command("task=report", f"from={network}")
        return braincfg.load(network, check=False).n_synapses()

    return run


WORKLOADS = [
    Workload(
        "the report on the microcircuit; its first call also builds it",
        partial(microcircuit, is_report=True),
        {"the build": partial(microcircuit, is_report=False)},
    )
]
