"""Files and folders that appear whole or not at all, under names that stay inside them."""

from __future__ import annotations

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from braincfg.core.errors import BraincfgError, StorageError
from braincfg.store.folder import REPLACE, check_vacant, new_stage, remove

RECORD = "braincfg-export.json"
_TABLES = ("populations", "projections")
ENTRIES = {"sonata": ("circuit_config.json", "network", "components"), "csv": _TABLES, "parquet": _TABLES}
_LONGEST_NAME = 100
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # Windows reserves them as file names


def safe_names(names: Iterable[str]) -> dict[str, str]:
    """For each name, one of letters, digits, ``_`` and ``-`` that differs from the others in more than case."""
    plain = {name: unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode() for name in names}
    stems = {name: re.sub(r"[^\w-]", "_", text)[:_LONGEST_NAME] or "_" for name, text in plain.items()}
    safe: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(stems, key=lambda name: stems[name] != name):  # those that are safe keep their own
        candidate, number = stems[name], 1
        while candidate.lower() in taken or _DEVICES.fullmatch(candidate):
            number += 1
            candidate = f"{stems[name]}_{number}"
        safe[name] = candidate
        taken.add(candidate.lower())
    return safe


@contextmanager
def _stage(destination: Path) -> Iterator[Path]:
    stage = None
    try:
        stage = new_stage(destination)
        yield stage
    except OSError as error:
        if isinstance(error, BraincfgError):
            raise
        cause = os.strerror(error.errno) if error.errno else error
        raise StorageError(f"Cannot write {destination}: {cause}. What was there is unchanged.") from error
    finally:
        if stage is not None:
            remove(stage.parent, [stage.name])


def _flush(stage: Path) -> None:
    for file in filter(Path.is_file, stage.rglob("*")):
        with file.open("rb+") as opened:
            os.fsync(opened.fileno())


@contextmanager
def staged_file(destination: Path, overwrite: bool) -> Iterator[Path]:
    """A path to write, which then becomes `destination`."""

    def check() -> None:
        if destination.is_dir():
            raise StorageError(f"{destination} is a folder, and an edge list is a file.")
        if os.path.lexists(destination) and not overwrite:
            raise StorageError(f"{destination} exists. Choose another name, or pass overwrite=True.")

    check()
    with _stage(destination) as stage:
        yield stage / destination.name
        _flush(stage)
        check()
        (stage / destination.name).replace(destination)


@contextmanager
def staged_folder(destination: Path, format: str, overwrite: bool) -> Iterator[Path]:
    """A folder to write an export into. It replaces only an earlier export, and leaves other files alone."""
    if os.path.lexists(destination) and not destination.is_dir():
        raise StorageError(f"{destination} is a file, and an export is a folder.")
    _replaced(destination, format, overwrite)
    with _stage(destination) as stage:
        (stage / "new").mkdir()
        yield stage / "new"
        _flush(stage)
        if not destination.exists():
            (stage / "new").rename(destination)
            return
        # The record leaves first and arrives last, so it is never there beside a part of an export.
        moves = [(destination / name, stage / name) for name in _replaced(destination, format, overwrite)]
        _move_all(moves + [(stage / "new" / name, destination / name) for name in (*ENTRIES[format][::-1], RECORD)])


def _replaced(destination: Path, format: str, overwrite: bool) -> list[str]:
    """The entries of an earlier export in `destination`. Raises if the new one may not go there."""
    try:
        earlier = [RECORD, *ENTRIES[json.loads((destination / RECORD).read_bytes())["format"]]]
    except (OSError, ValueError, KeyError, TypeError):
        earlier = []
    if not overwrite:
        if earlier:
            raise StorageError(f"{destination} already holds an export. {REPLACE}")
        check_vacant(destination, None, allow_other_files=False)
    for name in (RECORD, *ENTRIES[format]):
        if name not in earlier and os.path.lexists(destination / name):
            raise StorageError(f"{destination / name} is in the way, and is no part of an earlier export. Move it.")
    return [name for name in earlier if os.path.lexists(destination / name)]


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
