"""The delays of a matrix's synapses, from a second matrix of delays or of lengths."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping

import brainunit as u
import numpy as np

from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError, warn
from braincfg.core.types import QuantityLike, UnitLike
from braincfg.core.units import as_scalar, as_unit, conversion, format_unit
from braincfg.tables.cells import Cells, arrow
from braincfg.tables.matrix import Matrix
from braincfg.tables.table import TableFile

MatrixLike = os.PathLike | Mapping  # a path, or a mapping with one and the options for reading it


class MatrixDelays:
    """The arguments of `FromFile` that give delays. `beside` is the file of the weights."""

    def __init__(
        self,
        beside: TableFile,
        delay_matrix: MatrixLike | None,
        length_matrix: MatrixLike | None,
        length_unit: UnitLike | None,
        velocity: QuantityLike | None,
    ) -> None:
        if delay_matrix is not None and any(each is not None for each in (length_matrix, length_unit, velocity)):
            raise InvalidValueError("Give delay_matrix, or lengths and a velocity, but not both.")
        if delay_matrix is None and velocity is None:
            raise InvalidValueError("Lengths become delays only with a velocity, such as velocity='3 m/s'.")
        if length_matrix is not None and length_unit is None:
            raise InvalidValueError("length_matrix needs its unit, such as length_unit='mm'.")
        name, given = ("delay_matrix", delay_matrix) if velocity is None else ("length_matrix", length_matrix)
        given = {"path": given} if isinstance(given, os.PathLike) else given
        if given is not None and (not isinstance(given, Mapping) or not {"path", "sheet", "variable"} & set(given)):
            raise InvalidTypeError(
                f"{name} must be a mapping such as {{'path': 'lengths.csv'}}, or {{'variable': 'D'}} for the same "
                f"file, but got {given!r:.80}."
            )
        options = dict(given or {})
        self.file = None if given is None else TableFile.of(options.pop("path", beside.path), options)
        self._ms_a_length = None if velocity is None else _time_for(length_unit, velocity)

    def cells(self, weights: Matrix) -> Cells:
        """The delay of each entry of `weights`."""
        other = weights.lengths if self.file is None else self.file.matrix()
        if other is None:
            raise InvalidValueError(f"velocity is given, but {weights.name} has no lengths. Pass length_matrix=.")
        if other.name == weights.name and self.file is not None and not self.file.variable:
            raise InvalidValueError(
                f"The second matrix is {weights.name} itself. Give another path, sheet or variable."
            )
        if other.cells is None:
            raise InvalidValueError(f"{other.name} holds booleans, where delays or lengths are needed.")
        rows, columns = self._places(weights, other)
        keys, sought = other.rows * np.int64(other.shape[1]) + other.columns, rows * other.shape[1] + columns
        is_used = np.isin(keys, sought)  # a pair without a synapse may hold anything, such as NaN
        cells, keys = other.cells.select(is_used), keys[is_used]
        if ((numbers := cells.numbers()) < 0).any():
            cells.refuse(numbers < 0, "is negative, so it is no delay or length.")
        distinct, codes = np.unique(sought, return_inverse=True)
        values = np.bincount(np.searchsorted(distinct, keys), numbers, len(distinct)).astype(float)[codes]

        def place(entry: int) -> str:
            return f"{other.name}, row {rows[entry] + 1}, column {columns[entry] + 1}"

        if (is_zero := (values == 0) & ~weights.is_autapse()).any():
            warn(f"{place(int(is_zero.argmax()))} is zero or empty, so {is_zero.sum():,} of the synapses get no delay.")
        data = arrow().chunked_array([values * (self._ms_a_length or 1)])
        return Cells(data, "delay", place, is_column=False, is_duration=self._ms_a_length is not None)

    def _places(self, weights: Matrix, other: Matrix) -> list[np.ndarray]:
        """The row and the column in `other` of each entry of `weights`: by name if both have labels."""
        if self.file is not None and self.file.orientation not in (None, weights.orientation):
            other = dataclasses.replace(other, shape=other.shape[::-1], labels=other.labels[::-1])
            step = -1
        else:
            step = 1
        places = []
        for side, indices in enumerate((weights.rows, weights.columns)):
            ours, theirs = weights.labels[side], other.labels[side]
            if ours is not None and theirs is not None:
                index = {str(label): place for place, label in enumerate(theirs.tolist())}
                if missing := [label for label in ours.tolist() if str(label) not in index]:
                    raise InvalidValueError(f"{other.name} has no {('row', 'column')[side]} {missing[0]!r}.")
                indices = np.array([index[str(label)] for label in ours.tolist()])[indices]
            elif weights.shape[side] != other.shape[side]:
                raise InvalidValueError(
                    f"{other.name} has the shape {other.shape[::step]}, but {weights.name} has {weights.shape}."
                )
            places.append(indices.astype(np.int64))
        return places[::step]


def _time_for(length_unit: UnitLike | None, velocity: QuantityLike) -> float:
    """The ms that a spike takes for one unit of length. The Virtual Brain's unit is the mm."""
    unit, speed = u.mm if length_unit is None else as_unit("length_unit", length_unit), as_scalar("velocity", velocity)
    if unit.dim != u.mm.dim:
        raise UnitError(f"length_unit must be a length, such as 'mm', but is {format_unit(unit)!r}.")
    if speed.unit.dim != (u.mm / u.ms).dim:
        raise UnitError(f"velocity must be a speed, such as '3 m/s', but got {velocity!r}.")
    if speed.data <= 0:
        raise InvalidValueError(f"velocity must be positive, but got {velocity!r}.")
    return conversion(unit, u.mm) / float(speed.to(u.mm / u.ms))
