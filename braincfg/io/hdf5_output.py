"""Writing HDF5 through h5py's low-level calls. Its usual objects are too slow for thousands of small files."""

from __future__ import annotations

import functools
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from braincfg.core.extras import require

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer
    from h5py import Group as HighLevelGroup


class _Object:
    """A group or a dataset of a file that is being written."""

    def __init__(self, h5py: Any, identifier: Any) -> None:
        self._h5py, self._id = h5py, identifier

    def note(self, **attributes: object) -> None:
        """Add attributes, which are text, numbers or arrays."""
        for name, value in attributes.items():
            array = np.asarray(value, self._h5py.string_dtype() if isinstance(value, str) else None)
            kind, space = _type_of(self._h5py, array.dtype), self._h5py.h5s.create_simple(array.shape)
            self._h5py.h5a.create(self._id, name.encode(), kind, space).write(array)


class Dataset(_Object):
    """An array of numbers, which is written and read in runs of rows."""

    def __init__(self, h5py: Any, identifier: Any, shape: tuple[int, ...], dtype: np.dtype) -> None:
        super().__init__(h5py, identifier)
        self.shape, self._dtype = shape, dtype

    def _copy(self, copy: Any, start: int, rows: np.ndarray) -> None:
        if not rows.size:
            return
        in_memory = in_file = self._h5py.h5s.ALL
        if rows.shape != self.shape:
            in_memory, in_file = self._h5py.h5s.create_simple(rows.shape), self._id.get_space()
            in_file.select_hyperslab((int(start), 0)[: rows.ndim], rows.shape)
        copy(in_memory, in_file, rows, _type_of(self._h5py, self._dtype))

    def write(self, start: int, rows: np.ndarray) -> None:
        self._copy(self._id.write, start, np.ascontiguousarray(rows, self._dtype))

    def read(self, start: int, stop: int) -> np.ndarray:
        rows = np.empty((min(stop, self.shape[0]) - start, *self.shape[1:]), self._dtype)
        self._copy(self._id.read, start, rows)
        return rows


class Group(_Object):
    def group(self, name: str) -> Group:
        settings = _settings(self._h5py, "GROUP_CREATE")
        return Group(self._h5py, self._h5py.h5g.create(self._id, name.encode(), gcpl=settings))

    def dataset(self, name: str, shape: tuple[int, ...], dtype: DTypeLike, fill: int | None = None) -> Dataset:
        """A new dataset. Until it is written, it takes no room, and all its entries are `fill`."""
        h5py, dtype = self._h5py, np.dtype(dtype)
        space, settings = h5py.h5s.create_simple(shape), _settings(h5py, "DATASET_CREATE", dtype, fill)
        identifier = h5py.h5d.create(self._id, name.encode(), _type_of(h5py, dtype), space, dcpl=settings)
        return Dataset(h5py, identifier, shape, dtype)

    def put(self, name: str, array: np.ndarray) -> None:
        self.dataset(name, array.shape, array.dtype).write(0, array)

    def link(self, name: str, existing: str) -> None:
        self._id.links.create_hard(name.encode(), self._id, existing.encode())

    def high_level(self) -> HighLevelGroup:
        return self._h5py.Group(self._id)


@functools.cache
def _type_of(h5py: Any, dtype: np.dtype) -> Any:
    return h5py.h5t.py_create(dtype, logical=True)


@functools.cache
def _settings(h5py: Any, kind: str, dtype: np.dtype | None = None, fill: int | None = None) -> Any:
    settings = h5py.h5p.create(getattr(h5py.h5p, kind))
    settings.set_obj_track_times(False)  # so that equal networks give equal files
    if fill is not None:
        settings.set_fill_value(np.array(fill, dtype))
    return settings


class _DeferringFile(io.FileIO):
    """A file that stores a write error to be raised later, because HDF5 cannot close a file after a failed write."""

    failure: OSError | None = None

    def write(self, data: ReadableBuffer) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def new_file(path: Path, *, in_memory: bool = False) -> Iterator[Group]:
    """Yield the root of a new file. A small one is made faster `in_memory`, and then written at once."""
    h5py = require("h5py", extra="sonata")
    with io.BytesIO() if in_memory else _DeferringFile(path, "w+") as raw:
        try:
            with h5py.File(raw, "w") as file:
                yield Group(h5py, h5py.h5g.open(file.id, b"/"))
        finally:
            if isinstance(raw, _DeferringFile) and raw.failure is not None:
                raise raw.failure
        if isinstance(raw, io.BytesIO):
            path.write_bytes(raw.getvalue())
