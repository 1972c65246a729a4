"""What the reader of a format is given, and what it returns."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, StorageError, TooLargeError
from braincfg.core.types import PathLike
from braincfg.tables.cells import Cells, arrow
from braincfg.tables.columns import Column

_CHOICES = {"decimal": (".", ","), "form": ("edges", "matrix", "adjacency"), "orientation": ("pre_post", "post_pre")}


@dataclass(frozen=True)
class Table:
    """The wanted columns by role, and the `metadata` that the file states, such as its shape and labels.

    `numeric` are the headers of all its columns of numbers, wanted or not.
    """

    cells: dict[str, Cells]
    metadata: dict[str, Any] = field(default_factory=dict)
    numeric: Sequence[str] = ()

    def both_ways(self, is_undirected: np.ndarray) -> Table:
        """Follow each undirected edge with its reverse. An autapse stays one synapse."""
        if not is_undirected.any():
            return self
        pa, pre, post = arrow(), self.cells["pre"].data, self.cells["post"].data
        if pre.type != post.type or pa.types.is_dictionary(pre.type):
            pre, post = pre.cast("string"), post.cast("string")
        has_reverse = is_undirected & arrow("compute").not_equal(pre, post).fill_null(False).to_numpy()
        rows = np.repeat(np.arange(len(pre)), 1 + has_reverse)
        is_reverse = np.diff(rows, prepend=-1) == 0
        ends = {"pre": (pre, post), "post": (post, pre)}
        cells = {}
        for role, own in self.cells.items():
            if role in ends:
                data = arrow("compute").if_else(~is_reverse, *(each.take(rows) for each in ends[role]))
            else:
                data = own.data.take(rows)
            cells[role] = dataclasses.replace(own, data=data, rows=rows if own.rows is None else own.rows[rows])
        return dataclasses.replace(self, cells=cells)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The user's options for parsing a file, as `FromFile` describes them. One that is None is inferred."""

    columns: Sequence[str] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    variable: str | None = None
    population: str | None = None
    header: bool | None = None
    form: str | None = None
    orientation: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                checks.choice(name, getattr(self, name), choices)
        if self.header is not None:
            checks.flag("header", self.header)
        if self.delimiter is not None and len(str(self.delimiter).encode()) != 1:
            raise InvalidValueError(f"delimiter must be one character such as ';', but got {self.delimiter!r}.")
        if self.columns is not None and (
            not isinstance(self.columns, list | tuple) or not all(isinstance(each, str) for each in self.columns)
        ):
            raise InvalidTypeError(f"columns must be a list of names, but got {self.columns!r}.")


@dataclass(frozen=True)
class Request:
    """One reading of one file.

    Attributes:
        name: What messages call the file.
        location: Where it is.
        options: How to parse it.
        wanted: The columns to read.
        unnamed: The default names for a table of numbers that has no header.
        read_other: Reads columns from another file that this one refers to.
        has_second_matrix: Whether the delays come from a matrix, so that this file must be one too.
        size: The file's bytes on disk, once it is read. They limit what it may unpack to.
    """

    name: str
    location: Path
    options: Options
    wanted: Sequence[Column]
    unnamed: Sequence[str]
    read_other: Callable[[PathLike, Sequence[Column]], Table]
    has_second_matrix: bool = False
    size: int = 0

    @property
    def wants_edges(self) -> bool:
        return any(column.role == "pre" for column in self.wanted)

    @property
    def expects_matrix(self) -> bool:
        """Whether an argument is given that only a matrix takes."""
        return self.has_second_matrix or self.options.orientation is not None


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a missing or damaged file into an error that names it."""
    try:
        yield
    except (BraincfgError, Warning):
        raise
    except MemoryError:
        raise TooLargeError(
            f"Cannot read {name}: what it holds, or says that it holds, does not fit in memory."
        ) from None
    except UnicodeEncodeError as error:
        raise StorageError(
            f"Cannot read {name}: its name cannot be spelt in this locale's {error.encoding}. Set PYTHONUTF8=1."
        ) from None
    except Exception as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or incomplete ({error!s:.200})"
        raise StorageError(f"Cannot read {name}: {cause}.") from error
