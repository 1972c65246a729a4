"""A sweep's folders and its ``summary.csv``.

Jobs may run on other machines, so they communicate through the sweep's folder. The launching process writes there
which keys vary, each job writes its rows to a file of its own, and the launching process joins those at the end.
"""

from __future__ import annotations

import contextlib
import csv
import hashlib
import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydra.conf import HydraConf
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from braincfg.circuit.config.loading import as_typed
from braincfg.cli import settings
from braincfg.cli.failures import failures
from braincfg.core.display import counted
from braincfg.core.errors import BraincfgError
from braincfg.store.folder import replacing
from braincfg.tables.escapes import escaped

Row = dict[str, object]  # one line of summary.csv, by column

_NOTES = ".jobs"
_LONGEST_FOLDER_NAME = 120
_started: list[tuple[Path, Path]] = []  # (the sweep's folder, its summary's folder), in the launching process


def _raw_out(config: DictConfig) -> str:
    return str(OmegaConf.to_container(config)["out"] or "")  # type: ignore[index, call-overload]


def _naming_keys(swept: list[str], out: str) -> list[str]:
    """The swept keys that go into a job's folder name: all but ``shard``, ``out`` and those that ``out`` uses."""
    return [key for key in swept if key not in ("shard", "out") and f"${{{key}}}" not in out]


class SweepStart(Callback):
    """A Hydra callback that records which keys a sweep varies, since a job sees only its own values."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        parameters = OmegaConf.to_container(config.hydra.sweeper).get("params") or {}  # type: ignore[union-attr]
        lines = [*(f"{key}={values}" for key, values in parameters.items()), *as_typed(config.hydra.overrides.task)]
        overrides = {each.get_key_element(): each for each in OverridesParser.create().parse_overrides(lines)}
        swept = [key for key, override in overrides.items() if override.is_sweep_override()]
        directory, out = Path(config.hydra.sweep.dir).absolute(), _raw_out(config)
        shutil.rmtree(directory / _NOTES, ignore_errors=True)
        (directory / _NOTES).mkdir(parents=True)
        (directory / _NOTES / "swept").write_text(json.dumps(swept))
        swept = [key.lstrip("+") for key in swept]
        varies = "out" in swept or any(f"${{{key}" in out for key in swept)
        holds_the_jobs = out and not varies and _naming_keys(swept, out)
        _started.append((directory, Path(config.out).expanduser().absolute() if holds_the_jobs else directory))


class SweepJob:
    """One job of a sweep.

    Attributes:
        directory: The sweep's folder.
        folder_name: The name of its folder within ``out``, which is empty if the jobs differ in shard alone.
    """

    def __init__(self, hydra: DictConfig | HydraConf, config: DictConfig) -> None:
        self.directory, self._number = Path(hydra.runtime.cwd, hydra.sweep.dir), hydra.job.num
        swept = json.loads((self.directory / _NOTES / "swept").read_text())
        given = dict(line.partition("=")[::2] for line in as_typed(hydra.overrides.task))
        typed = {key.lstrip("+"): re.sub(r"^'(.*)'$|\\(?=\W)", r"\1", value) for key, value in given.items()}
        self._values = {key.lstrip("+"): typed[key.lstrip("+")] for key in swept}
        self._settings = settings.of_job(typed, hydra.runtime.choices, config)
        # No '=' or ',', so that the name can be typed after from= in any Hydra app.
        name = "_".join(f"{key}-{self._values[key]}" for key in _naming_keys(list(self._values), _raw_out(config)))
        self.folder_name = re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII)[-_LONGEST_FOLDER_NAME:]
        if self.folder_name != name:
            self.folder_name += f"-{hashlib.blake2b(name.encode(errors='replace'), digest_size=4).hexdigest()}"

    def record(self, rows: list[Row]) -> None:
        rows = [{"job": self._number} | self._values | row for row in rows]
        title = " ".join([str(self._number), *(f"{key}={value}" for key, value in self._values.items())])
        note = self.directory / _NOTES / f"{self._number}.partial"
        note.write_text(json.dumps({"title": title, "rows": rows, "settings": self._settings}, default=str))
        note.replace(note.with_suffix(".json"))


@contextlib.contextmanager
def summarised() -> Iterator[None]:
    """Write the summary of a sweep that runs within the block, also if some of its jobs fail."""
    try:
        yield
    finally:
        while _started:
            _write_summary(*_started.pop())


def _write_summary(directory: Path, folder: Path) -> None:
    files = sorted((directory / _NOTES).glob("*.json"), key=lambda file: int(file.stem))
    notes = [json.loads(file.read_text()) for file in files]
    rows = [{key: _escape_formula(value) for key, value in row.items()} for note in notes for row in note["rows"]]
    if rows:
        path = folder / "summary.csv"
        earlier = _earlier_rows(path, {row.get("folder") for row in rows})
        if earlier is None:
            path, earlier = directory / "summary.csv", []
        for note in notes:
            if note["rows"] and (network := note["rows"][0].get("folder")):
                settings.save(Path(network), note["settings"])
        # By its name, since the sweep's folder may have been moved.
        saved = {name: settings.load(folder / Path(str(name)).name) for name in {row["folder"] for row in earlier}}
        jobs = [saved[row["folder"]] for row in earlier] + [note["settings"] for note in notes for _ in note["rows"]]
        columns = _complete(earlier + rows, jobs)
        with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8", errors="replace") as file:
            writer = csv.DictWriter(file, columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(earlier + rows)
        print(f"Summary of {counted(len(notes), 'job')}: {path}")
    failures.extend(
        BraincfgError(f"Job {note['title']}: {row['error']}")
        for note in notes
        for row in note["rows"]
        if "error" in row
    )
    shutil.rmtree(directory / _NOTES, ignore_errors=True)


def _complete(rows: list[Row], jobs: list[settings.Settings | None]) -> list[str]:
    """Give each row its job's values of the keys that only other sweeps varied. Return the columns, keys first."""
    columns = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    keys = {"job"}
    for row, job in zip(rows, jobs, strict=True):
        for column in columns:
            if job is not None and (value := settings.value(job, column)) is not None:
                keys.add(column)
                if row.get(column) in (None, ""):
                    row[column] = _escape_formula(value)
    return sorted(columns, key=lambda column: column not in keys)


def _earlier_rows(path: Path, rebuilt: set[object]) -> list[Row] | None:
    """The rows of networks that an earlier sweep left in the same place; None if the file is no summary."""
    if not path.exists():
        return []
    with path.open(newline="", encoding="utf-8", errors="replace") as file:
        reader = csv.DictReader(file, restkey="")
        if (reader.fieldnames or [""])[0] != "job":
            return None
        return [row for row in reader if row.get("folder") and row["folder"] not in rebuilt]


def _escape_formula(value: object) -> object:
    """Put an apostrophe before text that starts like a formula, so that a spreadsheet does not run it."""
    is_quantity = isinstance(value, str) and re.fullmatch(r"[+-][\d.]+(e[+-]?\d+)? ?[^\W\d]*", value)
    return escaped(value) if isinstance(value, str) and not is_quantity else value
