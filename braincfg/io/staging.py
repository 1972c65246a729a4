"""Writing files and folders atomically, and making names safe to use as file names."""

from __future__ import annotations

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from braincfg.core.errors import StorageError
from braincfg.store.folder import RECORD, REPLACE, check_vacant, flush, remove, replacing, staging, writing

Names = dict[str, str]  # from the names of populations or projections to those of their files

_SWAP = "braincfg-export-interrupted"  # this folder is left behind only if the process is killed
_TABLES = ("populations", "projections")
ENTRIES = {"sonata": ("circuit_config.json", "network", "components"), "csv": _TABLES, "parquet": _TABLES}
_LONGEST_NAME = 100
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # Windows reserves them as file names


def safe_names(names: Iterable[str]) -> Names:
    """Map each name to a file name of letters, digits, ``_`` and ``-``. No two differ only in case."""
    plain = {name: unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode() for name in names}
    stems = {name: re.sub(r"[^\w-]", "_", text)[:_LONGEST_NAME] or "_" for name, text in plain.items()}
    safe: Names = {}
    taken: set[str] = set()
    for name in sorted(stems, key=lambda name: stems[name] != name):  # names that are already safe choose first
        candidate, number = stems[name], 1
        while candidate.lower() in taken or _DEVICES.fullmatch(candidate):
            number += 1
            candidate = f"{stems[name]}_{number}"
        safe[name] = candidate
        taken.add(candidate.lower())
    return safe


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 with Unix line ends, so that an export is the same on every system."""
    path.write_bytes(text.encode())


@contextmanager
def staged_file(destination: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename it to `destination` if the block succeeds."""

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
    """Yield a temporary folder for an export, and move its contents to `destination` if the block succeeds.

    It replaces only an earlier export, and leaves other files alone.
    """
    if os.path.lexists(destination) and not destination.is_dir():
        raise StorageError(f"{destination} is a file, and an export is a folder.")
    with writing(destination):
        _clean_up_swap(destination)
        _entries_to_replace(destination, format, overwrite)
        with staging(destination) as stage:
            (stage / "new").mkdir()
            yield stage / "new"
            flush(stage)
            if destination.exists():
                _swap(stage, destination, format, overwrite)
            else:
                (stage / "new").rename(destination)


def _recorded_entries(folder: Path) -> list[str]:
    """The entries of the export whose record is in `folder`, the record first; none if there is no record."""
    try:
        return [RECORD, *ENTRIES[json.loads((folder / RECORD).read_bytes())["format"]]]
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, KeyError, TypeError):
        return []


def _entries_to_replace(destination: Path, format: str, overwrite: bool) -> list[str]:
    """The entries of an earlier export in `destination`. It raises if the new export may not be written there."""
    earlier = _recorded_entries(destination)
    if not overwrite:
        if earlier:
            raise StorageError(f"{destination} already holds an export. {REPLACE}")
        check_vacant(destination, None, allow_other_files=False)
    for name in (RECORD, *ENTRIES[format]):
        if name not in earlier and os.path.lexists(destination / name):
            raise StorageError(f"{destination / name} is in the way, and is no part of an earlier export. Move it.")
    return [name for name in earlier if os.path.lexists(destination / name)]


def _swap(stage: Path, destination: Path, format: str, overwrite: bool) -> None:
    """Replace the export in `destination` with ``stage/new``, in steps that `_clean_up_swap` can undo."""
    earlier, swap = _entries_to_replace(destination, format, overwrite), destination / _SWAP
    (stage / "old").mkdir()
    stage.rename(swap)  # a killed run's stage gets deleted, so the old export must never be inside one
    try:
        # The record is moved out first and moved in last, so a folder that has a record holds a complete export.
        for name in earlier:
            (destination / name).rename(swap / "old" / name)
        for name in (*ENTRIES[format][::-1], RECORD):
            (swap / "new" / name).rename(destination / name)
    finally:
        _clean_up_swap(destination)


def _clean_up_swap(destination: Path) -> None:
    """Remove the folder of a swap. If the new export is not completely in place, restore the old one first."""
    swap = destination / _SWAP
    old, new = swap / "old", swap / "new"
    if any(map(Path.is_symlink, (swap, old, new))):
        raise StorageError(f"{swap} is in the way, and is no part of an earlier export. Move it.")
    if arriving := _recorded_entries(new):
        for name in arriving:
            if not os.path.lexists(new / name) and os.path.lexists(destination / name):
                (destination / name).rename(new / name)
        for name in sorted(os.listdir(old), key=RECORD.__eq__):
            (old / name).rename(destination / name)
        (new / RECORD).unlink()
    remove(destination, [_SWAP])
