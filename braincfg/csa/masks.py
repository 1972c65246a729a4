"""The nodes that stand for sets of connections, and the elementary ones."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from braincfg.core.memory import check_memory
from braincfg.csa.integers import IntervalSet, N
from braincfg.csa.pairs import NO_PAIRS, NOWHERE, Pairs, Window, indices_in, overlap
from braincfg.csa.terms import Chance, Seeded, Spell, Term, term
from braincfg.kernels import dispatch
from braincfg.kernels.bernoulli import SMALLEST_PROB, bernoulli_rows, geometric
from braincfg.kernels.membership import bernoulli_contains, is_among
from braincfg.kernels.ragged import runs

_NARROWING_ROUNDS = 8
_HELD_BYTES = 48  # for one connection with its values and its sort index, before and after sorting


@term
class Node(Term):
    """A multiset of connections, which may be infinite. It can be listed in a window, or tested on pairs.

    A subclass writes `size` or `count`, `_parts`, and one of `contains` and `among`. The two estimates, `size` and
    `cost`, decide how the work is split and which operand is listed. They never change a result.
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
        """A part of `window` that holds all the connections in `window`."""
        return window

    def size(self, window: Window) -> float:
        """About how many connections there are in `window`."""
        count = self.count(window)
        return window.area if count is None else count

    def cost(self, window: Window) -> float:
        """About how many pairs must be visited to list the connections in `window`."""
        return self.size(window)

    def count(self, window: Window) -> int | None:
        """The exact number of connections in `window`, or None if only listing them would tell."""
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
        """Apply `hull` until the window stops shrinking, since one operand's hull may shrink another's."""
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
        """All the connections in `window` at once."""
        parts = [part for part in self.parts(window) if len(part)]
        return Pairs.join(parts) if parts else self.among(NO_PAIRS)

    def held(self, window: Window, what: str) -> Pairs:
        """Check that the connections in `window` fit in memory, and list them. `what` starts the error message."""
        size = self.size(self.narrowed(window))
        check_memory(_HELD_BYTES * size, f"{what} about {size:,.0f} connections")
        return self.listed(window)


@term
class Cross(Node):
    sources: IntervalSet
    targets: IntervalSet

    pattern = "cross({sources}, {targets})"
    only_restricts = True

    def text(self, spell: Spell) -> str:
        if not self.sources or not self.targets:
            return "empty"
        return "full" if self.sources == self.targets == N else super().text(spell)

    def hull(self, window: Window) -> Window:
        return Window(self.sources.span(window.rows), self.targets.span(window.cols))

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

    def count(self, window: Window) -> int:
        return len(overlap(*window))

    def _parts(self, window: Window) -> Iterable[Pairs]:
        return (Pairs(run, run) for run in map(indices_in, dispatch.chunks(window.rows, dispatch.CHUNK_SYNAPSES)))

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return pre == post


@term
class Listed(Node):
    """Connections that are held in memory."""

    pairs: Pairs

    pattern = "cset({pairs})"

    @cached_property
    def repeats(self) -> bool:
        return bool(self.pairs.copy_numbers().any())

    def text(self, spell: Spell) -> str:
        return self._filled(spell, pairs=np.stack([self.pairs.pre, self.pairs.post], axis=1))

    def hull(self, window: Window) -> Window:
        return window & self.pairs.window

    def size(self, window: Window) -> float:
        inside = self.hull(window)
        return len(self.pairs.inside(Window(inside.rows))) * len(inside.cols) / max(len(self.pairs.window.cols), 1)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        return map(self.pairs.inside, window.pieces(self.size))

    def among(self, pairs: Pairs) -> Pairs:
        return self.pairs.take(runs(*self.pairs.runs(pairs)))


@term
class Bernoulli(Node, Seeded):
    """An independent trial for each pair of the infinite matrix, drawn by the sampler of `FixedProb`."""

    prob: float
    chance: Chance

    pattern = "random({prob}{seed})"

    def hull(self, window: Window) -> Window:
        return window if self.prob else NOWHERE

    def size(self, window: Window) -> float:
        return self.prob * window.area

    def cost(self, window: Window) -> float:
        """The sampler starts each row at the start of a tile, so the columns from there to the window cost too."""
        skipped = window.cols.start % int(geometric(self.prob).tile) if SMALLEST_PROB <= self.prob < 1 else 0
        return len(window.rows) * (self.prob * (skipped + len(window.cols)) + 2)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        key = self.chance.key("trials")
        # Halving the cost allows larger pieces, so that one chunk of the build loop is not split again.
        for rows, cols in window.pieces(lambda piece: self.cost(piece) / 2):
            sources = indices_in(rows)
            counts, targets = bernoulli_rows(key, self.prob, sources, cols)
            yield Pairs(np.repeat(sources, counts), targets)

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return bernoulli_contains(self.chance.key("trials"), self.prob, pre, post)
