"""Tables with one row for each neuron: its label, its position, and columns to choose it by."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.core.units import Values, as_unit, common_unit, format_unit
from braincfg.tables.cells import Cells
from braincfg.tables.columns import AXES, INDEX, LABEL, Column
from braincfg.tables.neuron_columns import NeuronColumn, as_labels, read_neurons
from braincfg.tables.table import TableFile
from braincfg.tables.where import Where


class NeuronTable:
    """The neurons that `where` chooses from a table, in the order of its rows or of a column of indices."""

    def __init__(
        self, path: Any, *, label_column: str | None = None, where: Any = None, neurons: str = "auto", **options: Any
    ) -> None:
        self.file, self._where = TableFile.of(path, options), Where(where)
        self._as_names = checks.choice("neurons", neurons, ("auto", "ids", "names")) == "names"
        self._label = dataclasses.replace(LABEL, given=label_column, holds="names" if self._as_names else "neurons")

    def _read(self, wanted: Sequence[Column], unnamed: Sequence[str] = ()) -> tuple[dict[str, Cells], np.ndarray]:
        """The chosen rows of each column, and the order in which they are neurons."""
        cells = self.file.read([*wanted, INDEX, *self._where.columns], unnamed).cells
        keep = self._where.marks(cells, self.file.name)
        index = _numbering(cells["index"]) if "index" in cells else None
        cells = {role: column.select(keep) for role, column in cells.items()}
        if index is None:
            return cells, np.arange(len(cells[wanted[0].role]))
        return cells, np.argsort(index if keep is None else index[keep])

    def _labels(self, cells: Cells) -> np.ndarray:
        (neurons,) = read_neurons([cells], as_names=self._as_names)
        labels = neurons.spread(neurons.values)
        is_repeat = np.ones(len(labels), bool)
        is_repeat[np.unique(labels, return_index=True)[1]] = False
        if is_repeat.any():
            cells.refuse(is_repeat, "is listed a second time.")
        return labels

    def labels(self) -> np.ndarray:
        cells, order = self._read([self._label], ["label"])
        return self._labels(cells["label"])[order]

    def positions(self, axes: Any, unit: Any, labels: Labels | None) -> tuple[Any, np.ndarray | None]:
        """The positions, and the labels that they belong to if the table has any."""
        if axes is not None and (not isinstance(axes, list | tuple) or not axes):
            raise InvalidTypeError(f"axes must be a list of column names, such as ['x', 'y'], but got {axes!r}.")
        columns = list(AXES)
        if axes is not None:
            columns = [dataclasses.replace(AXES[0], role=f"axis {name}", given=str(name)) for name in axes]
        label = dataclasses.replace(self._label, required=labels is not None)
        cells, order = self._read([*columns, label], ["x", "y", "z"])
        if "z" in cells and "y" not in cells:
            raise InvalidValueError(f"{self.file.name} has x and z but no y. To use those two, pass axes=['x', 'z'].")
        coordinates = self._coordinates([(each, cells[each.role]) for each in columns if each.role in cells], unit)
        own = self._labels(cells["label"]) if "label" in cells else None
        if labels is not None and own is not None:
            wanted = labels.read()
            order = NeuronColumn(cells["label"], wanted).places_in(own)
            if (order < 0).any():
                raise InvalidValueError(f"{self.file.name} has no row for {wanted[np.argmin(order)].item()!r}.")
        return coordinates.take(order).quantity, None if own is None else own[order]

    def _coordinates(self, columns: Sequence[tuple[Column, Cells]], unit: Any) -> Values:
        given = None if unit is None else as_unit("unit", unit)
        axes = [Values(cells.numbers(), column.unit(cells.header, given, "unit")) for column, cells in columns]
        unit = common_unit(*axes)
        if not unit.is_unitless and unit.dim != u.meter.dim:
            raise UnitError(f"The positions in {self.file.name} must be lengths, but are in {format_unit(unit)}.")
        names = [f"{self.file.name}, column {cells.header!r}" for _, cells in columns]
        return Values(np.stack([axis.to(unit, name) for axis, name in zip(axes, names, strict=True)], axis=1), unit)


def _numbering(cells: Cells) -> np.ndarray | None:
    """The column, if it numbers all the rows from 0 or from 1."""
    try:
        index = cells.numbers()
    except InvalidValueError:
        return None
    return index if any(np.array_equal(np.sort(index), np.arange(len(index)) + first) for first in (0, 1)) else None


class Labels:
    """An argument that lists neurons: a list, a table's path, or the arguments of `read_labels` as a mapping."""

    def __init__(self, name: str, given: Any) -> None:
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


def read_labels(path: Any, *, label_column: str | None = None, where: Any = None, **options: Any) -> np.ndarray:
    """The names or ids in a table with one row for each neuron.

    They come in the order of the rows, unless a column ``index``, ``node_id`` or ``id`` numbers the rows.

    Args:
        path: A table in any format that `read_edges` reads.
        label_column: The column of names or ids, if it has none of the usual names.
        where: Conditions that choose the rows, such as ``"class == sensory"``.
        **options: ``neurons``, ``columns``, ``delimiter``, ``decimal``, ``encoding`` and ``sheet``, as in `FromFile`.
    """
    return NeuronTable(path, label_column=label_column, where=where, **options).labels()


def read_positions(
    path: Any, *, axes: Sequence[str] | None = None, unit: Any = None, labels: Any = None, **options: Any
) -> Any:
    """One row of coordinates for each neuron of a table, with their unit if they have one.

    Args:
        path: A table in any format that `read_edges` reads.
        axes: The columns to read; by default ``x``, ``y`` and ``z``, as far as they are there.
        unit: The unit of length, where the header does not state it as in ``x (um)``.
        labels: The neurons to return, in this order, such as ``result.pre_labels``. By default, those of
            `read_labels`.
        **options: The arguments of `read_labels`.
    """
    listed = None if labels is None else Labels("labels", labels)
    return NeuronTable(path, **options).positions(axes, unit, listed)[0]
