"""Sets of non-negative integers, stored as intervals."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator
from functools import cached_property, partialmethod
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError, TooLargeError
from braincfg.core.memory import check_memory
from braincfg.csa.pairs import ENDLESS
from braincfg.kernels.ragged import offsets

_MOST_SHOWN = 12


class IntervalSet:
    """A set of non-negative integers, which may be infinite. It names the sources or the targets of a `cross`.

    ``+`` and ``|`` are the union, ``*`` and ``&`` the intersection, ``-`` the difference and ``~`` the complement. The
    set is stored as intervals, so its cost does not depend on their lengths. It iterates in ascending order.

    Args:
        members: An int, a tuple (first, last) with both ends included, a range, or a list, set or array of those.
            ``(first, None)`` has no end.

    Examples:
        >>> from braincfg.csa import IntervalSet
        >>> some = IntervalSet([1, (4, 6)])
        >>> list(some - 5), 1000 in ~some
        ([1, 4, 6], True)
    """

    def __init__(self, members: IntegersLike = ()) -> None:
        # The intervals are edges[0]:edges[1], edges[2]:edges[3] and so on. None touches the next.
        self.edges: np.ndarray = _edges(members)

    @classmethod
    def _from_edges(cls, edges: np.ndarray) -> IntervalSet:
        made = cls.__new__(cls)
        made.edges = edges
        return made

    @cached_property
    def _ranks(self) -> np.ndarray:
        return offsets(self.edges[1::2] - self.edges[::2])

    @property
    def is_finite(self) -> bool:
        return not self or self.edges[-1] < ENDLESS

    def has(self, indices: np.ndarray) -> np.ndarray:
        if len(self.edges) == 2:
            return (indices >= int(self.edges[0])) & (indices < int(self.edges[1]))
        return np.searchsorted(self.edges, indices, "right") & 1 == 1

    def rank(self, indices: np.ndarray | int) -> np.ndarray:
        """How many members lie below each of `indices`."""
        if not self:
            return np.zeros_like(indices)
        interval = np.maximum(np.searchsorted(self.edges, indices, "right") - 1, 0) // 2
        start, stop = self.edges[2 * interval], self.edges[2 * interval + 1]
        return self._ranks[interval] + np.clip(indices, start, stop) - start

    def at(self, ranks: np.ndarray) -> np.ndarray:
        """The members at these positions in ascending order. It is the inverse of `rank`."""
        if len(self.edges) == 2:
            return ranks + self.edges[0]
        interval = np.searchsorted(self._ranks, ranks, "right") - 1
        return self.edges[2 * interval] + ranks - self._ranks[interval]

    def count(self, within: range) -> int:
        return int(self.rank(within.stop) - self.rank(within.start)) if within else 0

    def members(self, within: range) -> np.ndarray:
        return self.at(np.arange(int(self.rank(within.start)), int(self.rank(within.stop))))

    def span(self, within: range = range(ENDLESS)) -> range:
        """The shortest range that holds the members in `within`."""
        if len(self.edges) == 2:
            return range(max(within.start, int(self.edges[0])), min(within.stop, int(self.edges[1])))
        if not self.count(within):
            return range(0)
        first, last = self.at(self.rank(np.array([within.start, within.stop])) - [0, 1]).tolist()
        return range(first, last + 1)

    def shifted(self, by: int) -> IntervalSet:
        edges = np.where(self.edges == ENDLESS, ENDLESS, np.maximum(self.edges + by, 0))
        return self._from_edges(_merged(edges[::2], edges[1::2]))

    def _combined(self, other: IntegersLike, keep: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> IntervalSet:
        if not isinstance(other, IntervalSet | numbers.Integral | tuple | list | range | set | np.ndarray):
            return NotImplemented
        other = IntervalSet(other)
        edges = np.union1d(self.edges, other.edges)
        return self._from_edges(edges[np.diff(keep(self.has(edges), other.has(edges)), prepend=False)])

    __add__ = __radd__ = __or__ = __ror__ = partialmethod(_combined, keep=np.logical_or)
    __mul__ = __rmul__ = __and__ = __rand__ = partialmethod(_combined, keep=np.logical_and)
    __sub__ = partialmethod(_combined, keep=np.greater)
    __rsub__ = partialmethod(_combined, keep=np.less)
    __array_ufunc__ = None

    def __invert__(self) -> IntervalSet:
        return N - self

    def __contains__(self, index: object) -> bool:
        return isinstance(index, numbers.Integral) and bool(self.has(np.array(min(max(int(index), -1), ENDLESS - 1))))

    def __bool__(self) -> bool:
        return bool(len(self.edges))

    def __len__(self) -> int:
        if not self.is_finite:
            raise InvalidValueError(f"{self!r} is infinite, so it has no length. Intersect it with ival(first, last).")
        return int(self._ranks[-1])

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(map(range, self.edges[::2].tolist(), self.edges[1::2].tolist()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, IntervalSet) and np.array_equal(self.edges, other.edges)

    def __hash__(self) -> int:
        return hash(self.edges.tobytes())

    def text(self) -> str:
        """The call that makes this set."""
        if self == N:
            return "N"
        starts, stops = self.edges[::2], self.edges[1::2]
        if len(starts) == 1 and self.is_finite:
            return f"ival({starts[0]}, {stops[0] - 1})"
        if len(starts) > 2 and np.all(stops - starts == 1) and not np.diff(starts, 2).any():
            return f"IntervalSet(range({starts[0]}, {stops[-1]}, {starts[1] - starts[0]}))"
        ends = [None if stop == ENDLESS else stop - 1 for stop in stops.tolist()]
        entries = [first if first == last else (first, last) for first, last in zip(starts.tolist(), ends, strict=True)]
        return f"IntervalSet({entries})"

    def __repr__(self) -> str:
        intervals = len(self.edges) // 2
        return self.text() if intervals <= _MOST_SHOWN else f"IntervalSet(<{intervals:,} intervals>)"


IntegersLike: TypeAlias = IntervalSet | int | tuple | range | list | set | np.ndarray
"""What `IntervalSet` takes: an int, an interval (first, last), a range, or a collection of those."""


def _index(value: object) -> int:
    index = checks.count("A member of an integer set", value)
    if index >= ENDLESS // 2:
        raise TooLargeError(f"A member of an integer set must be below 2**61, but got {index}.")
    return index


def _merged(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The edges of the union of intervals."""
    order = np.argsort(starts, kind="stable")
    order = order[starts[order] < stops[order]]
    starts, stops = starts[order], np.maximum.accumulate(stops[order])
    gaps = np.flatnonzero(starts[1:] > stops[:-1])
    return np.concatenate([starts[:1], np.stack([stops[gaps], starts[gaps + 1]], axis=1).ravel(), stops[-1:]])


def _edges(members: Any) -> np.ndarray:
    if isinstance(members, IntervalSet):
        return members.edges
    if isinstance(members, range) and members:
        first, last = sorted((members[0], members[-1]))
        if abs(members.step) == 1:
            return _edges((first, last))
        check_memory(64 * len(members), f"The {len(members):,} intervals of {members}")
        members = np.arange(_index(first), _index(last) + 1, abs(members.step))
    if isinstance(members, tuple) and len(members) == 2:
        first, stop = _index(members[0]), ENDLESS if members[1] is None else _index(members[1]) + 1
        if stop <= first:
            raise InvalidValueError(f"An interval is (first, last), with first <= last, but got {members}.")
        return np.array([first, stop])
    if isinstance(members, tuple) and members:
        raise InvalidValueError(f"A tuple is an interval (first, last), but got {members}. For members, use a list.")
    if isinstance(members, list | set | tuple | range):
        if not all(type(each) is int for each in members):
            edges = np.concatenate([_edges(each) for each in members])
            return _merged(edges[::2], edges[1::2])
        members = np.array(list(members))
    if np.ndim(members) == 1:
        starts = checks.indices("An integer set", members).astype(np.int64)
        return _merged(starts, starts + 1)
    if isinstance(members, numbers.Real) or getattr(members, "shape", None) == ():
        return _edges((members, members))
    raise InvalidTypeError(
        f"An integer set is an int, a tuple (first, last), a range or a list of those, but got {members!r:.80}."
    )


def ival(beginning: int, end: int) -> IntervalSet:
    """The set of the integers from `beginning` to `end`, both included.

    Args:
        beginning: The first member.
        end: The last member, which must not be below `beginning`.

    Examples:
        >>> from braincfg.csa import ival
        >>> list(ival(2, 5))
        [2, 3, 4, 5]
    """
    return IntervalSet((beginning, end))


N = IntervalSet((0, None))
"""The set of all non-negative integers."""
