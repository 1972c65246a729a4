"""The matrix formats of NumPy, SciPy and Matrix Market."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from braincfg.core.errors import InvalidValueError, StorageError, suggest
from braincfg.tables.archives import Archive
from braincfg.tables.cells import arrow
from braincfg.tables.columns import Column
from braincfg.tables.matrix import Matrix
from braincfg.tables.parquet import joined, part_of
from braincfg.tables.request import Options, Request, Table
from braincfg.tables.text import TextTable

NPZ_HEADER = "weight_header"
_PREAMBLE = re.compile(rb"\s*(.*)\n((?:[ \t]*(?:%.*)?\n)*)(.*)")
_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "skew-symmetric": -1}


def _stated_shape(name: str, data: bytes) -> tuple[int, ...]:
    """The shape in the header of a ``.npy`` file. It is checked, since NumPy allocates whatever that states."""
    stream, npy = io.BytesIO(data), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InvalidValueError(f"{name} holds pickled Python objects, which could run code. Save an array of numbers.")
    if math.prod(shape) * max(dtype.itemsize, 1) > (held := len(data) - stream.tell()):
        raise StorageError(f"{name} is cut off or damaged: it states the shape {shape}, but holds {held:,} bytes.")
    return shape


def read_npy(request: Request, data: bytes) -> Table | Matrix:
    _stated_shape(request.name, data)
    return of_dense(request, np.load(io.BytesIO(data), allow_pickle=False))


def of_dense(request: Request, array: np.ndarray) -> Table | Matrix:
    """An array as a matrix or, if the user says so, as a table without a header."""
    options = request.options
    if array.ndim != 2 or array.dtype.kind not in "iuf" or options.form == "matrix":
        return Matrix.of_array(request.name, array)
    (count, width), names = array.shape, options.columns or request.unnamed
    if options.form is None and options.columns is None and request.wants_edges:
        pairs = array[:, :2]
        may_be_list = 2 <= width <= len(names) and count > width and ((pairs >= 0) & (pairs % 1 == 0)).all()
        # The rows of a matrix of counts repeat their first two entries far more often than a list's do.
        if may_be_list and not request.expects_matrix and 4 * len(np.unique(pairs[:200], axis=0)) > 3 * min(count, 200):
            raise InvalidValueError(
                f"{request.name} may be a matrix, or an edge list with a synapse in each row. Pass form='edges' or "
                "form='matrix'."
            )
        return Matrix.of_array(request.name, array)
    if width > len(names) or (options.columns is not None and width != len(names)):
        raise InvalidValueError(f"{request.name} has {width} columns. Name them all with columns=[...].")
    native = array.astype(array.dtype.newbyteorder("="), copy=False)
    table = arrow().table(list(native.T), list(names[:width]))
    return joined([part_of(request.name, table.schema, table.select, request.wanted)], request.wanted, None)


def chosen_variable(request: Request, shapes: Mapping[str, tuple[int, ...]], held: Sequence[str]) -> str:
    """The matrix to read among the arrays of these `shapes`. `held` describes all that the file has."""
    name, given, listed = request.name, request.options.variable, ", ".join(held[:20]) or "nothing"
    if given is not None:
        if given not in shapes:
            raise InvalidValueError(f"{name} has no matrix {given!r}.{suggest(given, shapes)} It holds {listed}.")
        return given
    found = [each for each, shape in shapes.items() if len(shape) > 1 and min(shape) > 1] or list(shapes)
    if not found:
        raise InvalidValueError(f"{name} has no matrix of numbers. It holds {listed}.")
    if len(found) > 1:
        raise InvalidValueError(f"{name} holds the arrays {', '.join(found[:20])}. Choose with variable=.")
    return found[0]


def read_npz(request: Request, archive: Archive, data: bytes) -> Table | Matrix:
    """Read an archive of ``scipy.sparse.save_npz`` or of ``numpy.savez``."""
    import scipy.sparse

    shapes = {each.removesuffix(".npy"): _stated_shape(request.name, archive.read(each)) for each in archive.members}
    arrays = np.load(io.BytesIO(data), allow_pickle=False)
    if "format" not in shapes:
        return of_dense(request, arrays[chosen_variable(request, shapes, list(shapes))])
    return Matrix.of_array(request.name, scipy.sparse.load_npz(io.BytesIO(data)), str(arrays.get(NPZ_HEADER, "weight")))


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
    cells = TextTable(name, body, wanted, Options(columns=headers, delimiter=" ")).read()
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
