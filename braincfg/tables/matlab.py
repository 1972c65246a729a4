"""Reading a matrix from a MATLAB file."""

from __future__ import annotations

import inspect
import io
import math
import struct
import zlib
from typing import TYPE_CHECKING

import numpy as np

from braincfg.core.errors import InvalidValueError, StorageError
from braincfg.core.extras import require
from braincfg.tables.archives import inflated
from braincfg.tables.matrices import chosen_variable, of_dense
from braincfg.tables.matrix import Matrix
from braincfg.tables.request import Request, Table
from braincfg.tables.sonata import hdf5

if TYPE_CHECKING:
    from h5py import Dataset, Group
    from scipy.sparse import sparray

_HEADER_BYTES, _COMPRESSED = 128, 15
_NUMBERS = {"double", "single", "logical", "sparse"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}


def is_matlab(head: bytes) -> bool:
    return head[124:_HEADER_BYTES] in (b"\0\1IM", b"\1\0MI")


def is_hdf5_matlab(head: bytes) -> bool:
    return head[124:_HEADER_BYTES] in (b"\0\2IM", b"\2\0MI")


def read_matlab(request: Request, data: bytes) -> Table | Matrix:
    """Read a file of version 4 to 7. Only the chosen variable is loaded, so no object or function ever is."""
    import scipy.io

    data = _uncompressed(request, data) if is_matlab(data) else data
    listed = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(io.BytesIO(data))}
    matrices = {name: shape for name, (shape, kind) in listed.items() if kind in _NUMBERS}
    variable = chosen_variable(request, matrices, [f"{name} ({kind})" for name, (_, kind) in listed.items()])
    shape, kind = listed[variable]
    # A sparse matrix takes room for each column. SciPy calls one "logical" as it does a dense one.
    if (shape[-1] if kind in ("sparse", "logical") else math.prod(shape)) > len(data):
        raise StorageError(f"{request.name} is cut off or damaged: it is too short for a matrix of the shape {shape}.")
    as_array = {"spmatrix": False} if "spmatrix" in inspect.signature(scipy.io.loadmat).parameters else {}  # from 1.15
    array = scipy.io.loadmat(io.BytesIO(data), variable_names=[variable], **as_array)[variable]
    return _of_array(request, array, kind)


def _uncompressed(request: Request, data: bytes) -> bytes:
    """The same file without compression, which SciPy would undo with no limit."""
    tag = struct.Struct("<II" if data[126:_HEADER_BYTES] == b"IM" else ">II")
    pieces, start, size = [data[:_HEADER_BYTES]], _HEADER_BYTES, 0
    while start + tag.size <= len(data):
        kind, length = tag.unpack_from(data, start)
        if (end := start + tag.size + length) > len(data):
            raise StorageError(
                f"{request.name} is a cut-off MATLAB file: {end - len(data):,} bytes or more are missing."
            )
        try:
            piece = inflated(request, data[start + tag.size : end], size) if kind == _COMPRESSED else data[start:end]
        except zlib.error as error:
            raise StorageError(f"{request.name} is a damaged MATLAB file: {error}.") from None
        pieces.append(piece)
        start, size = end, size + len(piece)
    return b"".join(pieces)


def read_hdf5_matlab(request: Request) -> Table | Matrix:
    """Read a file of version 7.3, which is HDF5 with each matrix transposed."""
    import scipy.sparse

    with require("h5py", extra="sonata").File(request.location, "r") as file:
        for name in file:
            hdf5.refuse_references(request.location, file, name)
        kinds = {name: hdf5.note(file[name], "MATLAB_class") for name in file if not name.startswith("#")}
        shapes = {name: _shape(file[name]) for name, kind in kinds.items() if kind in _NUMBERS}
        variable = chosen_variable(request, shapes, [f"{name} ({kind})" for name, kind in kinds.items()])
        member = file[variable]
        if hdf5.is_group(member):
            values, rows = (hdf5.whole(member[key]) if key in member else np.empty(0) for key in ("data", "ir"))
            starts = hdf5.whole(member["jc"]).astype(np.int64)
            array = scipy.sparse.csc_array((values, rows.astype(np.int64), starts), shapes[variable])
        elif "MATLAB_empty" in member.attrs:
            raise InvalidValueError(f"{request.name}: {variable} is empty.")
        else:
            array = hdf5.whole(member).T
    return _of_array(request, array, kinds[variable])


def _of_array(request: Request, array: np.ndarray | sparray, kind: str | None) -> Table | Matrix:
    array = array.astype(bool) if kind == "logical" else array
    return of_dense(request, array) if isinstance(array, np.ndarray) else Matrix.of_array(request.name, array)


def _shape(member: Dataset | Group) -> tuple[int, ...]:
    return (int(member.attrs["MATLAB_sparse"]), len(member["jc"]) - 1) if hdf5.is_group(member) else member.shape[::-1]
