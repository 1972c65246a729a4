"""Writing an array piece by piece, and reading one after checking it against the manifest.

An array is a ``.npy`` file of its own, or a run of bytes in a pack: a ``.npy`` file of bytes that many arrays share.
"""

from __future__ import annotations

import contextlib
import math
import os
import re
import stat
import weakref
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from braincfg.core.errors import StorageError
from braincfg.core.units import parse_unit

_HEADER_BYTES = 128
_ALIGNMENT = 8  # of the arrays in a pack
_READ_BYTES = 1 << 22
_FILE_NAME = re.compile(r"\w[\w.-]*\.npy", re.ASCII)
_PLAIN_TYPE = re.compile(r"[<|][biufSU][1-9]\d{0,6}", re.ASCII)


def _header(dtype: np.dtype, shape: tuple[int, ...]) -> bytes:
    fields = repr({"descr": dtype.str, "fortran_order": False, "shape": shape})
    room = _HEADER_BYTES - npy.MAGIC_LEN - 2
    return npy.magic(1, 0) + room.to_bytes(2, "little") + f"{fields:<{room - 1}}\n".encode()


def _entry(file: str, dtype: np.dtype, shape: tuple[int, ...], crc: int) -> dict[str, Any]:
    return {"file": file, "dtype": dtype.str, "shape": list(shape), "crc32": f"{crc:08x}"}


class ArrayWriter:
    """Appends to a new file. The header, which holds the length, is written last."""

    def __init__(self, path: Path, dtype: np.dtype) -> None:
        self.dtype = dtype.newbyteorder("<")
        self.length = 0
        self._path, self._crc = path, 0
        self._file = path.open("wb")
        self._file.seek(_HEADER_BYTES)

    def append(self, array: np.ndarray) -> None:
        flat = np.ascontiguousarray(array, self.dtype).reshape(-1)
        raw = flat.view(np.uint8).data
        self._crc = zlib.crc32(raw, self._crc)
        self._file.write(raw)
        self.length += len(flat)

    def finish(self, shape: tuple[int, ...] | None = None) -> dict[str, Any]:
        """Write the header, and return the array's entry for the manifest."""
        shape = (self.length,) if shape is None else shape
        self._file.seek(0)
        self._file.write(_header(self.dtype, shape))
        self._file.flush()
        return _entry(self._path.name, self.dtype, shape, self._crc)

    def sync(self) -> None:
        """Wait until the file is on the disk, and close it."""
        with self._file:
            os.fsync(self._file.fileno())

    def abandon(self) -> None:
        with contextlib.suppress(OSError):  # closing flushes, which fails again on a full disk
            self._file.close()


class Pack(ArrayWriter):
    """A new file of bytes, which takes one `PackedWriter`'s array after another."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, np.dtype(np.uint8))

    def begin(self) -> int:
        """Start an array, and return its offset. The checksum starts again too, since each array has its own."""
        if padding := -self.length % _ALIGNMENT:
            self.append(np.zeros(padding, np.uint8))
        self._crc = 0
        return self.length


class PackedWriter:
    """Appends one array to a pack. It must be finished before the pack's next array begins."""

    def __init__(self, pack: Pack, dtype: np.dtype) -> None:
        self._pack, self._dtype, self._offset = pack, dtype.newbyteorder("<"), pack.begin()

    def append(self, array: np.ndarray) -> None:
        self._pack.append(np.ascontiguousarray(array, self._dtype).reshape(-1).view(np.uint8))

    def finish(self, shape: tuple[int, ...] | None = None) -> dict[str, Any]:
        """Return the array's entry for the manifest."""
        shape = ((self._pack.length - self._offset) // self._dtype.itemsize,) if shape is None else shape
        return _entry(self._pack._path.name, self._dtype, shape, self._pack._crc) | {"offset": self._offset}

    def abandon(self) -> None:
        self._pack.abandon()


class SavedFile:
    """One ``.npy`` file, and what the manifest says that it holds. `title` is what error messages call that."""

    def __init__(self, folder: Path, name: str, dtype: np.dtype, shape: tuple[int, ...], title: str) -> None:
        if not _FILE_NAME.fullmatch(name):
            raise ValueError(f"the file of {title} must be a plain name, but is {name!r}")
        self.path, self.dtype, self.shape = folder / name, dtype, shape
        self.nbytes = math.prod(shape) * dtype.itemsize
        self._header = _header(dtype, shape)
        self._map: Callable[[], np.ndarray | None] = lambda: None

    @classmethod
    def pack(cls, folder: Path, name: str, nbytes: int) -> SavedFile:
        return cls(folder, name, np.dtype(np.uint8), _checked_shape([nbytes], "a pack"), "a pack")

    def error(self, title: str, problem: str) -> StorageError:
        return StorageError(f"The array of {title} ({self.path}) {problem}. Restore it, or build it again.")

    def open(self, title: str) -> BinaryIO:
        """Open the file, check its header and length against the manifest, and stop at the start of its data."""
        try:
            mode = os.lstat(self.path).st_mode
            if not stat.S_ISREG(mode):
                is_link = stat.S_ISLNK(mode)
                raise self.error(
                    title, "is a link, which could lead outside the network's folder" if is_link else "is missing"
                )
            file = open(self.path, "rb")  # noqa: SIM115 - the caller closes it
        except StorageError:
            raise
        except (FileNotFoundError, NotADirectoryError):
            raise self.error(title, "is missing") from None
        except OSError as error:
            raise StorageError(f"Cannot read {title} from {self.path}: {error.strerror}.") from error
        try:
            if problem := self._problem(file):
                raise self.error(title, problem)
        except BaseException:
            file.close()
            raise
        return file

    def _problem(self, file: BinaryIO) -> str | None:
        if file.read(_HEADER_BYTES) != self._header:  # another program may spell the same header otherwise
            file.seek(0)
            try:
                header = npy.read_array_header_1_0(file) if npy.read_magic(file) == (1, 0) else None
            except Exception:  # NumPy lets the errors of Python's tokenizer and parser through
                return "has a damaged or truncated header"
            if header != (self.shape, False, self.dtype):
                return f"was altered: its header does not say {self.dtype} of shape {self.shape}"
        found = os.fstat(file.fileno()).st_size - file.tell()
        if found == self.nbytes:
            return None
        state = "truncated" if found < self.nbytes else "too long"
        return f"is {state}: it has {found:,} bytes of data instead of {self.nbytes:,}"

    def mapped(self, title: str) -> np.ndarray:
        """The file's data as bytes. The arrays of a pack share one map, for as long as any of them is in use."""
        with self.open(title) as file:
            if (data := self._map()) is None:
                data = np.memmap(file, np.uint8, "r", file.tell(), (self.nbytes,))
                self._map = weakref.ref(data)
        return data


def _checked_shape(shape: Sequence[int], title: str) -> tuple[int, ...]:
    for length in shape:
        if type(length) is not int or length < 0:
            raise ValueError(f"{title} cannot have the shape {shape!r}")
    return tuple(shape)


class ArrayFile:
    """One saved array. An array of floats has a `unit`.

    Args:
        folder: The folder of the network's arrays.
        packs: The network's packs, by the names of their files.
        entry: The array's entry in the manifest.
        title: What error messages call it.
        kinds: The NumPy kinds that its type may have.
    """

    def __init__(
        self, folder: Path, packs: Mapping[str, SavedFile], entry: Mapping[str, Any], title: str, kinds: str
    ) -> None:
        if not _PLAIN_TYPE.fullmatch(entry["dtype"]) or np.dtype(entry["dtype"]).kind not in kinds:
            raise ValueError(f"{title} cannot have the type {entry['dtype']!r}")
        self.title, self.dtype, self.shape = title, np.dtype(entry["dtype"]), _checked_shape(entry["shape"], title)
        self.size = math.prod(self.shape)
        self.nbytes = self.size * self.dtype.itemsize
        if entry["file"] in packs:
            self.file, self.offset = packs[entry["file"]], entry["offset"]
            is_inside = type(self.offset) is int and 0 <= self.offset <= self.file.nbytes - self.nbytes
            if not is_inside or self.offset % _ALIGNMENT:
                raise ValueError(f"{title} cannot start at byte {self.offset!r} of its pack")
        else:
            self.file, self.offset = SavedFile(folder, entry["file"], self.dtype, self.shape, title), 0
        self._crc = int(entry["crc32"], 16)
        self.unit = parse_unit(entry["unit"]) if kinds == "f" else None

    def error(self, problem: str) -> StorageError:
        return self.file.error(self.title, problem)

    def mapped(self) -> np.ndarray:
        if not self.shape or not self.size:
            return self.whole()
        data = self.file.mapped(self.title)
        return data[self.offset : self.offset + self.nbytes].view(self.dtype).reshape(self.shape)

    def whole(self) -> np.ndarray:
        return self.between(0, self.size).reshape(self.shape)

    def between(self, start: int, stop: int) -> np.ndarray:
        with self.file.open(self.title) as file:
            file.seek(self.offset + start * self.dtype.itemsize, os.SEEK_CUR)
            return self.take(file, stop - start)

    def take(self, file: BinaryIO, count: int) -> np.ndarray:
        """Read the next `count` entries of the open file. Unlike a memory map, this keeps no pages resident."""
        array = np.empty(count, self.dtype)
        if file.readinto(array.view(np.uint8)) != array.nbytes:  # type: ignore[attr-defined]
            raise self.error("is truncated")
        return array

    def checked_pieces(self, file: BinaryIO) -> Iterator[np.ndarray]:
        """Yield all entries from the open file in pieces, and raise after the last one if the checksum is wrong."""
        crc, step = 0, max(_READ_BYTES // self.dtype.itemsize, 1)
        file.seek(self.offset - self.file.nbytes, os.SEEK_END)
        for start in range(0, self.size, step):
            piece = self.take(file, min(step, self.size - start))
            crc = zlib.crc32(piece.view(np.uint8).data, crc)
            yield piece
        if crc != self._crc:
            raise self.error(f"was altered: its checksum is {crc:08x} instead of {self._crc:08x}")
