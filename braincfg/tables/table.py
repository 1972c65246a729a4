"""Opening a table in any supported format. The file's content decides the format, not its name."""

from __future__ import annotations

import csv
import dataclasses
import io
import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, StorageError, suggest
from braincfg.core.extras import require
from braincfg.core.types import PathLike
from braincfg.tables import parquet
from braincfg.tables.cells import Cells, arrow
from braincfg.tables.columns import Column, column_places, tidy
from braincfg.tables.encoding import as_utf8, unpacked
from braincfg.tables.matrices import read_matrix_market, read_npz
from braincfg.tables.text import TextTable

_OTHER_FORMATS = {
    b"\x89HDF": "an HDF5 file. Read SONATA edges with braincfg.io.read_sonata",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as .xlsx or .csv",
    b"\x93NUMPY": "a NumPy array. Load it with numpy.load and pass it to MatConn or IJConn",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
    b"BZh9": "compressed with bzip2. Unpack it, or use gzip",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with git lfs pull",
}


@dataclass(frozen=True)
class Table:
    """The wanted columns by role, and the `metadata` that the file states, such as its shape and labels."""

    cells: dict[str, Cells]
    metadata: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class TableFile:
    """A file and the user's options for parsing it. An option that is None is inferred from the file."""

    path: PathLike
    columns: Sequence[str] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise InvalidTypeError(f"path must be the path of a file, but got {self.path!r:.80}.")
        if self.decimal is not None:
            checks.choice("decimal", self.decimal, (".", ","))
        if self.delimiter is not None and len(str(self.delimiter).encode()) != 1:
            raise InvalidValueError(f"delimiter must be one character such as ';', but got {self.delimiter!r}.")
        if self.columns is not None and (
            not isinstance(self.columns, list | tuple) or not all(isinstance(each, str) for each in self.columns)
        ):
            raise InvalidTypeError(f"columns must be a list of names, but got {self.columns!r}.")

    @classmethod
    def of(cls, path: PathLike, options: dict[str, Any]) -> TableFile:
        for name in options:
            checks.choice("An option", name, [each.name for each in dataclasses.fields(cls)][1:])
        return cls(path, **options)

    @property
    def name(self) -> str:
        return os.fspath(self.path)

    @property
    def location(self) -> Path:
        return Path(self.path).expanduser()

    @property
    def locations(self) -> list[Path]:
        """The file, or all the parts of a table that is a folder."""
        return parquet.files_in(self.location) if os.path.isdir(self.location) else [self.location]

    def stamp(self) -> list[tuple[object, ...]]:
        """Each file's path, inode, size and times, which show whether the table has changed."""
        with reading(self.name):
            found = {path: path.stat() for path in self.locations}
        return [(path, each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for path, each in found.items()]

    def read(self, wanted: Sequence[Column], unnamed: Sequence[str] = ()) -> Table:
        """Read the `wanted` columns. `unnamed` are the default names for a table of numbers that has no header."""
        with reading(self.name):
            if self.location.is_dir():
                return self._from_parts(parquet.read_parts(self.name, self.location, wanted), wanted)
            data = unpacked(self.name, self.location.read_bytes())
            for start, what in _OTHER_FORMATS.items():
                if data.startswith(start):
                    raise InvalidValueError(f"{self.name} is {what}.")
            if data.startswith(parquet.MAGIC + b"\x15"):
                return self._from_parts([parquet.read_part(self.name, data, wanted, {})], wanted)
            if data.startswith(b"PK\x03\x04"):
                return self._archive(data, wanted, unnamed)
        data = as_utf8(self.name, data, self.encoding)
        if data[:100].lstrip().lower().startswith(b"%%matrixmarket"):
            return self._from_arrays(*read_matrix_market(self.name, data), wanted)
        return Table(TextTable(self.name, data, wanted, self.columns, unnamed, self.delimiter, self.decimal).read())

    def _from_arrays(self, arrays: dict[str, np.ndarray], metadata: dict[str, Any], wanted: Sequence[Column]) -> Table:
        headers, cells = list(arrays), {}
        for role, place in column_places(headers, wanted, self.name).items():
            data = arrow().chunked_array([arrays[headers[place]]])
            cells[role] = Cells(data, tidy(headers[place]), lambda row: f"{self.name}, entry {row + 1}")
        return Table(cells, metadata)

    def _from_parts(self, parts: Sequence[parquet.Part], wanted: Sequence[Column]) -> Table:
        return Table(parquet.joined_cells(parts, wanted, self.decimal), parts[0].stated)

    def _archive(self, data: bytes, wanted: Sequence[Column], unnamed: Sequence[str]) -> Table:
        members = zipfile.ZipFile(io.BytesIO(data)).namelist()
        if "format.npy" in members:
            return self._from_arrays(*read_npz(self.name, data), wanted)
        if "xl/workbook.xml" not in members:
            raise InvalidValueError(
                f"{self.name} is an archive, but neither an Excel workbook nor a matrix from scipy.sparse.save_npz."
            )
        sheets = _sheets_as_text(data)
        if self.sheet is not None:
            if str(self.sheet) not in sheets:
                raise InvalidValueError(
                    f"{self.name} has no sheet {self.sheet!r}.{suggest(self.sheet, sheets)} It has {list(sheets)}."
                )
            sheets = {str(self.sheet): sheets[str(self.sheet)]}
        tables, errors = {}, []
        for title, text in sheets.items():
            try:
                name = f"{self.name}, sheet {title!r}"
                table = TextTable(name, text, wanted, self.columns, unnamed, "\t", self.decimal, line_word="row")
                table.places()
                tables[title] = table
            except InvalidValueError as error:
                errors.append((len(text), error))
        if len(tables) > 1:
            raise InvalidValueError(f"{self.name} has such a table on the sheets {list(tables)}. Choose with sheet=.")
        if not tables:
            raise max(errors, key=lambda each: each[0])[1]
        return Table(tables.popitem()[1].read())


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a missing or damaged file into an error that names it."""
    try:
        yield
    except (BraincfgError, MemoryError):
        raise
    except UnicodeEncodeError as error:
        raise StorageError(
            f"Cannot read {name}: its name cannot be spelt in this locale's {error.encoding}. Set PYTHONUTF8=1."
        ) from None
    except Exception as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or incomplete ({error})"
        raise StorageError(f"Cannot read {name}: {cause}.") from error


def _sheets_as_text(data: bytes) -> dict[str, bytes]:
    """Each sheet of a workbook as tab-separated text, with a line for each row."""
    openpyxl = require("openpyxl", extra="tables")
    values, formulas = (openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (1, 0))
    sheets = {}
    for sheet, typed in zip(values.worksheets, formulas.worksheets, strict=True):
        sheet.reset_dimensions()  # some programs state a smaller range than they fill
        typed.reset_dimensions()
        rows = [list(map(_cell_text, *pair)) for pair in zip(sheet.values, typed.values, strict=True)]
        width = max(map(len, rows), default=0)
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
        sheets[sheet.title] = text.getvalue().encode()
    return sheets


def _cell_text(value: object, typed: object) -> str:
    """A cell as text, given its cached `value` and what was `typed` into it, which may be a formula."""
    if value is None:
        return "" if typed is None else "#UNCALCULATED!"
    if isinstance(value, int) and abs(value) >= 10**15:  # Excel keeps 15 digits, so show it as a rounded float
        return f"{value:.14e}"
    if not isinstance(value, str | int | float):
        return "#DATE!"
    return str(value).replace("\r", " ").replace("\n", " ")
