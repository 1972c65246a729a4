"""Windows of the infinite matrix, and the connections that are found in one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.units import Values, common_unit
from braincfg.kernels import dispatch
from braincfg.kernels.membership import pair_keys, run_starts

ENDLESS = 1 << 62  # where a range without an end stops
_MOST_PIECES = 64
_SAMPLED_PAIRS = 1 << 14
_LATTICE_STEPS = 0.7548776662466927, 0.5698402909980532  # powers of the plastic number: they spread points evenly

Slots = tuple[Values | None, ...]


def overlap(first: range, second: range) -> range:
    start = max(first.start, second.start)
    return range(start, max(min(first.stop, second.stop), start))


def indices_in(side: range) -> np.ndarray:
    return np.arange(side.start, side.stop, dtype=np.int32)


class Window(NamedTuple):
    """A rectangle of pairs. ``&`` is the overlap of two, and ``|`` the smallest window that holds both."""

    rows: range = range(ENDLESS)
    cols: range = range(ENDLESS)

    @property
    def area(self) -> int:
        return len(self.rows) * len(self.cols)

    @property
    def is_finite(self) -> bool:
        return not self.area or max(self.rows.stop, self.cols.stop) < ENDLESS

    @property
    def T(self) -> Window:
        return Window(self.cols, self.rows)

    def __and__(self, other: Window) -> Window:
        return Window(overlap(self.rows, other.rows), overlap(self.cols, other.cols))

    def __or__(self, other: Window) -> Window:
        if not self.area or not other.area:
            return self if self.area else other
        return Window(*(range(min(a.start, b.start), max(a.stop, b.stop)) for a, b in zip(self, other, strict=True)))

    def has(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return (pre >= self.rows.start) & (pre < self.rows.stop) & (post >= self.cols.start) & (post < self.cols.stop)

    def checked(self) -> Window:
        if self.area:
            check_index(max(self.rows[-1], self.cols[-1]))
        return self

    def pieces(self, load: Callable[[Window], float]) -> Iterator[Window]:
        """Split the window, in the order of (source, target), until the `load` of each piece fits in a chunk."""
        wanted = math.ceil(load(self) / dispatch.CHUNK_SYNAPSES)
        by_rows = len(self.rows) > 1
        if wanted <= 1 or (not by_rows and len(self.cols) <= dispatch.CHUNK_SYNAPSES):
            yield self
            return
        side = self.rows if by_rows else self.cols
        for part in dispatch.chunks(side, math.ceil(len(side) / min(wanted, _MOST_PIECES))):
            yield from (Window(part, self.cols) if by_rows else Window(self.rows, part)).pieces(load)

    def spread(self) -> Pairs:
        """All the pairs of a small window, and a fixed, even sample of those of a large one."""
        if self.area <= _SAMPLED_PAIRS:
            return Pairs.product(np.array(self.rows), np.array(self.cols))
        pre, post = (
            side.start + (np.arange(_SAMPLED_PAIRS) * step % 1 * len(side)).astype(np.int32)
            for side, step in zip(self, _LATTICE_STEPS, strict=True)
        )
        return Pairs(pre, post).sorted()


NOWHERE = Window(range(0), range(0))


def check_index(index: int) -> None:
    if index >= checks.MOST_NEURONS:
        raise TooLargeError(f"Connections have indices below {checks.MOST_NEURONS:,}, but this reaches {index:,}.")


@dataclass(frozen=True, eq=False)
class Pairs:
    """Connections as int32 sources and targets, sorted by (source, target), and their values.

    A value is constant, one for each connection, or None where there is none.
    """

    pre: np.ndarray
    post: np.ndarray
    values: Slots = ()

    @classmethod
    def product(cls, sources: np.ndarray, targets: np.ndarray) -> Pairs:
        return cls(np.repeat(sources.astype(np.int32), len(targets)), np.tile(targets.astype(np.int32), len(sources)))

    @classmethod
    def join(cls, parts: Iterable[Pairs]) -> Pairs:
        """The parts end to end. There must be at least one."""
        parts = list(parts)
        if len(parts) == 1:
            return parts[0]
        if len(arities := {len(part.values) for part in parts}) > 1:
            raise unequal_arities(arities)
        lengths = [len(part) for part in parts]
        slots = zip(*(part.values for part in parts), strict=True)
        values = tuple(_joined(slot, lengths, f"Value {index} of each term") for index, slot in enumerate(slots))
        return cls(np.concatenate([part.pre for part in parts]), np.concatenate([part.post for part in parts]), values)

    def __len__(self) -> int:
        return len(self.pre)

    @cached_property
    def keys(self) -> np.ndarray:
        return pair_keys(self.pre, self.post)

    @cached_property
    def window(self) -> Window:
        if not len(self):
            return NOWHERE
        return Window(range(self.pre[0], int(self.pre[-1]) + 1), range(self.post.min(), int(self.post.max()) + 1))

    def take(self, index: np.ndarray | slice) -> Pairs:
        return Pairs(self.pre[index], self.post[index], tuple(each and each.take(index) for each in self.values))

    def select(self, keep: np.ndarray) -> Pairs:
        return self if keep.all() else self.take(keep)

    def inside(self, window: Window) -> Pairs:
        bounds = np.minimum([window.rows.start, window.rows.stop], checks.MOST_NEURONS).astype(np.int32)
        band = self.take(slice(*np.searchsorted(self.pre, bounds)))
        return band.select((band.post >= window.cols.start) & (band.post < window.cols.stop))

    def with_values(self, values: Slots) -> Pairs:
        return Pairs(self.pre, self.post, values)

    def distinct(self) -> Pairs:
        """Each pair once, without values."""
        return self.with_values(()).select(run_starts(self.keys))

    def sorted(self) -> Pairs:
        """Sort connections that are in any order by (source, target). The copies of a pair keep their order."""
        if any(each is not None and not each.is_constant for each in self.values):
            return self.take(np.argsort(self.keys, kind="stable"))
        keys = np.sort(self.keys)
        return Pairs((keys >> 32).astype(np.int32), keys.astype(np.int32), self.values)

    def transposed(self) -> Pairs:
        return Pairs(self.post, self.pre, self.values).sorted()

    def runs(self, other: Pairs) -> tuple[np.ndarray, np.ndarray]:
        """For each pair of `other`, where its copies start here and how many there are."""
        starts = np.searchsorted(self.keys, other.keys, "left")
        return starts, np.searchsorted(self.keys, other.keys, "right") - starts

    def copy_numbers(self) -> np.ndarray:
        """How many copies of its pair stand before each connection."""
        places = np.arange(len(self))
        return places - np.maximum.accumulate(places * run_starts(self.keys))


NO_PAIRS = Pairs(np.empty(0, np.int32), np.empty(0, np.int32))


def unequal_arities(arities: Iterable[int]) -> InvalidValueError:
    return InvalidValueError(
        f"The terms of a sum must have equally many values, but have {' and '.join(map(str, sorted(arities)))}. "
        "Give them values with cset(mask, ...), or drop them with mask(...)."
    )


def _joined(parts: Sequence[Values | None], lengths: list[int], name: str) -> Values | None:
    given = [part for part in parts if part is not None]
    if not given:
        return None
    if len(given) < len(parts):
        raise InvalidValueError(f"{name} must be given, or be missing in them all.")
    # An empty part from a user's function has no unit, since the function was not called. So it is not converted.
    unit = common_unit(*given)
    arrays = [part.to(unit, name) if np.size(part.data) else np.empty(0, bool) for part in given]
    if all(np.ndim(array) == 0 and array == arrays[0] for array in arrays):
        return Values(arrays[0], unit)
    return Values(np.concatenate(list(map(np.broadcast_to, arrays, lengths))), unit)
