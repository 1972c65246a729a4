"""Reading labels and positions from a table that has one row for each neuron."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from braincfg.core import checks, types
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.core.types import PathLike, Quantity, UnitLike
from braincfg.core.units import Values, as_unit, common_unit, format_unit, is_spatial
from braincfg.tables.cells import Cells
from braincfg.tables.columns import AXES, INDEX, LABEL, Column
from braincfg.tables.neuron_columns import NeuronColumn, as_labels, read_neurons
from braincfg.tables.table import TableFile
from braincfg.tables.where import Where, WhereLike

LabelsLike = types.Labels | os.PathLike | Mapping  # what the class `Labels` accepts


class NeuronTable:
    """The neurons that `where` chooses from a table, in the order of its rows or of a column of indices."""

    def __init__(
        self,
        path: PathLike,
        *,
        label_column: str | None = None,
        where: WhereLike = None,
        neurons: str = "auto",
        **options: Any,
    ) -> None:
        self.file, self._where = TableFile.of(path, options), Where(where)
        self._as_names = checks.choice("neurons", neurons, ("auto", "ids", "names")) == "names"
        self._label = dataclasses.replace(LABEL, given=label_column, holds="names" if self._as_names else "neurons")

    def _read(self, wanted: Sequence[Column], unnamed: Sequence[str] = ()) -> tuple[dict[str, Cells], np.ndarray]:
        """Read the rows that `where` chooses. Return the columns by role, and the order that sorts them by index."""
        cells = self.file.read([*wanted, INDEX, *self._where.columns], unnamed).cells
        keep = self._where.mask(cells, self.file.name)
        index = _row_numbers(cells["index"]) if "index" in cells else None
        cells = {role: column.select(keep) for role, column in cells.items()}
        if index is None:
            return cells, np.arange(len(cells[wanted[0].role]))
        return cells, np.argsort(index if keep is None else index[keep])

    def _labels(self, cells: Cells) -> np.ndarray:
        return read_neurons([cells], as_names=self._as_names)[0].each_once()

    def labels(self) -> np.ndarray:
        cells, order = self._read([self._label], ["label"])
        return self._labels(cells["label"])[order]

    def positions(
        self, axes: object, unit: UnitLike | None, labels: Labels | None
    ) -> tuple[Quantity, np.ndarray | None]:
        """The positions, and the labels that they belong to if the table has any."""
        columns = axis_columns(axes)
        label = dataclasses.replace(self._label, required=labels is not None)
        cells, order = self._read([*columns, label], ["x", "y", "z"])
        coordinates = self._positions(columns, cells, unit)
        own = self._labels(cells["label"]) if "label" in cells else None
        if labels is not None and own is not None:
            wanted = labels.read()
            order = NeuronColumn(cells["label"], wanted).places_in(own)
            if (order < 0).any():
                raise InvalidValueError(f"{self.file.name} has no row for {wanted[np.argmin(order)].item()!r}.")
        return coordinates.take(order).quantity, None if own is None else own[order]

    def _positions(self, wanted: Sequence[Column], found: Mapping[str, Cells], stated: UnitLike | None) -> Values:
        if "z" in found and "y" not in found:
            raise InvalidValueError(f"{self.file.name} has x and z but no y. To use those two, pass axes=['x', 'z'].")
        columns = [(each, found[each.role]) for each in wanted if each.role in found]
        given = None if stated is None else as_unit("unit", stated)
        axes = [Values(cells.numbers(), column.unit(cells.header, given, "unit")) for column, cells in columns]
        unit = common_unit(*axes)
        if not is_spatial(unit):
            raise UnitError(f"The positions in {self.file.name} must be lengths, but are in {format_unit(unit)}.")
        names = [f"{self.file.name}, column {cells.header!r}" for _, cells in columns]
        return Values(np.stack([axis.to(unit, name) for axis, name in zip(axes, names, strict=True)], axis=1), unit)


def axis_columns(axes: object) -> list[Column]:
    """The columns that the user named as `axes`, or else x, y and z."""
    if axes is None:
        return list(AXES)
    if not isinstance(axes, list | tuple) or not axes:
        raise InvalidTypeError(f"axes must be a list of column names, such as ['x', 'y'], but got {axes!r}.")
    return [dataclasses.replace(AXES[0], role=f"axis {name}", given=str(name)) for name in axes]


def _row_numbers(cells: Cells) -> np.ndarray | None:
    """The column as numbers if it numbers all the rows from 0 or from 1, in any order. Otherwise None."""
    try:
        index = cells.numbers()
    except InvalidValueError:
        return None
    return index if any(np.array_equal(np.sort(index), np.arange(len(index)) + first) for first in (0, 1)) else None


class Labels:
    """An argument that lists neurons: a list, a table's `Path`, or the arguments of `read_labels` as a mapping."""

    def __init__(self, name: str, given: LabelsLike) -> None:
        self.name = name
        given = {"path": given} if isinstance(given, os.PathLike) else given
        if isinstance(given, Mapping) and "path" not in given:
            raise InvalidValueError(f"{name} needs the path of a table of neurons, as in {{'path': 'cells.csv'}}.")
        self._source = NeuronTable(**given) if isinstance(given, Mapping) else as_labels(name, given)

    @property
    def file(self) -> TableFile | None:
        return self._source.file if isinstance(self._source, NeuronTable) else None

    def read(self) -> np.ndarray:
        return self._source.labels() if isinstance(self._source, NeuronTable) else self._source


def read_labels(
    path: PathLike, *, label_column: str | None = None, where: WhereLike = None, **options: Any
) -> np.ndarray:
    r"""Read the neurons' names or ids from a table that has one row for each neuron.

    They come in the order of the rows. If a column ``index``, ``node_id`` or ``id`` numbers all the rows from 0 or
    from 1, they come in the order of that column. A label that occurs twice is an error. It needs the extra
    ``tables``.

    Args:
        path: The table: delimited text, which may be gzipped, Parquet or Excel.
        label_column: The column of names or ids. By default it is found by a usual name, such as ``label``,
            ``root_id``, ``name`` or ``id``.
        where: Conditions that choose rows: ``"class == sensory"``, a list of such, or ``{column: values}``.
        **options: ``neurons="names"`` reads every label as text, even ``007`` or ``NA``. ``columns``,
            ``delimiter``, ``decimal``, ``encoding`` and ``sheet`` describe the file, as in `FromFile`.

    Returns:
        An array of strings, or of integers if every label is a whole number.

    Examples:
        >>> from pathlib import Path
        >>> from braincfg.io import read_labels
        >>> _ = Path("cells.csv").write_text("name,class\nASEL,sensory\nAVAL,inter\nASER,sensory\n")
        >>> read_labels("cells.csv", where="class == sensory").tolist()
        ['ASEL', 'ASER']
    """
    return NeuronTable(path, label_column=label_column, where=where, **options).labels()


def read_positions(
    path: PathLike,
    *,
    axes: Sequence[str] | None = None,
    unit: UnitLike | None = None,
    labels: LabelsLike | None = None,
    **options: Any,
) -> Quantity:
    r"""Read the neurons' positions from a table that has one row for each neuron.

    Columns in different units of length are converted to one. It needs the extra ``tables``.

    Args:
        path: The table: delimited text, which may be gzipped, Parquet or Excel.
        axes: The names of the columns to read. By default they are ``x``, and ``y`` and ``z`` if the table has them.
        unit: The unit of length, if the header does not state it as in ``x (um)``.
        labels: The neurons to return, in this order, such as ``result.pre_labels``. By default all the chosen
            rows are returned, in the order of `read_labels`.
        **options: The arguments of `read_labels`, such as ``where`` and ``label_column``.

    Returns:
        A quantity of shape (neurons, axes), or a plain array if the positions have no unit.

    Examples:
        >>> from pathlib import Path
        >>> import brainunit as u
        >>> from braincfg.io import read_positions
        >>> _ = Path("cells.csv").write_text("name,x (um),y (um)\na,0,10\nb,25,40\n")
        >>> (read_positions("cells.csv", labels=["b", "a"]) / u.um).tolist()
        [[25.0, 40.0], [0.0, 10.0]]
    """
    listed = None if labels is None else Labels("labels", labels)
    return NeuronTable(path, **options).positions(axes, unit, listed)[0]
