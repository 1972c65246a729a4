"""Sparse matrices as lists of edges: a row is a source, a column a target."""

from __future__ import annotations

import io
import re

import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.tables.columns import Column
from braincfg.tables.text import TextTable

Entries = tuple[dict[str, np.ndarray], dict[str, list[int]]]  # the columns by header, and metadata such as the shape
NPZ_HEADER = "weight_header"
_PREAMBLE = re.compile(rb"\s*(.*)\n((?:[ \t]*(?:%.*)?\n)*)(.*)")
_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "skew-symmetric": -1}


def read_npz(name: str, data: bytes) -> Entries:
    import scipy.sparse

    matrix = scipy.sparse.load_npz(io.BytesIO(data))
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InvalidValueError(f"{name} must hold a matrix of real numbers, but holds {matrix!r}.")
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    matrix = matrix.tocoo()
    metadata = {"shape": list(matrix.shape)}
    if matrix.dtype == bool:
        return {"pre": matrix.row[matrix.data], "post": matrix.col[matrix.data]}, metadata
    header = str(np.load(io.BytesIO(data)).get(NPZ_HEADER, "weight"))
    return {"pre": matrix.row, "post": matrix.col, header: matrix.data}, metadata


def read_matrix_market(name: str, data: bytes) -> Entries:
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
    weights = {} if values is None else {named[1].decode() if named else "weight": values}
    return {"pre": pre, "post": post, **weights}, {"shape": shape}
