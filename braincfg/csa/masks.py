"""The nodes that stand for sets of connections, and the elementary ones."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from braincfg.core.memory import check_memory
from braincfg.csa.integers import IntervalSet, N
from braincfg.csa.pairs import NO_PAIRS, NOWHERE, Pairs, Window, overlap
from braincfg.csa.terms import Chance, Term, term
from braincfg.kernels import dispatch
from braincfg.kernels.bernoulli import SMALLEST_PROB, bernoulli_rows, geometric
from braincfg.kernels.membership import bernoulli_contains, is_among
from braincfg.kernels.ragged import runs

_NARROWING_ROUNDS = 8
_HELD_BYTES = 48  # a connection, its values and its place, before and after a sort


@term
class Node(Term):
    """A multiset of connections, which may be infinite. It can be listed in a window, or tested on pairs.

    A subclass gives `size`, `_parts`, and one of `contains` and `among`. The two estimates, `size` and `cost`,
    decide how the work is cut and which operand is listed. They never change a result.
    """

    @property
    def arity(self) -> int | None:
        """The number of values, or None if that depends on a rule."""
        return 0

    @property
    def repeats(self) -> bool:
        """Whether a pair may occur twice."""
        return False

    @property
    def only_restricts(self) -> bool:
        """Whether an intersection with this mask keeps all the other operand's copies of a pair."""
        return False

    def hull(self, window: Window) -> Window:
        """A part of `window` outside which there is nothing."""
        return window

    def size(self, window: Window) -> float:
        """About how many connections there are in `window`."""
        return window.area

    def cost(self, window: Window) -> float:
        """About how many pairs it takes to list them."""
        return self.size(window)

    def count(self, window: Window) -> int | None:
        """How many there are, if that is known without listing them."""
        return None

    def _parts(self, window: Window) -> Iterable[Pairs]:
        return (part.select(self.contains(part.pre, part.post)) for part in FULL.parts(window))

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        """Whether each of some sorted pairs occurs."""
        asked = Pairs(pre, post)
        return is_among(asked.keys, self.among(asked.distinct()).keys)

    def among(self, pairs: Pairs) -> Pairs:
        """The connections on some distinct pairs, with their repeats and values."""
        return pairs.select(self.contains(pairs.pre, pairs.post)) if len(pairs) else pairs

    def prepared(self, window: Window) -> Node:
        """The same set, ready to be listed in many row bands of `window`."""
        window = self.narrowed(window)
        return self.mapped(lambda child: child.prepared(window) if isinstance(child, Node) else child)

    def narrowed(self, window: Window = Window()) -> Window:  # noqa: B008 - immutable
        """The hull, taken again while the operands still narrow one another."""
        for _ in range(_NARROWING_ROUNDS):
            window, before = self.hull(window), window
            if window == before or not window.area:
                break
        return window if window.area else NOWHERE

    def parts(self, window: Window) -> Iterator[Pairs]:
        """The connections in `window`, in order and in parts of bounded size. No pair lies in two parts."""
        window = self.narrowed(window).checked()
        return iter(self._parts(window) if window.area else ())

    def listed(self, window: Window) -> Pairs:
        parts = [part for part in self.parts(window) if len(part)]
        return Pairs.join(parts) if parts else self.among(NO_PAIRS)

    def listed_among(self, pairs: Pairs) -> Pairs:
        """`among` for a set that can only be listed."""
        found = [part.select(is_among(part.keys, pairs.keys)) for part in self.parts(pairs.window)]
        return Pairs.join(found) if found else self.among(NO_PAIRS)

    def held(self, window: Window, what: str) -> Pairs:
        """`listed`, for a window that may be too large for it."""
        size = self.size(self.narrowed(window))
        check_memory(_HELD_BYTES * size, f"{what} about {size:,.0f} connections")
        return self.listed(window)


@term
class Cross(Node):
    sources: IntervalSet
    targets: IntervalSet

    pattern = "cross({sources}, {targets})"

    @property
    def only_restricts(self) -> bool:
        return True

    def text(self, spell: Callable[[Any], str]) -> str:
        if not self.sources or not self.targets:
            return "empty"
        return "full" if self.sources == self.targets == N else super().text(spell)

    def hull(self, window: Window) -> Window:
        return Window(self.sources.span(window.rows), self.targets.span(window.cols))

    def size(self, window: Window) -> float:
        return self.count(window)

    def count(self, window: Window) -> int:
        return self.sources.count(window.rows) * self.targets.count(window.cols)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        for piece in filter(self.count, window.pieces(self.size)):
            yield Pairs.product(self.sources.members(piece.rows), self.targets.members(piece.cols))

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return self.sources.has(pre) & self.targets.has(post)


FULL = Cross(N, N)
EMPTY = Cross(IntervalSet(), IntervalSet())


@term
class Diagonal(Node):
    pattern = "oneToOne"

    def hull(self, window: Window) -> Window:
        both = overlap(*window)
        return Window(both, both)

    def size(self, window: Window) -> float:
        return self.count(window)

    def count(self, window: Window) -> int:
        return len(overlap(*window))

    def _parts(self, window: Window) -> Iterable[Pairs]:
        for run in dispatch.chunks(window.rows, dispatch.CHUNK_SYNAPSES):
            indices = np.arange(run.start, run.stop, dtype=np.int32)
            yield Pairs(indices, indices)

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return pre == post


@term
class Listed(Node):
    """Connections that are held in memory."""

    pairs: Pairs

    pattern = "cset({pairs})"

    @cached_property
    def _window(self) -> Window:
        return self.pairs.window

    @cached_property
    def repeats(self) -> bool:
        return bool(self.pairs.copy_numbers().any())

    def text(self, spell: Callable[[Any], str]) -> str:
        return self._filled(spell, pairs=np.stack([self.pairs.pre, self.pairs.post], axis=1))

    def hull(self, window: Window) -> Window:
        return window & self._window

    def size(self, window: Window) -> float:
        inside = self.hull(window)
        return len(self.pairs.inside(Window(inside.rows))) * len(inside.cols) / max(len(self._window.cols), 1)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        return map(self.pairs.inside, window.pieces(self.size))

    def among(self, pairs: Pairs) -> Pairs:
        return self.pairs.take(runs(*self.pairs.runs(pairs)))


@term
class Bernoulli(Node):
    """`FixedProb`'s trials, without an end."""

    prob: float
    chance: Chance

    pattern = "random({prob}{seed})"

    def hull(self, window: Window) -> Window:
        return window if self.prob else NOWHERE

    def size(self, window: Window) -> float:
        return self.prob * window.area

    def cost(self, window: Window) -> float:
        """A row's draws start where the window's first tile does."""
        skipped = window.cols.start % int(geometric(self.prob).tile) if SMALLEST_PROB <= self.prob < 1 else 0
        return len(window.rows) * (self.prob * (skipped + len(window.cols)) + 2)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        key = self.chance.key("trials")
        # The slack keeps a chunk of the build loop in one piece.
        for rows, cols in window.pieces(lambda piece: self.cost(piece) / 2):
            sources = np.arange(rows.start, rows.stop, dtype=np.int32)
            counts, targets = bernoulli_rows(key, self.prob, sources, cols)
            yield Pairs(np.repeat(sources, counts), targets)

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return bernoulli_contains(self.chance.key("trials"), self.prob, pre, post)
