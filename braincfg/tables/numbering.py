"""Giving each neuron of an edge list its index."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import suggest
from braincfg.kernels.dispatch import ordered_map
from braincfg.tables.cells import Cells
from braincfg.tables.columns import fold
from braincfg.tables.neuron_columns import (
    NeuronColumn,
    read_neurons,
    refuse_misspelt_names,
    refuse_rounded_ids,
    sorted_labels,
)

# Numbers may be ids and not indices if they leave this many neurons, and nine in ten, without a synapse.
_MANY_UNUSED = 1_000_000


@dataclass(frozen=True, eq=False)
class Side:
    """The sources or the targets of the chosen rows. An index of -1 marks a row to drop.

    `size` is the length of `labels` if there are any, and otherwise the least that holds every row of the file.
    """

    indices: np.ndarray
    size: int
    labels: np.ndarray | None = None


@dataclass(frozen=True)
class Numbering:
    """The arguments of `FromFile` that decide how the file's neurons become indices."""

    neurons: str
    first_index: int
    unlisted: str

    def __post_init__(self) -> None:
        checks.choice("neurons", self.neurons, ("auto", "indices", "ids", "names"))
        checks.choice("unlisted", self.unlisted, ("refuse", "drop"))

    def are_names(self, labels: np.ndarray | None) -> bool:
        return self.neurons == "names" or (self.neurons == "auto" and labels is not None and labels.dtype.kind == "U")

    def sides(
        self, columns: Sequence[Cells], keep: np.ndarray | None, labels: np.ndarray | None, size: int | None
    ) -> list[Side]:
        """Number the `columns` of one population, whose `labels` or `size` may be known.

        The numbering uses every row, not only those in `keep`, so that all selections from one file agree.
        """
        read = read_neurons(columns, as_names=self.are_names(labels))
        if self.neurons in ("ids", "indices") and read[0].are_names:
            columns[0].refuse([True], f"is not a whole number, as neurons={self.neurons!r} says.")
        if self._are_indices(read, labels):
            size = size if labels is None else len(labels)
            if size is None and self.neurons == "auto":
                _refuse_sparse(read)
            needed = max(self._check_indices(each, keep, size) for each in read)
            shifted = [np.subtract(each.per_row(each.values), self.first_index, dtype=np.int32) for each in read]
            return [Side(_kept(each, keep), needed if labels is None else len(labels), labels) for each in shifted]
        if self.first_index:
            columns[0].refuse([True], "is a name or an id, so first_index does not apply.")
        read = list(ordered_map(NeuronColumn.encoded, read))
        if labels is None:
            if self.neurons == "auto":
                refuse_misspelt_names(read)
                for each in read:
                    refuse_rounded_ids(each)
            labels = sorted_labels(read)
        places = ordered_map(partial(self._places, keep=keep, labels=labels), read)
        return [Side(each, len(labels), labels) for each in places]

    def _are_indices(self, read: Sequence[NeuronColumn], labels: np.ndarray | None) -> bool:
        if self.neurons != "auto" or labels is not None:
            return self.neurons == "indices" or bool(self.first_index and self.neurons == "auto")
        return not any(
            each.are_names
            or any(word in fold(each.cells.header) for word in ("rootid", "bodyid"))
            or each.values.max(initial=0) >= checks.MOST_NEURONS
            for each in read
        )

    def _check_indices(self, column: NeuronColumn, keep: np.ndarray | None, size: int | None) -> int:
        """Check that the rows in `keep` fit in `size`, and return the size that all the rows need."""
        values, first, cells = column.per_row(column.values), self.first_index, column.cells
        if column.are_names:
            cells.refuse([True], "is not an index, so first_index does not apply.")
        if not len(values):
            return 0
        if values.min() < first:
            cells.refuse(values < first, f"is below the first index, {first}.")
        needed = int(values.max()) + 1 - first
        limit = checks.MOST_NEURONS if size is None else size
        if needed > limit and (beyond := (values >= limit + first) & (True if keep is None else keep)).any():
            could_start_at_one = needed == limit + 1 and values.min() > first
            hint = (
                "If the file counts from 1, pass first_index=1" if could_start_at_one else "For ids, pass neurons='ids'"
            )
            cells.refuse(beyond, f"is no index of {limit:,} neurons that are numbered from {first}. {hint}.")
        return needed

    def _places(self, column: NeuronColumn, keep: np.ndarray | None, labels: np.ndarray) -> np.ndarray:
        places = _kept(column.places_in(labels), keep)
        is_unlisted = places < 0
        # If no row at all is listed, the labels are probably the wrong ones, so raise even with unlisted="drop".
        if is_unlisted.any() and (self.unlisted == "refuse" or (column.places_in(labels) < 0).all()):
            cells = column.cells.select(keep)
            typed = str(cells.data[int(np.argmax(is_unlisted))].as_py()).strip()
            hint = suggest(typed, labels.tolist()[:10_000]) if labels.dtype.kind == "U" else ""
            remedy = (
                "To leave such rows out, pass unlisted='drop'." if self.unlisted == "refuse" else "Nor is any other."
            )
            if typed.isdigit() and int(typed) <= len(labels):
                remedy += " If the file holds indices, pass neurons='indices'."
            cells.refuse(is_unlisted, f"is not among the {len(labels):,} labels.{hint} {remedy}")
        return places


def _refuse_sparse(columns: Sequence[NeuronColumn]) -> None:
    if any(each.are_names or each.values.min(initial=0) < 0 for each in columns):
        return  # these are no indices at all, which a later check says
    highest = max(columns, key=lambda each: each.values.max(initial=0))
    needed, used = int(highest.values.max(initial=0)) + 1, sum(len(each.values) for each in columns)
    if _MANY_UNUSED < needed <= 20 * used + 2 * _MANY_UNUSED:
        is_used = np.zeros(needed, bool)
        for each in columns:
            is_used[each.values] = True
        used = int(is_used.sum())
    if needed - used > _MANY_UNUSED and needed > 10 * used:
        highest.cells.refuse(
            highest.per_row(highest.values == needed - 1),
            f"may be an id or an index: as indices, the numbers make {needed:,} neurons, most of them without a "
            "synapse. Pass neurons='ids' or neurons='indices'.",
        )


def _kept(array: np.ndarray, keep: np.ndarray | None) -> np.ndarray:
    return array if keep is None else array[keep]
