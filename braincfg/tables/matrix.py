"""`Matrix`: the entries of a matrix from any format, and the edge list that they stand for."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.memory import check_memory
from braincfg.tables.cells import Cells, arrow
from braincfg.tables.columns import column_places
from braincfg.tables.request import Request, Table

if TYPE_CHECKING:
    from pyarrow import Array
    from scipy.sparse import sparray

_MOST_SIDE = 100_000_000  # a result takes memory for each source, even if it has no synapse
_MOST_EMPTY_SIDE = 10_000_000  # beyond which a side must have an entry for every ten neurons, or be confirmed
SideLabels = tuple[np.ndarray | None, np.ndarray | None]


@dataclass(frozen=True, eq=False)
class Matrix:
    """A matrix as its file lays it out. Only the entries that are stored are listed; the others are zero.

    Attributes:
        name: What messages call it.
        shape: The numbers of rows and of columns.
        rows: Each entry's row.
        columns: Each entry's column.
        cells: Each entry's value, or None for a matrix of booleans.
        labels: The names or ids of the rows and of the columns, where the file has them.
        orientation: What the format says a row is. None means that the file leaves it in doubt.
        lengths: The tract lengths in mm that the same file holds.
    """

    name: str
    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    cells: Cells | None
    labels: SideLabels = (None, None)
    orientation: str | None = "pre_post"
    lengths: Matrix | None = None

    @classmethod
    def of_entries(
        cls,
        name: str,
        shape: tuple[int, int],
        rows: np.ndarray,
        columns: np.ndarray,
        values: np.ndarray | None,
        header: str = "weight",
    ) -> Matrix:
        def place(entry: int) -> str:
            return f"{name}, row {rows[entry] + 1}, column {columns[entry] + 1}"

        if values is None:
            return cls(name, shape, rows, columns, None)
        native = values.astype(values.dtype.newbyteorder("=") if values.itemsize <= 8 else np.float64, copy=False)
        return cls(name, shape, rows, columns, Cells(arrow().chunked_array([native]), header, place, is_column=False))

    @classmethod
    def of_array(cls, name: str, array: np.ndarray | sparray, header: str = "weight") -> Matrix:
        """The entries of a dense array that are not zero, or all that a sparse one stores."""
        if array.ndim != 2 or array.dtype.kind not in "biuf":
            raise InvalidValueError(
                f"{name} must hold one matrix of real numbers, but has the shape {array.shape} and the type "
                f"{array.dtype}."
            )
        if isinstance(array, np.ndarray):
            check_memory(40 * int(np.count_nonzero(array)), f"The entries of {name}")
            rows, columns = np.nonzero(array)
            values = array[rows, columns]
        else:
            if hasattr(array, "check_format"):
                array.check_format(full_check=True)
            entries = array.tocoo()
            rows, columns, values = entries.row, entries.col, entries.data
        if values.dtype == bool:
            return cls.of_entries(name, array.shape, rows[values], columns[values], None)
        return cls.of_entries(name, array.shape, rows, columns, values, header)

    def dense(self) -> np.ndarray:
        """All the values as float64. An empty cell is 0, and a cell that is no finite number is an error."""
        check_memory(8 * self.shape[0] * self.shape[1], f"The matrix in {self.name}")
        values = np.zeros(self.shape)
        np.add.at(values, (self.rows, self.columns), 1 if self.cells is None else self.cells.numbers())
        return values

    def is_autapse(self) -> np.ndarray:
        """A mask of the entries whose row and column are one neuron."""
        rows, columns = self.labels
        if rows is None or columns is None:
            return (self.rows == self.columns) & (self.shape[0] == self.shape[1])
        index = {str(label): place for place, label in enumerate(rows.tolist())}
        return self.rows == np.array([index.get(str(label), -1) for label in columns.tolist()])[self.columns]

    def table(self, request: Request, delays: Cells | None = None) -> Table:
        """The edge list, with a row for each entry."""
        orientation = self.orientation
        if orientation is None:
            raise InvalidValueError(
                f"{self.name}: the matrix's corner suggests that a row is a target. If so, pass "
                "orientation='post_pre'. If a row is a source, pass orientation='pre_post'."
            )
        labels = list(self.labels)
        neurons = [named(*each) for each in zip((self.rows, self.columns), labels, strict=True)]
        if labels[0] is not None and labels[1] is not None and set(labels[0].tolist()) == set(labels[1].tolist()):
            labels[1] = labels[0]  # one population, in the order of the rows
        pre, post = (0, 1) if orientation == "pre_post" else (1, 0)
        if self.shape[pre] > _MOST_SIDE:
            raise TooLargeError(
                f"{self.name} states a matrix of {self.shape[pre]:,} sources, and the limit is {_MOST_SIDE:,}."
            )
        if max(self.shape) > max(_MOST_EMPTY_SIDE, 10 * len(self.rows)) and request.options.form != "matrix":
            raise TooLargeError(
                f"{self.name} states the shape {self.shape} for {len(self.rows):,} entries, and the limit for so empty "
                f"a matrix is {_MOST_EMPTY_SIDE:,} a side. If the shape is right, pass form='matrix'."
            )
        place = self.cells.place if self.cells is not None else lambda entry: f"{self.name}, entry {entry + 1}"
        rows = None if self.cells is None else self.cells.rows
        found = [
            Cells(arrow().chunked_array([neurons[side]]), header, place, rows, is_column=False)
            for side, header in ((pre, "pre"), (post, "post"))
        ]
        found += [each for each in (self.cells, delays) if each is not None]
        if not request.wants_edges:
            raise InvalidValueError(f"{self.name} holds a matrix, where a table with a row for each neuron is needed.")
        places = column_places([cells.header for cells in found], request.wanted, self.name)
        stated = {"shape": [self.shape[pre], self.shape[post]], "pre_labels": labels[pre], "post_labels": labels[post]}
        return Table({role: found[at] for role, at in places.items()}, stated)

    def replace(self, **changes: object) -> Matrix:
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]


def named(indices: np.ndarray, labels: np.ndarray | None) -> Array:
    """The neurons at `indices` as an edge list would give them: by their labels, if they have any."""
    pa = arrow()
    if labels is None or labels.dtype.kind != "U":
        return pa.array(indices if labels is None else labels[indices])
    return pa.DictionaryArray.from_arrays(indices.astype(np.int32), pa.array(labels.tolist(), pa.string()))
