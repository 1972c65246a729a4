"""Run braincfg and its peers side by side, each in a fresh process, and print Markdown tables."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import json
import pkgutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from subprocess import PIPE
from typing import IO

from benchmarks import workloads
from benchmarks.measure import OURS
from benchmarks.workloads import Workload

ROOT = Path(__file__).parent.parent
COLUMNS = (
    "workload", "library", "synapses", "first call", "warm", "ns per synapse", "peak memory", "braincfg is",
)  # fmt: skip
_WARM_TURNS = 9
_PATIENCE = 5.0  # seconds of warm calls after which a contender gets no further turn


class Contender:
    """A library's process. `figures` holds its latest figures, or the last line of its error."""

    def __init__(self, topic: str, number: int, name: str, errors: IO[str]) -> None:
        command = [sys.executable, "-m", "benchmarks.measure", topic, str(number), name]
        self._process = subprocess.Popen(command, cwd=ROOT, stdin=PIPE, stdout=PIPE, stderr=errors, bufsize=0)
        self._errors = errors
        self.figures: dict[str, float] | str = {"spent": 0.0}
        self.take_turn()

    def take_turn(self) -> None:
        if isinstance(self.figures, dict) and self.figures["spent"] < _PATIENCE:
            with contextlib.suppress(BrokenPipeError):
                self._process.stdin.write(b"\n")  # type: ignore[union-attr]
            self._take(self._process.stdout.readline())  # type: ignore[union-attr]

    def finish(self) -> dict[str, float] | str:
        self._take(self._process.communicate()[0])
        return self.figures

    def _take(self, answer: bytes) -> None:
        if answer:
            self.figures = json.loads(answer)
        else:
            status = self._process.wait()
            self._errors.seek(0)
            self.figures = (self._errors.read().strip().splitlines() or [f"exit status {status}"])[-1]


def in_turns(topic: str, number: int, names: Sequence[str]) -> dict[str, dict[str, float] | str]:
    """Each contender's figures. They take turns, because a shared machine's speed changes from second to second."""
    with contextlib.ExitStack() as files:
        contenders = {
            name: Contender(topic, number, name, files.enter_context(tempfile.TemporaryFile("w+", errors="replace")))
            for name in names
        }
        for contender in list(contenders.values()) * _WARM_TURNS:
            contender.take_turn()
        return {name: contender.finish() for name, contender in contenders.items()}


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def comparison(contender: str, figures: dict[str, float], ours: dict[str, float] | str) -> str:
    if contender == OURS:
        return f"{figures['warm'] / figures['floor']:.0f}x the time to fill its arrays" if "floor" in figures else ""
    if isinstance(ours, str):
        return ""
    ratio = figures["warm"] / ours["warm"]
    return f"**{ratio:,.{0 if ratio >= 100 else 1 if ratio >= 3 else 2}f}x** as fast"


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def report(topic: str, number: int, workload: Workload, with_peers: bool) -> None:
    measured = in_turns(topic, number, (OURS, *(workload.peers if with_peers else ())))
    for contender, figures in measured.items():
        name = workload.name.replace("|", "\\|") if contender == OURS else ""
        if isinstance(figures, str):
            print_row(name, contender, *[""] * 5, f"did not run: {figures}")
            continue
        print_row(
            name,
            contender,
            f"{figures['synapses']:,}",
            duration(figures["first"]),
            duration(figures["warm"]),
            f"{figures['warm'] / figures['synapses'] * 1e9:,.1f}" if figures["synapses"] else "",
            f"{figures['peak'] / 1e6:,.0f} MB",
            comparison(contender, figures, measured[OURS]),
        )


def main() -> None:
    topics = [module.name for module in pkgutil.iter_modules(workloads.__path__)]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(topics)}; by default all")
    parser.add_argument("-k", default="", metavar="TEXT", help="only the workloads with this in their name")
    parser.add_argument("--no-peers", action="store_true", help="time braincfg alone")
    options = parser.parse_args()
    if unknown := set(options.topics) - set(topics):
        parser.error(f"no topic {unknown.pop()!r}; choose from {', '.join(topics)}")
    for topic in options.topics or topics:
        module = importlib.import_module(f"benchmarks.workloads.{topic}")
        chosen = [(number, each) for number, each in enumerate(module.WORKLOADS) if options.k in each.name]
        if chosen:
            print(f"\n### {(module.__doc__ or topic).splitlines()[0].rstrip('.')}\n")
            print_row(*COLUMNS)
            print_row("---", "---", *["---:"] * 5, "---")
        for number, workload in chosen:
            report(topic, number, workload, not options.no_peers)


if __name__ == "__main__":
    main()
