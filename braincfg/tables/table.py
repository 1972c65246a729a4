"""Opening a file in any supported format. This is the one place that decides which reader it goes to.

The content decides the format, not the name. A reader takes a `Request`, and returns a `Table` or a `Matrix`.
"""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.types import PathLike
from braincfg.tables import graphs, matlab, matrices, parquet, tvb
from braincfg.tables.archives import Archive, unpacked
from braincfg.tables.cells import Cells
from braincfg.tables.columns import Column
from braincfg.tables.encoding import as_utf8
from braincfg.tables.matrix import Matrix
from braincfg.tables.request import Options, Request, Table
from braincfg.tables.request import reading as reading
from braincfg.tables.sonata import edge_table as sonata
from braincfg.tables.text_forms import Reading, reading_of
from braincfg.tables.workbook import sheets_as_text

_HEAD_BYTES, _TEXT_HEAD_BYTES = 4096, 1 << 16
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as .xlsx or .csv",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with git lfs pull",
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never read. Save a table or a matrix",
    rb"RD[AX][23]\n|X\n\0\0\0": "one of R's own files. Save it with write.csv or arrow::write_feather",
    rb"(?s).{257}ustar": "a tar archive. Unpack it, and name one of its files",
    rb"7z\xbc\xaf|Rar!\x1a": "an archive of a kind that is not read. Unpack it, and name one of its files",
    rb"%PDF-": "a PDF document. Look for its tables as CSV or Excel",
    rb"SQLite format 3": "an SQLite database. Query it, and give the table to FromTable",
    rb"(?i)\s*<(!doctype html|html)": "a web page. Download the raw file itself",
    rb"(?i)\*vertices\s": "in Pajek's format. Read it with networkx, and give the graph to FromNetworkx",
    rb"\x89HDF|(?s:.{124})\x00\x02IM": "HDF5 within a compressed file. Unpack it first",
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

    def read(
        self, wanted: Sequence[Column], unnamed: Sequence[str] = (), delays: Callable[[Matrix], Cells] | None = None
    ) -> Table:
        """Read the `wanted` columns. `unnamed` are the default names for a table of numbers that has no header.

        `delays` gives a further column for the entries of a matrix.
        """
        request = Request(self.name, self.location, self, wanted, unnamed, read_table, delays is not None)
        found = _read(request)
        if isinstance(found, Matrix):
            if self.form in ("edges", "adjacency"):
                raise InvalidValueError(f"{self.name} holds a matrix, but form is {self.form!r}.")
            found = found.replace(orientation=self.orientation or found.orientation)
            return found.table(request, None if delays is None else delays(found))
        if self.form == "matrix" or self.orientation == "post_pre" or delays is not None:
            raise InvalidValueError(
                f"{self.name} is read as a list of edges, but form='matrix', orientation and a second matrix are only "
                "for a matrix. To reverse a list, swap pre_column and post_column. If it is a matrix in plain text, "
                "pass form='matrix'."
            )
        return found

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
            return _from_folder(request)
        with request.location.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            # Formats that are opened where they lie are told by `head`, before the file is read whole.
            if sonata.is_sonata(head):
                return sonata.read_edge_table(request)
            if matlab.is_hdf5_matlab(head):
                return matlab.read_hdf5_matlab(request)
            if head.startswith(parquet.STARTS) and file.seekable():
                return _from_arrow(request, request.location)
            data = request.location.read_bytes() if file.seekable() else head + file.read()
        request = dataclasses.replace(request, size=len(data))
        data = unpacked(request.name, data, request.size)
        return _from_bytes(request, data)


def _from_folder(request: Request) -> Table | Matrix:
    folder, wanted = request.location, request.wanted
    members = [path.relative_to(folder).as_posix() for path in parquet.files_in(folder)]
    if tvb.is_tvb(members):
        size = sum((folder / member).stat().st_size for member in members)
        return tvb.read_tvb(dataclasses.replace(request, size=size), members, lambda each: (folder / each).read_bytes())
    return parquet.joined(parquet.read_parts(request.name, folder, wanted), wanted, request.options.decimal)


def _from_arrow(request: Request, data: bytes | Path) -> Table:
    part = parquet.read_part(request.name, data, request.wanted, {})
    return parquet.joined([part], request.wanted, request.options.decimal)


def _from_bytes(request: Request, data: bytes, *, is_member: bool = False) -> Table | Matrix:
    name, options = request.name, request.options
    if data.startswith(parquet.STARTS):
        return _from_arrow(request, data)
    if data.startswith(b"\x93NUMPY"):
        return matrices.read_npy(request, data)
    # The oldest MATLAB files have no mark.
    if matlab.is_matlab(data) or data.startswith(b"MATLAB ") or (name.lower().endswith(".mat") and b"\0\0" in data[:4]):
        return matlab.read_matlab(request, data)
    if data.startswith((b"PK\3\4", b"PK\5\6")):
        return _from_archive(request, data, is_member)
    for start, what in _OTHER_FORMATS.items():
        if re.match(start, data[:_HEAD_BYTES]):
            raise InvalidValueError(f"{name} is {what}.")
    stated = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", data[:200])
    return _from_text(request, as_utf8(name, data, options.encoding or (stated[1].decode() if stated else None)))


def _from_text(request: Request, data: bytes) -> Table | Matrix:
    head, form = data[:_TEXT_HEAD_BYTES], request.options.form
    if head[:100].lstrip().lower().startswith(b"%%matrixmarket"):
        return matrices.read_matrix_market(request.name, data)
    if graphs.XML.match(head):
        return graphs.read_graphml(request, data)
    if graphs.GML.match(head):
        return graphs.read_gml(request, data)
    if form is None and request.options.columns is None and graphs.ADJACENCY.match(head):
        form = "adjacency"
    if form == "adjacency":
        return graphs.read_adjacency(request, data)
    if form is None and re.search(r"adjlist(\.\w+)?$", request.name):
        raise InvalidValueError(f"{request.name} may be an adjacency list. Pass form='adjacency', 'edges' or 'matrix'.")
    if request.options.columns is None and graphs.WITH_ATTRIBUTES.match(head):
        return graphs.read_attribute_list(request, data)
    return reading_of(request, data).read()


def _from_archive(request: Request, data: bytes, is_member: bool) -> Table | Matrix:
    archive = Archive(request.name, data, request.size)
    members = archive.members
    if "xl/workbook.xml" in members:
        archive.refuse_entities()
        return _from_workbook(request, data)
    if members and all(each.endswith(".npy") for each in members):
        return matrices.read_npz(request, archive, data)
    if tvb.is_tvb(members):
        return tvb.read_tvb(request, members, archive.read)
    if len(members) != 1 or is_member:
        raise InvalidValueError(
            f"{request.name} is an archive of {', '.join(members[:8]) or 'nothing'}{', ...' * (len(members) > 8)}, and "
            "neither an Excel workbook, NumPy's arrays nor The Virtual Brain's. Unpack it, and name one file."
        )
    request = dataclasses.replace(request, name=f"{request.name}, {members[0]}")
    return _from_bytes(request, unpacked(request.name, archive.read(members[0]), request.size), is_member=True)


def _from_workbook(request: Request, data: bytes) -> Table | Matrix:
    """Read the only sheet that has an edge list, or else the only one that has a matrix."""
    options = dataclasses.replace(request.options, delimiter="\t")
    found: dict[str, Reading] = {}
    errors = []
    for title, text in sheets_as_text(request.name, data, options.sheet).items():
        sheet = dataclasses.replace(request, name=f"{request.name}, sheet {title!r}", options=options)
        try:
            found[title] = reading_of(sheet, text, "row")
        except InvalidValueError as error:
            errors.append((len(text), error))
    found = {title: each for title, each in found.items() if each.is_matrix == request.expects_matrix} or found
    if len(found) > 1:
        raise InvalidValueError(f"{request.name} has such a table on the sheets {list(found)}. Choose with sheet=.")
    if not found:
        raise max(errors, key=lambda each: each[0])[1]
    return found.popitem()[1].read()
