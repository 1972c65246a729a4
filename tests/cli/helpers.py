"""Running the command, and reading a sweep's summary."""

import csv
import os
import subprocess
import sys
from pathlib import Path

from tests.helpers import ROOT

SMALL = ["circuit=single", "circuit.size=50"]


def run(*arguments, code=None):
    """The command, or other `code`, in a process of its own."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(Path("cache").absolute())}
    start = ["-m", "braincfg"] if code is None else ["-c", code]
    done = subprocess.run([sys.executable, *start, *arguments], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def summary(folder="."):
    (path,) = Path(folder).rglob("summary.csv")
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
