"""Opening a saved network, whole or in shards."""

from __future__ import annotations

import copy
import dataclasses
import functools
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from braincfg.conn.engine.build import gathered
from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import StorageError, warn
from braincfg.core.memory import check_memory
from braincfg.core.types import PathLike
from braincfg.core.units import Values
from braincfg.results.bands import Submatrix
from braincfg.results.result import ConnectionResult
from braincfg.store.arrays import ArrayFile
from braincfg.store.exported import read_export
from braincfg.store.folder import MANIFEST, RECORD, ShardSet, as_path, shard_sets
from braincfg.store.manifest import Manifest, Part
from braincfg.store.network import Network
from braincfg.store.parts import blocks_in, cover_once, in_order, share_rows

_MOST_MAPPED = 32  # each map holds a file open, and a process may open only so many
_MOST_LISTED = 20


def load(path: PathLike, *, check: bool = True, shards: int = 1, shard: int = 0) -> Network:
    """Open a saved network, or a complete set of shards. Its synapses stay on disk, memory-mapped.

    Nothing is imported, instantiated or unpickled, so a network from anywhere is safe to open. A projection that
    spans several shards is joined in memory when you ask for it. The folder of an export, in any format, is read into
    memory whole.

    Args:
        path: The folder of the network or the export.
        check: Whether to read every array once and compare its checksum. Otherwise only the arrays' headers and
            lengths are checked, which takes the same time at any size.
        shards: The number of shards that were saved with ``split="targets"``, to open only one of them.
        shard: That one, counted from 0. The network then has all the synapses onto that shard's targets, and no
            config. The other shards need not be there.

    Raises:
        StorageError: There is no network, a shard is missing, or an array is damaged. The message names it.

    Examples:
        >>> import braincfg
        >>> network = braincfg.Network({"ring": braincfg.conn.Ring(1)(5)})
        >>> braincfg.load(network.save("ring")) == network
        True
    """
    folder = as_path("path", path)
    shard, shards = checks.shard_among(shard, shards)
    if shards > 1:
        manifests = [_one_shard(folder, shard, shards)]
    elif folder.name == RECORD and folder.is_file():
        return read_export(folder.parent)
    elif _is_export(folder):
        return read_export(folder)
    else:
        manifests = find_manifests(path)
    for manifest in manifests:
        for _, error in manifest.damage(contents=check):
            raise error
    return SavedNetwork(manifests)


def _is_export(folder: Path) -> bool:
    return os.path.isfile(folder / RECORD) and not os.path.lexists(folder / MANIFEST) and not shard_sets(folder)


def find_manifests(path: PathLike) -> list[Manifest]:
    """The manifest of the network in `path`, or those of all its shards."""
    folder = as_path("path", path)
    folder = folder.parent if folder.name == MANIFEST and folder.is_file() else folder
    if not folder.is_dir():
        why = "that is a file, and a network is a folder" if folder.exists() else "the folder does not exist"
        raise StorageError(f"There is no saved network at {folder}: {why}.")
    sets = _sets_in(folder)
    unfinished = {each: found for each, found in sets.items() if len(found) < each.shards}
    choices = [[folder / each.name(shard) for shard in range(each.shards)] for each in sets if each not in unfinished]
    if os.path.lexists(folder / MANIFEST):
        choices.insert(0, [folder])
    if unfinished:
        problem = _describe_missing(*max(unfinished.items(), key=lambda item: len(item[1])))
        if not choices:
            raise StorageError(f"The network in {folder} is incomplete: {problem}. Build the rest into that folder.")
        warn(f"Opening the complete network in {folder}. Another there is unfinished: {problem}.")
    if not choices and _is_export(folder):
        raise StorageError(f"{folder} holds an export, which has no config or checksums. Give the saved network.")
    if not choices:
        raise StorageError(f"There is no saved network in {folder}: it has no {MANIFEST} and no shards.")
    # Two networks are complete only if an overwrite was killed before it had removed the old one. Take the newer.
    chosen = max(choices, key=_time_finished)
    manifests = [Manifest(folder)] if chosen == [folder] else _manifests_of_shards(chosen)
    if chosen == [folder] and manifests[0].shard is not None:
        raise StorageError(f"{folder} is one shard of a network. Open the folder that holds all of them.")
    return manifests


def _sets_in(folder: Path) -> dict[ShardSet, set[int]]:
    try:
        return shard_sets(folder)
    except OSError as error:
        raise StorageError(f"Cannot read {folder}: {error.strerror}.") from error


def _one_shard(folder: Path, shard: int, shards: int) -> Manifest:
    """The manifest of one shard that holds all the synapses onto its targets."""
    sets = _sets_in(folder)
    remedy = f'Save it with shards={shards}, shard={shard} and split="targets".'
    places = [folder / each.name(shard) for each, found in sets.items() if each.shards == shards and shard in found]
    if not places:
        raise StorageError(f"There is no shard {shard} of {shards} in {folder}. {remedy}")
    if len(sets) + os.path.lexists(folder / MANIFEST) > 1:  # processes could each open a shard of another one
        raise StorageError(f"{folder} holds more than one network. Finish the one that is to replace the other.")
    (manifest,) = _manifests_of_shards(places)
    if manifest.split != "targets" or manifest.shard != [shard, shards]:
        raise StorageError(f"{places[0]} does not hold all the synapses onto the targets of shard {shard}. {remedy}")
    return manifest


def _manifests_of_shards(places: list[Path]) -> list[Manifest]:
    if links := [each for each in places if each.is_symlink()]:
        raise StorageError(f"The shard {links[0]} is a link, which could lead outside the network's folder.")
    manifests = [Manifest(places[0])]
    for place in places[1:]:
        manifests.append(Manifest(place))
        manifests[-1].forget_outline()
    return manifests


def _time_finished(folders: list[Path]) -> float:
    manifests = [each / MANIFEST for each in folders]
    return max(each.stat().st_mtime_ns for each in manifests) if all(map(Path.exists, manifests)) else 0


def _describe_missing(shards: ShardSet, found: set[int]) -> str:
    missing = (str(shard) for shard in range(shards.shards) if shard not in found)
    listed, count = ", ".join(itertools.islice(missing, _MOST_LISTED)), shards.shards - len(found)
    if count == 1:
        return f"shard {listed} of {shards.shards} is missing"
    more = f" and {count - _MOST_LISTED:,} more" if count > _MOST_LISTED else ""
    return f"shards {listed}{more} of {shards.shards} are missing"


class SavedNetwork(Network):
    """A network on disk. It opens a projection on request, and joins one that spans shards in memory."""

    def __init__(self, manifests: Sequence[Manifest]) -> None:
        self.manifests = manifests
        self.outline = manifests[0].outline()
        self._only_shard = manifests[0].shard if len(manifests) == 1 else None
        if self._only_shard:  # the config gives more synapses than these
            self.outline = dataclasses.replace(self.outline, config=None)
        self.path = manifests[0].network_folder
        self._parts = {name: self._parts_of(name) for name in self.outline.ends}
        self._cached = functools.lru_cache(_MOST_MAPPED)(self._open)
        self._metadata: dict[str, dict[str, Any]] = {}  # users may write to it, so it outlives the cached results

    def _parts_of(self, name: str) -> list[Part]:
        parts = in_order([each.parts[name] for each in self.manifests if name in each.parts])
        is_whole = len(self.manifests) == 1 or cover_once(parts, self.outline.ends[name].shape)
        if not parts or not is_whole or len({(part.shape, *_value_kinds(part)) for part in parts}) > 1:
            raise StorageError(f"The parts of projection {name!r} in {self.path} do not add up to all of it.")
        return parts

    def _open(self, name: str) -> ConnectionResult:
        parts, head = self._parts[name], self.head(name)
        if len(parts) > 1:
            remedy = "Join the shards on disk with task=merge, or stream it with network.blocks(name)."
            check_memory(self.nbytes(name), f"Joining the shards of {name!r}", remedy)
        rows = self.rows(name)
        if share_rows(parts):
            indptr, targets, weights, delays = gathered(self.blocks(name), rows, self.n_synapses(name))
            result = head.with_synapses(rows, indptr, targets, weights=weights, delays=delays)
        else:
            offsets = [part.checked_offsets(part.offsets.mapped()) for part in parts]
            indptr = offsets[0] if len(parts) == 1 else np.cumsum(np.concatenate([[0], *map(np.diff, offsets)]))
            values = {role: _joined([part.values[role] for part in parts]) for role in parts[0].values}
            result = head.with_synapses(rows, indptr, _joined([part.targets for part in parts]).data, **values)
        return result.sharing_metadata(self._metadata.setdefault(name, result.metadata))

    def __getitem__(self, name: str) -> ConnectionResult:
        return self._cached(self._known(name))

    def head(self, name: str) -> ConnectionResult:
        head = self._parts[self._known(name)][0].head()
        return copy.copy(head.sharing_metadata(self._metadata[name])) if name in self._metadata else head

    def rows(self, name: str) -> range:
        parts = self._parts[self._known(name)]
        return range(parts[0].rows.start, parts[-1].rows.stop)

    def blocks(self, name: str, rows: range | None = None) -> Iterator[Block]:
        """Yield a projection's synapses in order, or only those of the sources `rows`, in bounded memory."""
        parts, saved = self._parts[self._known(name)], self.rows(name)
        rows = checks.window("rows", rows, parts[0].shape[0])
        return blocks_in(parts, saved[max(rows.start - saved.start, 0) : max(rows.stop - saved.start, 0)])

    def _submatrix(self, name: str, corner: tuple[int, int]) -> Submatrix:
        def read(rows: range) -> Block:
            return Block.join(list(self.blocks(name, rows)))

        return Submatrix(corner, self.rows(name), self.n_synapses(name), self.head(name).receptor, lambda rows: read)

    def n_synapses(self, name: str | None = None) -> int:
        return sum(part.targets.size for each in self._named(name) for part in self._parts[each])

    def nbytes(self, name: str | None = None) -> int:
        return sum(array.nbytes for each in self._named(name) for part in self._parts[each] for array in part.arrays)

    def __reduce__(self) -> tuple:
        """Pickle only the path and the metadata, so that another process opens the same files."""
        shard, shards = self._only_shard or (0, 1)
        opener = functools.partial(load, check=False, shards=shards, shard=shard)
        return opener, (self.path,), {"_metadata": copy.deepcopy(self._metadata)}


def _joined(arrays: list[ArrayFile]) -> Values:
    """Concatenate one array from each shard. A single array stays memory-mapped, and a constant stays one."""
    first = arrays[0]
    is_single = len(arrays) == 1 or not first.shape
    return Values(first.mapped() if is_single else np.concatenate([each.mapped() for each in arrays]), first.unit)


def _value_kinds(part: Part) -> list[tuple]:
    return [(role, array.dtype, len(array.shape), str(array.unit)) for role, array in part.values.items()]
