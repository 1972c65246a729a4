"""Writing one ``.npy`` file piece by piece, and reading one after checking it against the manifest."""

from __future__ import annotations

import contextlib
import math
import os
import re
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from braincfg.core.errors import StorageError
from braincfg.core.units import parse_unit

_HEADER_BYTES = 128
_READ_BYTES = 1 << 22
_FILE_NAME = re.compile(r"\w[\w.-]*\.npy", re.ASCII)
_PLAIN_TYPE = re.compile(r"[<|][biufSU][1-9]\d{0,6}", re.ASCII)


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
        fields = repr({"descr": self.dtype.str, "fortran_order": False, "shape": shape})
        room = _HEADER_BYTES - npy.MAGIC_LEN - 2
        self._file.seek(0)
        self._file.write(npy.magic(1, 0) + room.to_bytes(2, "little") + f"{fields:<{room - 1}}\n".encode())
        self._file.flush()
        return {"file": self._path.name, "dtype": self.dtype.str, "shape": list(shape), "crc32": f"{self._crc:08x}"}

    def sync(self) -> None:
        """Wait until the file is on the disk, and close it."""
        with self._file:
            os.fsync(self._file.fileno())

    def abandon(self) -> None:
        with contextlib.suppress(OSError):  # closing flushes, which fails again on a full disk
            self._file.close()


class ArrayFile:
    """One saved array. An array of floats has a `unit`.

    Args:
        folder: The folder of the network's arrays.
        entry: The array's entry in the manifest.
        title: What error messages call it.
        kinds: The NumPy kinds that its type may have.
    """

    def __init__(self, folder: Path, entry: Mapping[str, Any], title: str, kinds: str) -> None:
        if not _FILE_NAME.fullmatch(entry["file"]):
            raise ValueError(f"the file of {title} must be a plain name, but is {entry['file']!r}")
        if not _PLAIN_TYPE.fullmatch(entry["dtype"]) or np.dtype(entry["dtype"]).kind not in kinds:
            raise ValueError(f"{title} cannot have the type {entry['dtype']!r}")
        if not all(type(length) is int and length >= 0 for length in entry["shape"]):
            raise ValueError(f"{title} cannot have the shape {entry['shape']!r}")
        self.path, self.title = folder / entry["file"], title
        self.dtype, self.shape = np.dtype(entry["dtype"]), tuple(entry["shape"])
        self.size = math.prod(self.shape)
        self.nbytes = self.size * self.dtype.itemsize
        self._crc = int(entry["crc32"], 16)
        self.unit = parse_unit(entry["unit"]) if kinds == "f" else None

    def error(self, problem: str) -> StorageError:
        return StorageError(f"The array of {self.title} ({self.path}) {problem}. Restore it, or build it again.")

    @contextlib.contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Open the file, check its header and length against the manifest, and stop at the start of its data."""
        if self.path.is_symlink():
            raise self.error("is a link, which could lead outside the network's folder")
        if not self.path.is_file():
            raise self.error("is missing")
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise StorageError(f"Cannot read {self.title} from {self.path}: {error.strerror}.") from error
        with file:
            try:
                header = npy.read_array_header_1_0(file) if npy.read_magic(file) == (1, 0) else None
            except Exception:  # NumPy lets the errors of Python's tokenizer and parser through
                raise self.error("has a damaged or truncated header") from None
            if header != (self.shape, False, self.dtype):
                raise self.error(f"was altered: its header does not say {self.dtype} of shape {self.shape}")
            found = os.fstat(file.fileno()).st_size - file.tell()
            if found != self.nbytes:
                state = "truncated" if found < self.nbytes else "too long"
                raise self.error(f"is {state}: it has {found:,} bytes of data instead of {self.nbytes:,}")
            yield file

    def mapped(self) -> np.ndarray:
        if not self.shape or not self.size:
            return self.whole()
        with self.open() as file:
            return np.memmap(file, self.dtype, "r", file.tell(), self.shape)

    def whole(self) -> np.ndarray:
        return self.between(0, self.size).reshape(self.shape)

    def between(self, start: int, stop: int) -> np.ndarray:
        with self.open() as file:
            file.seek(start * self.dtype.itemsize, os.SEEK_CUR)
            return self.take(file, stop - start)

    def take(self, file: BinaryIO, count: int) -> np.ndarray:
        """Read the next `count` entries of the open file. Unlike a memory map, this keeps no pages resident."""
        array = np.empty(count, self.dtype)
        if file.readinto(array.view(np.uint8)) != array.nbytes:  # type: ignore[attr-defined]
            raise self.error("is truncated")
        return array

    def checked_pieces(self) -> Iterator[np.ndarray]:
        """Yield all entries in pieces, and raise after the last one if the checksum is wrong."""
        crc, step = 0, max(_READ_BYTES // self.dtype.itemsize, 1)
        with self.open() as file:
            for start in range(0, self.size, step):
                piece = self.take(file, min(step, self.size - start))
                crc = zlib.crc32(piece.view(np.uint8).data, crc)
                yield piece
        if crc != self._crc:
            raise self.error(f"was altered: its checksum is {crc:08x} instead of {self._crc:08x}")
