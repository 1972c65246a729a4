"""The matrix formats of NumPy, SciPy and Matrix Market."""

from __future__ import annotations

import io
import math
import re

import numpy as np

from braincfg.core.errors import InvalidValueError, StorageError
from braincfg.tables.columns import Column
from braincfg.tables.matrix import Matrix
from braincfg.tables.text import TextTable

NPZ_HEADER = "weight_header"
_PREAMBLE = re.compile(rb"\s*(.*)\n((?:[ \t]*(?:%.*)?\n)*)(.*)")
_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "skew-symmetric": -1}


def load_npy(name: str, data: bytes) -> np.ndarray:
    """The array in a ``.npy`` file. Its header is checked first, since NumPy allocates whatever that states."""
    stream, npy = io.BytesIO(data), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InvalidValueError(f"{name} holds pickled Python objects, which could run code. Save an array of numbers.")
    if math.prod(shape) * max(dtype.itemsize, 1) > (held := len(data) - stream.tell()):
        raise StorageError(f"{name} is cut off or damaged: it states the shape {shape}, but holds {held:,} bytes.")
    return np.load(io.BytesIO(data), allow_pickle=False)


def read_npz(name: str, data: bytes) -> Matrix:
    import scipy.sparse

    header = str(np.load(io.BytesIO(data)).get(NPZ_HEADER, "weight"))
    return Matrix.of_array(name, scipy.sparse.load_npz(io.BytesIO(data)), header)


def read_matrix_market(name: str, data: bytes) -> Matrix:
    """Parse a Matrix Market file as a text table, so that ``1,5`` is not read as 1 and an error names its line."""
    preamble = _PREAMBLE.match(data)
    if preamble is None:
        raise InvalidValueError(f"{name} ends after its Matrix Market banner.")
    banner, sizes = preamble[1].decode().lower().split()[1:], preamble[3].decode().split()
    kind, form, field, symmetry = [*banner, "", "", "", ""][:4]
    is_real = field in ("real", "double", "integer") or (field, form) == ("pattern", "coordinate")
    if kind != "matrix" or form not in ("coordinate", "array") or not is_real or symmetry not in _MIRROR_SIGNS:
        raise InvalidValueError(f"{name}, line 1: {' '.join(banner)!r} is not a real, integer or pattern matrix.")
    skipped = data.count(b"\n", 0, preamble.end())
    if len(sizes) != (3 if form == "coordinate" else 2) or not all(map(str.isdecimal, sizes)):
        raise InvalidValueError(f"{name}, line {skipped + 1} must give the matrix's size, but is {' '.join(sizes)!r}.")
    shape, sign = [int(size) for size in sizes[:2]], _MIRROR_SIGNS[symmetry]
    if sign and shape[0] != shape[1]:
        raise InvalidValueError(f"{name}, line {skipped + 1}: a {symmetry} matrix must be square.")
    headers = ["row", "column"] * (form == "coordinate") + ["value"] * (field != "pattern")
    wanted = [Column(header, given=header, holds="numbers") for header in headers]
    # Comment lines stand in for the preamble, so that errors give the right line numbers.
    body = b"%\n" * skipped + b"%" + data[preamble.end() :]
    cells = TextTable(name, body, wanted, columns=headers, delimiter=" ").read()
    columns = {header: cells[header].numbers() for header in headers}
    found = len(columns[headers[0]])
    stated = int(sizes[2]) if form == "coordinate" else shape[0] * (shape[1] + sign) // (2 if sign else 1)
    if found != stated:
        raise InvalidValueError(f"{name}, line {skipped + 1} announces {stated:,} entries, but {found:,} follow.")
    values = columns.get("value")
    if form == "array":
        filled = np.flatnonzero(columns["value"])
        post, pre = np.triu_indices(shape[0], sign < 0) if sign else np.divmod(np.arange(found), max(shape[0], 1))
        pre, post, values = pre[filled], post[filled], columns["value"][filled]
    else:
        for header, size in zip(headers, shape, strict=False):
            index = columns[header]
            if (wrong := (index < 1) | (index > size) | (index % 1 != 0)).any():
                cells[header].refuse(wrong, f"is not an index from 1 to {size}.")
        pre, post = (columns[header].astype(np.int64) - 1 for header in headers[:2])
    if sign:
        off = pre != post
        pre, post = np.concatenate([pre, post[off]]), np.concatenate([post, pre[off]])
        values = None if values is None else np.concatenate([values, sign * values[off]])
    named = re.search(rb"(?m)^% (weight \(.*\))$", preamble[2])
    return Matrix.of_entries(name, (shape[0], shape[1]), pre, post, values, named[1].decode() if named else "weight")
