"""Streaming a network to disk, so that it appears whole or not at all."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self

import numpy as np

from braincfg.conn.engine.build import Build
from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import InvalidTypeError, InvalidValueError, StorageError
from braincfg.core.neurons import Neurons
from braincfg.core.spec import to_plain
from braincfg.core.types import PathLike
from braincfg.core.units import Values, as_values, format_unit
from braincfg.results.result import ConnectionResult
from braincfg.store import folder
from braincfg.store.arrays import ArrayWriter, Pack, PackedWriter
from braincfg.store.manifest import FORMAT, LABEL_KINDS, checksum, version_of
from braincfg.store.outline import MANY_PROJECTIONS, Outline, digest
from braincfg.store.paths import as_saved, with_paths
from braincfg.store.summary import Summary

Entry = dict[str, Any]  # a part of the manifest
Progress = Callable[[int], None] | None  # called with the number of synapses in each finished block
_MOST_UNSYNCED = 32  # files that may stay open while they wait for fsync


class Writer:
    """Saves a network one block at a time. It appears in `path` when the ``with`` block ends without an error.

    ```py
    with Writer(path, outline) as writer:
        for name, build in builds.items():
            summary = writer.write(name, build)
    ```

    Args:
        path: The network's folder.
        outline: The whole network's outline, also for a shard.
        overwrite: Replace a network that is there, and accept a folder that holds other files, which stay.
        shard: Which of `shards` parts this is. A shard writes any window of any of the projections.
        shards: The number of parts. They share `path` and need no lock.
        split: How the shards divide the projections. Only under ``"sources"`` do all parts have all their targets.
        nbytes: The expected size, to refuse at once what cannot fit on the disk.
    """

    def __init__(
        self,
        path: PathLike,
        outline: Outline,
        *,
        overwrite: bool = False,
        shard: int = 0,
        shards: int = 1,
        split: folder.Split = "sources",
        nbytes: float = 0,
    ) -> None:
        self.path, self.outline = folder.as_path("path", path), outline
        self._overwrite = checks.flag("overwrite", overwrite)
        self._shard, shards = checks.shard_among(shard, shards)
        with folder.writing(self.path):
            self._set = folder.shard_set_of(outline, self.path, shards, split) if shards > 1 else None
        self._split = {} if self._set is None or split == "sources" else {"split": split}
        self._destination = self.path / self._set.name(self._shard) if self._set else self.path
        self._config = with_paths(to_plain("config", outline.config), lambda each: as_saved(each, self.path))
        self._projections: dict[str, Entry] = {}
        self._shared: dict[str, Entry] = {}
        self._numbers = {name: number for number, name in enumerate(outline.ends)}
        self._is_packed = max(len(outline.ends), len(outline.populations)) > MANY_PROJECTIONS
        self._packs: dict[str, Pack] = {}
        self._pending: list[tuple[ArrayWriter, Future[None]]] = []
        with folder.writing(self.path):
            if self.path.exists() and not self.path.is_dir():
                raise StorageError(f"{self.path} is a file, and a network is saved as a folder. Choose another name.")
            if not overwrite:
                folder.check_vacant(self.path, self._set, allow_other_files=False)
            folder.check_disk(self.path, nbytes)
            self._old = folder.network_entries(self.path)

    def __enter__(self) -> Self:
        with folder.writing(self.path):
            self._stage = folder.new_stage(self._destination)
            (self._stage / "arrays").mkdir()
        self._syncer = ThreadPoolExecutor(1, thread_name_prefix="braincfg-sync")
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                with folder.writing(self.path):
                    self._commit()
        finally:
            self._syncer.shutdown(cancel_futures=True)
            for array in (*(each for each, _sync in self._pending), *self._packs.values()):
                array.abandon()
            folder.remove(self._stage.parent, [self._stage.name])

    def write(self, name: str, build: Build, progress: Progress = None) -> Summary:
        """Draw a projection, or its window, and write it block by block."""
        head = build.result(np.zeros(len(build.rows) + 1, np.int32), np.empty(0, np.int32), None, None)
        summary = self.write_blocks(name, head, build.blocks(), progress)
        summary.cols = build.cols
        if self._split:
            self._projections[name]["cols"] = [build.cols.start, build.cols.stop]
        return summary

    def write_blocks(
        self, name: str, head: ConnectionResult, blocks: Iterable[Block], progress: Progress = None
    ) -> Summary:
        """Write consecutive blocks, at least one. `head` gives the sizes, seed, positions, labels and metadata."""
        self.outline.check_shape(name, head.shape)
        if name in self._projections:
            raise InvalidValueError(f"Projection {name!r} was written already.")
        # The number keeps file names distinct even on a disk that ignores case. The name is only for people.
        stem = f"{self._numbers[name]:03d}-{re.sub('[^A-Za-z0-9_]+', '_', name)[:40]}"
        entry: Entry = {
            "seed": head.seed,
            "model_type": head.model_type,
            "metadata": _plain_metadata(name, head.metadata),
            "pre": self._neurons(head.pre_neurons),
            "post": self._neurons(head.post_neurons),
        }
        summary, columns, first = Summary(head.shape), dict[str, ArrayWriter | PackedWriter](), None
        try:
            for block in blocks:
                if first is not None and (block.rows.start != summary.rows.stop or _kinds(block) != _kinds(first)):
                    raise InvalidValueError(f"The blocks of {name!r} must be consecutive, with values of one kind.")
                with folder.writing(self.path):
                    self._append(stem, columns, block, summary.synapses)
                first = block if first is None else first
                summary.add(block)
                if progress is not None:
                    progress(len(block))
            if first is None:
                raise InvalidValueError(f"Projection {name!r} needs at least one block, which may be empty.")
            entry["rows"] = [summary.rows.start, summary.rows.stop]
            entry |= {column: self._finish(columns[column]) for column in ("indptr", "post_indices")}
            for column, values in _values(first).items():
                shape = () if values.is_constant else None
                entry[column] = self._finish(columns[column], shape) | {"unit": format_unit(values.unit)}
        except BaseException:
            self._syncer.shutdown(cancel_futures=True)
            for array in columns.values():
                array.abandon()
            raise
        self._projections[name] = entry
        return summary

    def _append(self, stem: str, columns: dict[str, ArrayWriter | PackedWriter], block: Block, before: int) -> None:
        is_first = not columns
        pieces = {
            "indptr": block.offsets[0 if is_first else 1 :] + before,
            "post_indices": block.targets.astype(np.int32, copy=False),
        }
        pieces |= {name: each.data for name, each in _values(block).items() if is_first or not each.is_constant}
        for column, piece in pieces.items():
            if is_first:
                columns[column] = self._begin(f"{stem}.{column}.npy", column, piece.dtype)
            columns[column].append(piece)

    def _begin(self, file: str, pack: str, dtype: np.dtype) -> ArrayWriter | PackedWriter:
        """Start an array in a `file` of its own or, if there are many, in `pack`."""
        if not self._is_packed:
            return ArrayWriter(self._stage / "arrays" / file, dtype)
        if pack not in self._packs:
            self._packs[pack] = Pack(self._stage / "arrays" / f"{pack}.npy")
        return PackedWriter(self._packs[pack], dtype)

    def _finish(self, array: ArrayWriter | PackedWriter, shape: tuple[int, ...] | None = None) -> Entry:
        """Complete an array. For a file, a background thread waits for fsync while the next projection is drawn."""
        if isinstance(array, PackedWriter):
            return array.finish(shape)
        with folder.writing(self.path):
            entry = array.finish(shape)
            self._pending.append((array, self._syncer.submit(array.sync)))
            if len(self._pending) > _MOST_UNSYNCED:
                self._pending.pop(0)[1].result()
        return entry

    def _whole_array(self, role: str, array: np.ndarray) -> Entry:
        """Write an array once, however many populations and projections have it."""
        contents = hashlib.sha256(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data).hexdigest()
        file = f"{role}-{digest([contents, array.dtype.str, array.shape])}.npy"
        if file not in self._shared:
            with folder.writing(self.path), contextlib.ExitStack() as on_error:
                writer = self._begin(file, "neurons", array.dtype)
                on_error.callback(writer.abandon)
                writer.append(array)
                self._shared[file] = self._finish(writer, array.shape)
                on_error.pop_all()
        return self._shared[file]

    def _neurons(self, neurons: Neurons) -> Entry:
        entry: Entry = {"size": neurons.size}
        for role, lengths in (("positions", neurons.positions), ("period", neurons.period)):
            if lengths is not None:
                data, unit = as_values(role, lengths)
                entry[role] = self._whole_array(role, np.asarray(data, np.float64)) | {"unit": format_unit(unit)}
        if neurons.labels is not None:
            labels = np.asarray(neurons.labels)
            if labels.dtype.kind not in LABEL_KINDS:
                raise InvalidTypeError(f"Labels must be text or numbers to be saved, but are {labels.dtype}.")
            entry["labels"] = self._whole_array("labels", labels)
        for name, (data, unit) in neurons.attributes.columns.items():
            array = self._whole_array("attribute", data)
            entry.setdefault("attributes", {})[name] = array | (
                {"unit": format_unit(unit)} if data.dtype.kind == "f" else {}
            )
        return entry

    def _manifest(self) -> Entry:
        outline = self.outline
        if self._set is None and (absent := [name for name in outline.ends if name not in self._projections]):
            raise InvalidValueError(f"The network was not saved, since projection {absent[0]!r} was never written.")
        populations = {name: self._neurons(neurons) for name, neurons in outline.populations.items()}
        projections = {
            name: {
                "pre": ends.pre,
                "post": ends.post,
                "pre_range": [ends.pre_range.start, ends.pre_range.stop],
                "post_range": [ends.post_range.start, ends.post_range.stop],
                "synapses": self._projections.get(name),
            }
            for name, ends in outline.ends.items()
        }
        packs = {self._finish(pack)["file"]: pack.length for pack in self._packs.values()}
        entries = {
            "name": outline.name,
            "seed": outline.seed,
            "versions": dict(outline.versions),
            "shard": self._set and [self._shard, self._set.shards],
            **self._split,
            "arrays": f"arrays-{digest([populations, projections])}",
            **({"packs": packs} if packs else {}),
            "config": self._config,
            "populations": populations,
            "projections": projections,
        }
        return {"format": FORMAT, "version": version_of(entries), **entries}

    def _commit(self) -> None:
        manifest = self._manifest()
        for _array, sync in self._pending:
            sync.result()
        (self._stage / "arrays").rename(self._stage / manifest["arrays"])
        with (self._stage / folder.MANIFEST).open("w", encoding="ascii", newline="\n") as file:
            spacing: Entry = {"separators": (",", ":")} if self._is_packed else {"indent": 1}
            file.write(json.dumps(manifest | {"checksum": checksum(manifest)}, **spacing) + "\n")
            file.flush()
            os.fsync(file.fileno())
        # A shard's name determines its contents, so an existing one is equal or damaged, and may be replaced.
        folder.commit(self._stage, manifest["arrays"], self._destination, replace=self._overwrite or bool(self._set))
        if self._set is None:
            folder.remove(self.path, set(self._old) - {folder.MANIFEST, manifest["arrays"]})
        elif self._overwrite and len(folder.shard_sets(self.path)[self._set]) == self._set.shards:
            own = set(map(self._set.name, range(self._set.shards)))
            folder.remove(self.path, [name for name in self._old if name not in own])


def _values(block: Block) -> dict[str, Values]:
    return {name: each for name, each in (("weights", block.weights), ("delays", block.delays)) if each is not None}


def _kinds(block: Block) -> dict[str, tuple]:
    """The unit, type and constant of a block's weights and delays. All blocks of a projection must agree in them."""
    return {
        name: (format_unit(each.unit), each.data.dtype, each.data.tobytes() if each.is_constant else None)
        for name, each in _values(block).items()
    }


def _plain_metadata(name: str, metadata: Entry) -> Entry:
    plain = to_plain(f"The metadata of {name!r}", metadata)
    try:
        json.dumps(plain)
    except TypeError as error:
        raise InvalidTypeError(f"The metadata of {name!r} cannot be saved: its {error}.") from None
    return plain
