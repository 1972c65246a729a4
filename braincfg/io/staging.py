"""Files and folders that appear whole or not at all, under names that stay inside them."""

from __future__ import annotations

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from braincfg.core.errors import StorageError
from braincfg.store.folder import REPLACE, check_vacant, flush, remove, replacing, staging, writing

RECORD = "braincfg-export.json"
_SWAP = "braincfg-export-interrupted"  # outlives an export only if that is killed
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
def staged_file(destination: Path, overwrite: bool) -> Iterator[Path]:
    """A path to write, which then becomes `destination`."""

    def check() -> None:
        if destination.is_dir():
            raise StorageError(f"{destination} is a folder, and an edge list is a file.")
        if os.path.lexists(destination) and not overwrite:
            raise StorageError(f"{destination} exists. Choose another name, or pass overwrite=True.")

    check()
    with writing(destination), replacing(destination) as partial:
        yield partial
        check()


@contextmanager
def staged_folder(destination: Path, format: str, overwrite: bool) -> Iterator[Path]:
    """A folder to write an export into. It replaces only an earlier export, and leaves other files alone."""
    if os.path.lexists(destination) and not destination.is_dir():
        raise StorageError(f"{destination} is a file, and an export is a folder.")
    with writing(destination):
        _settle(destination)
        _replaced(destination, format, overwrite)
        with staging(destination) as stage:
            (stage / "new").mkdir()
            yield stage / "new"
            flush(stage)
            if destination.exists():
                _swap(stage, destination, format, overwrite)
            else:
                (stage / "new").rename(destination)


def _recorded(folder: Path) -> list[str]:
    """The entries of the export whose record is in `folder`, the record first; none if there is no record."""
    try:
        return [RECORD, *ENTRIES[json.loads((folder / RECORD).read_bytes())["format"]]]
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, KeyError, TypeError):
        return []


def _replaced(destination: Path, format: str, overwrite: bool) -> list[str]:
    """The entries of an earlier export in `destination`. Raises if the new one may not go there."""
    earlier = _recorded(destination)
    if not overwrite:
        if earlier:
            raise StorageError(f"{destination} already holds an export. {REPLACE}")
        check_vacant(destination, None, allow_other_files=False)
    for name in (RECORD, *ENTRIES[format]):
        if name not in earlier and os.path.lexists(destination / name):
            raise StorageError(f"{destination / name} is in the way, and is no part of an earlier export. Move it.")
    return [name for name in earlier if os.path.lexists(destination / name)]


def _swap(stage: Path, destination: Path, format: str, overwrite: bool) -> None:
    """Exchange the export in `destination` for ``stage/new``, such that `_settle` can undo it from any point."""
    earlier, swap = _replaced(destination, format, overwrite), destination / _SWAP
    (stage / "old").mkdir()
    stage.rename(swap)  # a stage is cleared away after a kill, so the old export must never lie in one
    try:
        # The record leaves first and arrives last, so it is never there beside a part of an export.
        for name in earlier:
            (destination / name).rename(swap / "old" / name)
        for name in (*ENTRIES[format][::-1], RECORD):
            (swap / "new" / name).rename(destination / name)
    finally:
        _settle(destination)


def _settle(destination: Path) -> None:
    """Clear a swap away. Unless the new export has arrived whole, the old one is put back first."""
    swap = destination / _SWAP
    old, new = swap / "old", swap / "new"
    if any(map(Path.is_symlink, (swap, old, new))):
        raise StorageError(f"{swap} is in the way, and is no part of an earlier export. Move it.")
    if arriving := _recorded(new):
        for name in arriving:
            if not os.path.lexists(new / name) and os.path.lexists(destination / name):
                (destination / name).rename(new / name)
        for name in sorted(os.listdir(old), key=RECORD.__eq__):
            (old / name).rename(destination / name)
        (new / RECORD).unlink()
    remove(destination, [_SWAP])
