"""Turning the columns of an edge list into a block of sorted synapses."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError, UnitError, warn
from braincfg.core.memory import check_memory
from braincfg.core.types import Size, Unit
from braincfg.core.units import Values, format_unit
from braincfg.core.value_checks import check_delay_unit, check_weights
from braincfg.kernels.variates import real_dtype
from braincfg.tables.cells import Cells
from braincfg.tables.columns import DELAY, POST, PRE, WEIGHT, Column
from braincfg.tables.frames import HeldTable
from braincfg.tables.matrix_delays import MatrixDelays
from braincfg.tables.merging import merged
from braincfg.tables.neuron_columns import as_labels
from braincfg.tables.neuron_tables import Labels
from braincfg.tables.numbering import Numbering, Side
from braincfg.tables.table import Table, TableFile
from braincfg.tables.where import Where

_UNNAMED = ("pre", "post", "weight", "delay")
_BYTES_A_SOURCE = 16
_NO_WEIGHT = {"id", "ids", "gid", "idx", "index", "key", "unnamed", "type", "x", "y", "z", "delay", "delays"}
Sizes = tuple[int | None, int | None]
Shape = list[Size | None]  # the sizes that a file states
SideLabels = list[np.ndarray | None]


@dataclass(frozen=True, eq=False)
class FileEdges:
    """The synapses that were read from a file. Each tuple has an entry for the sources and one for the targets.

    Attributes:
        block: The synapses.
        sizes: The populations' sizes.
        fixed: Whether labels or the file's own shape fix the size. If not, it is the least that holds the indices.
        labels: The neurons' names or ids, if they have any.
        highest: The highest index that occurs.
        one_population: Whether both sides were numbered as one population, or None if that made no difference.
    """

    block: Block
    sizes: tuple[Size, Size]
    fixed: tuple[bool, bool]
    labels: tuple[np.ndarray | None, np.ndarray | None]
    highest: tuple[int, int]
    one_population: bool | None


@dataclass(frozen=True, eq=False)
class EdgeList:
    """A file and the options for reading it. The keys of `columns` and `units` are roles, such as ``"weight"``."""

    file: TableFile | HeldTable
    columns: dict[str, Any]
    units: dict[str, Unit | None]
    scale: Values | None
    where: Where
    numbering: Numbering
    labels: tuple[Labels | None, Labels | None]
    merge: str | None
    merge_delays: str | None
    needs_order: bool
    delays: MatrixDelays | None = None

    def stamps(self) -> list[tuple[object, ...]]:
        return [each for file in self.files for each in file.stamp()]

    @property
    def files(self) -> list[TableFile | HeldTable]:
        others = (*self.labels, self.delays)
        return [self.file, *(each.file for each in others if each is not None and each.file is not None)]

    def _wanted(self, labels: SideLabels) -> list[Column]:
        are_names = any(map(self.numbering.are_names, labels))
        wanted = []
        for column in (PRE, POST, WEIGHT, DELAY):
            if (given := self.columns[column.role]) is not False:
                holds = "names" if are_names and column.holds == "neurons" else column.holds
                wanted.append(dataclasses.replace(column, given=given, holds=holds))
        return wanted

    def read(self, *, one_population: bool, sizes: Sizes = (None, None)) -> FileEdges:
        """Read the file. An index that does not fit in `sizes` raises an error that names its line."""
        labels = [None if each is None else each.read() for each in self.labels]
        wanted = [*self._wanted(labels), *self.where.columns]
        if self.delays is not None and isinstance(self.file, TableFile):
            table = self.file.read(wanted, _UNNAMED, self.delays.cells)
        else:
            table = self.file.read(wanted, _UNNAMED)
        keep = self.where.mask(table.cells, self.file.name)
        stated: Shape = [size and checks.size("shape", size) for size in table.metadata.get("shape", (None, None))]
        states_its_neurons = bool(table.metadata) or all(each is not None for each in labels)
        pre, post = self._sides(table, keep, labels, stated, sizes, one_population and not states_its_neurons)
        is_listed = (pre.indices >= 0) & (post.indices >= 0) if self.numbering.unlisted == "drop" else None
        cells = {role: table.cells[role].select(keep).select(is_listed) for role in _UNNAMED[2:] if role in table.cells}
        sources, targets = (side.indices if is_listed is None else side.indices[is_listed] for side in (pre, post))
        highest = int(sources.max(initial=-1)), int(targets.max(initial=-1))
        check_memory(_BYTES_A_SOURCE * highest[0], f"The {highest[0] + 1:,} sources of {self.file.name}")
        block = Block.from_pairs(
            range(highest[0] + 1),
            sources,
            targets,
            weights=self._values(WEIGHT, cells.get("weight")),
            delays=self._values(DELAY, cells.get("delay")),
            order=np.arange(len(sources)) if self.needs_order else None,
        )
        if self.merge is not None:
            block = merged(block, self.merge, self.merge_delays, self.file.name)
        n_pre, n_post = (
            size if size is not None and (side.labels is None or checks.neurons(size) == side.size) else side.size
            for side, size in zip((pre, post), stated, strict=True)
        )
        if any(least := table.metadata.get("least", ())):  # sizes that a file suggests, but does not fix
            n_pre, n_post = (
                max(side.size, size) if size and side.labels is None else own
                for side, size, own in zip((pre, post), least, (n_pre, n_post), strict=True)
            )
        fixed = pre.labels is not None or stated[0] is not None, post.labels is not None or stated[1] is not None
        block = block.replace(weights=self._scaled(block.weights))
        self._doubt_weights(table)
        assumed = None if states_its_neurons else one_population
        return FileEdges(block, (n_pre, n_post), fixed, (pre.labels, post.labels), highest, assumed)

    def _doubt_weights(self, table: Table) -> None:
        """Warn if no weights were found, and a column of numbers is left that may hold them."""
        if "weight" in table.cells or self.columns["weight"] is False:
            return
        read = {table.cells[role].header for role in _UNNAMED if role in table.cells}
        words = {header: re.findall(r"[A-Z]?[a-z]+|[A-Z]+|[^\W_]", header) for header in table.numeric}
        unread = [
            header
            for header, own in words.items()
            if own and header not in read and not _NO_WEIGHT & {word.lower() for word in own}
        ]
        if unread:
            warn(
                f"No weights are read from {self.file.name}, but it has numbers in {', '.join(map(repr, unread))}. "
                f"Pass weight_column={unread[0]!r} to read those, or weight_column=False to leave them."
            )

    def _sides(
        self, table: Table, keep: np.ndarray | None, labels: SideLabels, stated: Shape, sizes: Sizes, is_one: bool
    ) -> list[Side]:
        columns = [table.cells["pre"], table.cells["post"]]
        if columns[0].header == columns[1].header:
            raise InvalidValueError(f"{self.file.name}: the column {columns[0].header!r} cannot be both pre and post.")
        if is_one:
            known = next((each for each in labels if each is not None), None)
            return self.numbering.sides(columns, keep, known, sizes[0])
        sides = []
        for cells, role, known, size, own in zip(columns, ("pre", "post"), labels, sizes, stated, strict=True):
            numbering, recorded = self.numbering, table.metadata.get(f"{role}_labels")
            if recorded is not None and known is None:
                known = as_labels(f"{role}_labels in {self.file.name}", recorded)
            elif recorded is None and own is not None:
                numbering, size = self._matrix_numbering(own, known), checks.neurons(own)
            sides += numbering.sides([cells], keep, known, size)
        return sides

    def _matrix_numbering(self, size: Size, labels: np.ndarray | None) -> Numbering:
        """The numbering for a file that states its shape but no labels: indices, which start where its format says."""
        if self.numbering.first_index or self.numbering.neurons not in ("auto", "indices"):
            raise InvalidValueError(f"{self.file.name} numbers its own neurons: drop first_index and neurons.")
        if labels is not None and len(labels) != checks.neurons(size):
            raise InvalidValueError(
                f"{self.file.name} has {checks.neurons(size):,} neurons on a side with {len(labels):,} labels."
            )
        return dataclasses.replace(self.numbering, neurons="indices")

    def _values(self, column: Column, cells: Cells | None) -> Values | None:
        role = column.role
        argument, given = f"{role}_unit", self.units[role]
        if cells is None:
            if given is not None:
                raise InvalidValueError(f"{argument} is given, but no {role} is read from {self.file.name}.")
            return None
        try:
            unit = column.unit(cells.header, cells.usual_unit if given is None else given, argument)
        except UnitError as error:
            raise UnitError(f"{self.file.name}, {error}") from None
        needs_arithmetic = self.merge is not None or (role == "weight" and self.scale is not None)
        dtype = np.float64 if needs_arithmetic else real_dtype()
        numbers = cells.numbers(np.float64 if cells.is_duration else dtype)
        if column.is_count(cells.header):
            cells.doubt_points()
        if role == "delay":
            check_delay_unit(f"{self.file.name}, column {cells.header!r}", unit)
            if numbers.min(initial=0) < 0:
                cells.refuse(numbers < 0, "is a negative delay.")
        if cells.is_duration:
            unit = u.ms if unit.is_unitless else unit
            numbers = Values(numbers, u.ms).to(unit).astype(dtype)
        return Values(numbers, unit)

    def _scaled(self, weights: Values | None) -> Values | None:
        if self.scale is not None:
            if weights is None:
                raise InvalidValueError(f"weight_scale is given, but no weight is read from {self.file.name}.")
            if not (weights.unit.is_unitless or self.scale.unit.is_unitless):
                raise UnitError(
                    f"The weights in {self.file.name} are in {format_unit(weights.unit)}, so weight_scale must be a "
                    "plain number."
                )
            unit = self.scale.unit if weights.unit.is_unitless else weights.unit
            weights = Values(weights.data * self.scale.data, unit)
        if weights is None or weights.data.dtype == real_dtype():
            return weights
        with np.errstate(over="ignore"):
            return check_weights(f"The weights of {self.file.name}", weights.astype(real_dtype()))
