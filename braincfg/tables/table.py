"""Opening a file in any supported format. This is the one place that decides which reader it goes to.

The content decides the format, not the name. A reader takes a `Request`, and returns a `Table` or a `Matrix`.
"""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.types import PathLike
from braincfg.tables import matrices, parquet
from braincfg.tables.archives import Archive, unpacked
from braincfg.tables.columns import Column
from braincfg.tables.encoding import as_utf8
from braincfg.tables.matrix import Matrix
from braincfg.tables.request import Options, Request, Table
from braincfg.tables.request import reading as reading
from braincfg.tables.sonata import edge_table as sonata
from braincfg.tables.text import TextTable
from braincfg.tables.text_matrix import read_text_matrix
from braincfg.tables.workbook import sheets_as_text

_HEAD_BYTES = 4096
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as .xlsx or .csv",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with git lfs pull",
}


@dataclass(frozen=True)
class TableFile(Options):
    """A file and the user's options for parsing it."""

    path: PathLike

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise InvalidTypeError(f"path must be the path of a file, but got {self.path!r:.80}.")
        super().__post_init__()

    @classmethod
    def of(cls, path: PathLike, options: dict[str, Any]) -> TableFile:
        for name in options:
            checks.choice("An option", name, [each.name for each in dataclasses.fields(Options)])
        return cls(path, **options)

    @property
    def name(self) -> str:
        return os.fspath(self.path)

    @property
    def location(self) -> Path:
        return Path(self.path).expanduser()

    @property
    def locations(self) -> list[Path]:
        """The file and any that are read with it, or all the parts of a table that is a folder."""
        return parquet.files_in(self.location) if os.path.isdir(self.location) else sonata.files_of(self.location)

    def stamp(self) -> list[tuple[object, ...]]:
        """Each file's path, inode, size and times, which show whether the table has changed."""
        with reading(self.name):
            found = {path: path.stat() for path in self.locations}
        return [(path, each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for path, each in found.items()]

    def read(self, wanted: Sequence[Column], unnamed: Sequence[str] = ()) -> Table:
        """Read the `wanted` columns. `unnamed` are the default names for a table of numbers that has no header."""
        request = Request(self.name, self.location, self, wanted, unnamed, read_table)
        found = _read(request)
        return found.table(request) if isinstance(found, Matrix) else found

    def matrix(self) -> Matrix:
        """Read the file as a matrix, with or without labels. Its rows and columns stay as the file has them."""
        options = dataclasses.replace(self, form="matrix")
        found = _read(Request(self.name, self.location, options, (), (), read_table))
        if not isinstance(found, Matrix):
            raise InvalidValueError(f"{self.name} holds a table or a graph, where a matrix is needed.")
        return found


def read_matrix(path: PathLike, **options: Any) -> Matrix:
    """Read a matrix with `TableFile`'s `options`. Its ``dense()`` are the values, and its ``labels`` those of its
    rows and of its columns, each an array of names or ids, or None."""
    return TableFile.of(path, options).matrix()


def read_table(path: PathLike, wanted: Sequence[Column]) -> Table:
    return TableFile(path).read(wanted)


def _read(request: Request) -> Table | Matrix:
    with reading(request.name):
        if request.location.is_dir():
            return _parts(request, parquet.read_parts(request.name, request.location, request.wanted))
        with request.location.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        # Formats that are opened where they lie are told by `head`, before the file is read whole.
        if sonata.is_sonata(head):
            return sonata.read_edge_table(request)
        for start, what in _OTHER_FORMATS.items():
            if head.startswith(start):
                raise InvalidValueError(f"{request.name} is {what}.")
        return _from_bytes(request, unpacked(request.name, request.location.read_bytes()))


def _from_bytes(request: Request, data: bytes) -> Table | Matrix:
    if data.startswith(parquet.MAGIC + b"\x15"):
        return _parts(request, [parquet.read_part(request.name, data, request.wanted, {})])
    if data.startswith(b"\x93NUMPY"):
        return Matrix.of_array(request.name, matrices.load_npy(request.name, data))
    if data.startswith(b"PK\x03\x04"):
        return _from_archive(request, data)
    return _from_text(request, as_utf8(request.name, data, request.options.encoding))


def _parts(request: Request, parts: Sequence[parquet.Part]) -> Table:
    return Table(parquet.joined_cells(parts, request.wanted, request.options.decimal), parts[0].stated)


def _from_text(request: Request, data: bytes) -> Table | Matrix:
    name, options = request.name, request.options
    if data[:100].lstrip().lower().startswith(b"%%matrixmarket"):
        return matrices.read_matrix_market(name, data)
    if options.form == "matrix":
        return read_text_matrix(name, data, options)
    table = TextTable(name, data, request.wanted, options.columns, request.unnamed, options.delimiter, options.decimal)
    return Table(table.read())


def _from_archive(request: Request, data: bytes) -> Table | Matrix:
    archive = Archive(request.name, data)
    if "format.npy" in archive.members:
        return matrices.read_npz(request.name, data)
    if "xl/workbook.xml" not in archive.members:
        raise InvalidValueError(
            f"{request.name} is an archive, but neither an Excel workbook nor a matrix from scipy.sparse.save_npz."
        )
    archive.refuse_entities()
    options = dataclasses.replace(request.options, delimiter="\t")
    found: dict[str, TextTable | Matrix] = {}
    errors = []
    for title, text in sheets_as_text(request.name, data, options.sheet).items():
        name = f"{request.name}, sheet {title!r}"
        try:
            if options.form == "matrix":
                found[title] = read_text_matrix(name, text, options, "row")
                continue
            table = TextTable(
                name, text, request.wanted, options.columns, request.unnamed, "\t", options.decimal, "row"
            )
            table.places()
            found[title] = table
        except InvalidValueError as error:
            errors.append((len(text), error))
    if len(found) > 1:
        raise InvalidValueError(f"{request.name} has such a table on the sheets {list(found)}. Choose with sheet=.")
    if not found:
        raise max(errors, key=lambda each: each[0])[1]
    only = found.popitem()[1]
    return only if isinstance(only, Matrix) else Table(only.read())
