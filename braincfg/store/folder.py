"""The files in a network's folder, and how a new network replaces them atomically.

A save is written into a hidden folder, the stage. If the destination is new, the stage is renamed to it. Otherwise
the arrays move in under a name of their own, and the manifest, which points to them, is replaced last.
"""

from __future__ import annotations

import contextlib
import filecmp
import os
import re
import secrets
import shutil
import socket
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from braincfg.core.errors import InvalidTypeError, StorageError
from braincfg.core.memory import format_bytes
from braincfg.core.types import PathLike
from braincfg.store.outline import Outline, digest

RECORD = "braincfg-export.json"  # what an export has in the place of a manifest
MANIFEST = "manifest.json"
ARRAYS = re.compile(r"arrays-[0-9a-f]{16}")
_SYNCING_THREADS = 8
_SHARD = re.compile(r"shard-(\d{1,9})-of-(\d{1,9})-([0-9a-f]{16})", re.ASCII)
_STAGE = re.compile(r"\.braincfg-partial-([0-9a-f]{16})-(\d{1,9})-\w+", re.ASCII)
_HARMLESS = (".DS_Store", "lost+found")
REPLACE = "Choose another folder, or ask for it with overwrite=True (overwrite=true in the command)."

# How shards divide a projection: always between sources, always between targets, or as its rule is drawn.
Split: TypeAlias = Literal["sources", "targets", "auto"]


class ShardSet(NamedTuple):
    """Identifies the shards of one network. Their folders' names hold both fields, so no file has to be read."""

    shards: int
    identity: str

    def name(self, shard: int) -> str:
        return f"shard-{shard}-of-{self.shards}-{self.identity}"


def as_path(name: str, value: object) -> Path:
    """The argument `name` as an absolute path."""
    if not isinstance(value, str | os.PathLike):
        raise InvalidTypeError(f"{name} must be a path, but got {value!r:.80}.")
    return Path(value).expanduser().absolute()


def shard_set_of(outline: Outline, folder: Path, shards: int, split: Split = "sources") -> ShardSet:
    """The set that a network's shards belong to in `folder`. Each split has a set of its own."""
    if split != "sources":
        return ShardSet(shards, digest([outline.identity, split]))
    # Earlier releases hashed the inputs' paths too. A set that one of them began keeps its name.
    earlier = ShardSet(shards, outline.identity_in_place)
    return earlier if earlier in shard_sets(folder) else ShardSet(shards, outline.identity)


def shard_sets(folder: Path) -> dict[ShardSet, set[int]]:
    """The finished shards in `folder`."""
    found: dict[ShardSet, set[int]] = {}
    for name in _names(folder):
        if (match := _SHARD.fullmatch(name)) and int(match[1]) < int(match[2]):
            found.setdefault(ShardSet(int(match[2]), match[3]), set()).add(int(match[1]))
    return found


def _names(folder: Path) -> list[str]:
    return sorted(os.listdir(folder)) if folder.is_dir() else []


def network_entries(folder: Path) -> list[str]:
    """The names in `folder` that belong to saved networks, the manifest first."""
    names = _names(folder)
    arrays_and_shards = [name for name in names if ARRAYS.fullmatch(name) or _SHARD.fullmatch(name)]
    return [MANIFEST] * (MANIFEST in names) + arrays_and_shards


def check_vacant(folder: Path, own: ShardSet | None, allow_other_files: bool) -> None:
    """Raise if `folder` holds a network other than the shards `own`, or other files."""
    if (folder / MANIFEST).exists():
        raise StorageError(f"{folder} already holds a network, or another {MANIFEST}. {REPLACE}")
    if any(each != own for each in shard_sets(folder)):
        other = " of another config, seed, library version, split or number of shards" if own else ""
        raise StorageError(f"{folder} already holds shards of a network{other}. {REPLACE}")
    if not allow_other_files and not shard_sets(folder):
        ours = (ARRAYS, _SHARD, _STAGE)
        names = (name for name in _names(folder) if not any(pattern.fullmatch(name) for pattern in ours))
        if others := [name for name in names if name not in _HARMLESS]:
            raise StorageError(f"{folder} holds other files, such as {others[0]!r}. {REPLACE}")


def check_disk(path: PathLike, nbytes: float) -> None:
    """Raise `StorageError` unless the disk of `path`, which need not exist yet, has `nbytes` free."""
    folder = as_path("path", path)
    free = shutil.disk_usage(next(each for each in (folder, *folder.parents) if each.exists())).free
    if nbytes > free:
        raise StorageError(
            f"The network would take {format_bytes(nbytes)} in {folder}, and that disk has {format_bytes(free)} "
            "free. Choose another disk, or a smaller network."
        )


@contextlib.contextmanager
def writing(destination: Path, remedy: str = "What was there is unchanged.") -> Iterator[None]:
    """Turn an `OSError` into a `StorageError` that names `destination`."""
    try:
        yield
    except StorageError:
        raise
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise StorageError(f"Cannot write {destination}: {cause}. {remedy}") from error


def new_stage(destination: Path) -> Path:
    """Create a hidden folder on the disk of `destination`, and remove any that killed processes left there."""
    import psutil

    destination.parent.mkdir(parents=True, exist_ok=True)
    host = digest([socket.gethostname(), _process_namespace()])
    for folder in (destination, destination.parent):
        with contextlib.suppress(PermissionError):
            stages = filter(None, map(_STAGE.fullmatch, _names(folder)))
            remove(folder, [each[0] for each in stages if each[1] == host and not psutil.pid_exists(int(each[2]))])
    parent = destination if destination.is_dir() else destination.parent
    stage = parent / f".braincfg-partial-{host}-{os.getpid()}-{secrets.token_hex(4)}"
    stage.mkdir()
    return stage


@contextlib.contextmanager
def staging(destination: Path) -> Iterator[Path]:
    """Yield a `new_stage`, and remove it afterwards."""
    stage = new_stage(destination)
    try:
        yield stage
    finally:
        remove(stage.parent, [stage.name])


def flush(stage: Path) -> None:
    """Wait until every file in `stage` is on the disk."""

    def sync(files: list[str]) -> None:
        for file in files:
            with open(file, "rb+", buffering=0) as opened:
                os.fsync(opened.fileno())

    files = [os.path.join(folder, name) for folder, _, names in os.walk(stage) for name in names]
    with ThreadPoolExecutor(_SYNCING_THREADS) as pool:  # a disk serves several such requests with one write
        list(pool.map(sync, (files[first::_SYNCING_THREADS] for first in range(min(len(files), _SYNCING_THREADS)))))


@contextlib.contextmanager
def replacing(destination: Path) -> Iterator[Path]:
    """Yield a path to write to, and then replace the file `destination` with it atomically."""
    with staging(destination) as stage:
        yield stage / destination.name
        flush(stage)
        (stage / destination.name).replace(destination)


def _process_namespace() -> str:
    """Identify the PID namespace, since containers may share a host name without seeing each other's processes."""
    try:
        return os.readlink("/proc/self/ns/pid")
    except OSError:
        return ""


def commit(stage: Path, arrays: str, destination: Path, *, replace: bool) -> None:
    """Move the network from `stage` to `destination`. `arrays` is the name of the folder that holds its arrays."""
    _sync(stage / arrays)
    _sync(stage)
    if not destination.exists():
        try:
            stage.rename(destination)
        except OSError:
            if not destination.is_dir():  # if it is one, another process has just created it
                raise
        else:
            return _sync(destination.parent)
    if not replace:
        check_vacant(destination, None, allow_other_files=True)
    if (destination / arrays).is_symlink():
        (destination / arrays).unlink()
    # The name is a digest of the contents, so a file that is already there is equal or damaged. An equal one stays,
    # since a loaded network may have it mapped, and not every system replaces a mapped file.
    (destination / arrays).mkdir(exist_ok=True)
    for file in list((stage / arrays).iterdir()):
        if not _is_copy(destination / arrays / file.name, file):
            file.replace(destination / arrays / file.name)
    _sync(destination / arrays)
    _sync(destination)
    if replace or not _link(stage / MANIFEST, destination / MANIFEST):
        (stage / MANIFEST).replace(destination / MANIFEST)
    _sync(destination)


def _is_copy(path: Path, original: Path) -> bool:
    try:
        return not path.is_symlink() and filecmp.cmp(path, original, shallow=False)
    except OSError:
        return False


def _link(source: Path, target: Path) -> bool:
    """Hard-link `target`, and raise if it exists. Return False on a file system without hard links."""
    try:
        os.link(source, target)
    except FileExistsError:
        raise StorageError(f"Another process has saved a network in {target.parent} meanwhile. {REPLACE}") from None
    except OSError:
        return False
    return True


def _sync(folder: Path) -> None:
    with contextlib.suppress(OSError):  # not every system can sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove(folder: Path, names: Iterable[str]) -> None:
    """Delete what is no longer needed, without following links. Another process may be doing the same."""
    for path in (folder / name for name in names):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            with contextlib.suppress(OSError):
                path.unlink()
