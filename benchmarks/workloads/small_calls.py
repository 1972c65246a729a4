"""Small and first calls."""

from __future__ import annotations

import subprocess
import sys
from functools import partial

from benchmarks.workloads import Run, Workload
from benchmarks.workloads.random_rules import braintools, ours, rule

SCRIPT = """
import brainunit as u
from {library}.conn import Regular
print(Regular(degree=10, weight=1.0 * u.nS)(pre_size=1000, post_size=1000).n_connections)
"""


def python(*arguments: str) -> str:
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


def whole_process(library: str) -> Run:
    return lambda seed: int(python("-c", SCRIPT.format(library=library)))


def command_help() -> Run:
    def run(seed: int) -> int:
        python("-m", "braincfg", "--help")
        return 0

    return run


SMALL = rule("Regular", 10)
WORKLOADS = [
    Workload(
        "Regular(10) on 1,000 neurons", partial(ours, SMALL, 1000), {"braintools": partial(braintools, SMALL, 1000)}
    ),
    Workload(
        "The same as a whole process",
        partial(whole_process, "braincfg"),
        {"braintools": partial(whole_process, "braintools")},
    ),
    Workload("braincfg --help", command_help),
]
