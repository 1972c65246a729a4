"""Run braincfg and its peers side by side, each in a fresh process, and print Markdown tables."""

from __future__ import annotations

import argparse
import importlib
import json
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import workloads
from benchmarks.measure import OURS
from benchmarks.workloads import Workload

ROOT = Path(__file__).parent.parent
COLUMNS = (
    "workload", "library", "synapses", "first call", "warm", "ns per synapse", "peak memory", "braincfg is",
)  # fmt: skip


def run_alone(topic: str, number: int, contender: str) -> dict[str, float] | str:
    """The contender's figures, or the last line of its error."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "figures.json")
        command = [sys.executable, "-m", "benchmarks.measure", topic, str(number), contender, str(answer)]
        process = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        if answer.exists():
            return json.loads(answer.read_text())
    return (process.stderr.strip().splitlines() or [f"exit status {process.returncode}"])[-1]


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
    ours = run_alone(topic, number, OURS)
    for contender in (OURS, *(workload.peers if with_peers else ())):
        figures = ours if contender == OURS else run_alone(topic, number, contender)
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
            comparison(contender, figures, ours),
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
