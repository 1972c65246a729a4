"""Build a circuit, stream it to disk and show what it holds."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Iterator

from rich import progress
from rich.console import Console

from braincfg.circuit import Circuit
from braincfg.circuit.plan import format_degree
from braincfg.cli.job import Job
from braincfg.cli.sweep import Row
from braincfg.core import checks
from braincfg.core.display import counted, printed, text_table
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import format_bytes
from braincfg.core.units import format_unit
from braincfg.store import Summary, check_disk, missing_shards, shard_is_finished, split_in

_TITLES = ("projection", "synapses", "out-degree", "in-degree", "weight", "delay", "size")


def run(job: Job) -> None:
    circuit, folder = job.circuit(), job.destination
    shard, shards = _shard_of(job)
    plan = circuit.plan()
    split = plan.checked_split(job.config.split)
    if shards > 1:
        outline = circuit.outline()
        split = split_in(folder, outline, shards, split)
    windows = plan.shard(shard, shards, split)
    if shards > 1 and not job.overwrite:
        if shard_is_finished(folder, outline, shard, shards, split):
            job.console.print(f"Shard {shard} of {shards} is finished already in {folder}.")
            job.rows = [_identity(job, circuit, name) | {"skipped": True} for name in windows]
            return
        # Check the space for the other missing shards too, or the build would fail only at the last of them.
        check_disk(folder, plan.disk * (len(missing_shards(folder, outline, shards, split)) - 1) / shards)
    with _progress(circuit.name, plan.synapses_in(windows)) as advance:
        summaries = circuit.save(
            folder, overwrite=job.overwrite, shards=shards, shard=shard, progress=advance, split=split
        )
    if job.sweep is not None:
        job.rows = [_identity(job, circuit, name) | _figures(summary) for name, summary in summaries.items()]
    job.console.print(f"{circuit!r}\n{_table(summaries)}")
    if shards == 1:
        job.console.print(f"Saved in {folder}")
    else:
        missing = len(missing_shards(folder, outline, shards, split))
        state = f"The network still needs {counted(missing, 'shard')}." if missing else "The network is complete."
        job.console.print(f"Saved shard {shard} of {shards} in {folder}. {state}")


def _shard_of(job: Job) -> tuple[int, int]:
    shard, shards = job.config.shard, job.config.shards
    if job.config.format is not None:
        raise InvalidValueError("format belongs to task=export. Build first, then export with from=DIR.")
    if shards != 1 and shard is None:
        raise InvalidValueError(f"shards={shards} needs shard=K, from 0. For all, add -m 'shard=range({shards})'.")
    if shards != 1 and job.out is None and job.sweep is None:
        raise InvalidValueError("Shards must meet in one folder. Give each the same out=DIR.")
    return checks.shard_among(shard or 0, shards)


@contextlib.contextmanager
def _progress(name: str, expected: float) -> Iterator[Callable[[int], None]]:
    console = Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,.0f} synapses"),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    if not console.is_terminal:
        yield lambda synapses: None
        return
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(name, total=expected or None)
        yield lambda synapses: bar.advance(task, synapses)


def _degrees(summary: Summary) -> tuple[float, float]:
    return summary.synapses / max(len(summary.rows), 1), summary.synapses / max(len(summary.cols), 1)


def _title(name: str, summary: Summary) -> str:
    """A projection's name, and the window that a shard holds of it."""
    rows, cols = summary.rows, summary.cols
    if len(cols) < summary.shape[1]:
        return f"{name} [:, {cols.start}:{cols.stop}]"
    return name if len(rows) == summary.shape[0] else f"{name} [{rows.start}:{rows.stop}]"


def _table(summaries: dict[str, Summary]) -> str:
    names = printed({name: each.synapses for name, each in summaries.items()})
    lines, total = [_line(name, summaries[name]) for name in names], _sum("total", summaries.values())
    if len(names) == len(summaries):
        return text_table(_TITLES, [*lines, total])
    rest = [each for name, each in summaries.items() if name not in names]
    table = text_table(_TITLES, [*lines, _sum(f"{len(rest):,} more", rest), total])
    return f"{table}\nThese are the {len(names)} largest projections. The page of task=report lists them all."


def _line(name: str, summary: Summary) -> tuple[str, ...]:
    values = (str(moments or "") or "-" for moments in (summary.weight, summary.delay))
    degrees = map(format_degree, _degrees(summary))
    return _title(name, summary), f"{summary.synapses:,}", *degrees, *values, format_bytes(summary.nbytes)


def _sum(title: str, summaries: Collection[Summary]) -> tuple[str, ...]:
    synapses, nbytes = sum(each.synapses for each in summaries), sum(each.nbytes for each in summaries)
    return title, f"{synapses:,}", "", "", "", "", format_bytes(nbytes)


def _identity(job: Job, circuit: Circuit, name: str) -> Row:
    projection = circuit.projections[name]
    return {
        "seed": circuit.seed,
        "folder": str(job.destination.absolute()),
        "projection": name,
        "pre": str(projection.sources),
        "post": str(projection.targets),
    }


def _figures(summary: Summary) -> Row:
    out_degree, in_degree = _degrees(summary)
    figures: Row = {"synapses": summary.synapses, "out_degree": out_degree, "in_degree": in_degree}
    for name, moments in (("weight", summary.weight), ("delay", summary.delay)):
        values = (moments.mean, moments.std, format_unit(moments.unit)) if moments and moments.count else (None,) * 3
        figures |= dict(zip((f"{name}_mean", f"{name}_std", f"{name}_unit"), values, strict=True))
    return figures | {"bytes": summary.nbytes}
