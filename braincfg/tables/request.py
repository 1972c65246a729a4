"""What the reader of a format is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from braincfg.core import checks
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, StorageError
from braincfg.core.types import PathLike
from braincfg.tables.cells import Cells, arrow
from braincfg.tables.columns import Column, column_places, tidy

_CHOICES = {"decimal": (".", ","), "form": ("edges", "matrix", "adjacency"), "orientation": ("pre_post", "post_pre")}


@dataclass(frozen=True)
class Table:
    """The wanted columns by role, and the `metadata` that the file states, such as its shape and labels."""

    cells: dict[str, Cells]
    metadata: dict[str, Any] = field(default_factory=dict)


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
    """

    name: str
    location: Path
    options: Options
    wanted: Sequence[Column]
    unnamed: Sequence[str]
    read_other: Callable[[PathLike, Sequence[Column]], Table]

    @property
    def wants_edges(self) -> bool:
        return any(column.role == "pre" for column in self.wanted)

    def table(self, arrays: Mapping[str, Any], metadata: dict[str, Any], row_word: str = "entry") -> Table:
        """The wanted columns among `arrays`, which are NumPy's or Arrow's and have their headers as keys."""
        headers, cells = list(arrays), {}
        for role, place in column_places(headers, self.wanted, self.name).items():
            data = arrow().chunked_array([arrays[headers[place]]])
            cells[role] = Cells(data, tidy(headers[place]), lambda row: f"{self.name}, {row_word} {row + 1}")
        return Table(cells, metadata)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a missing or damaged file into an error that names it."""
    try:
        yield
    except (BraincfgError, MemoryError, Warning):
        raise
    except UnicodeEncodeError as error:
        raise StorageError(
            f"Cannot read {name}: its name cannot be spelt in this locale's {error.encoding}. Set PYTHONUTF8=1."
        ) from None
    except Exception as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or incomplete ({error!s:.200})"
        raise StorageError(f"Cannot read {name}: {cause}.") from error
