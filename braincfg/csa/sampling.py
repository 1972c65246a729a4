"""Sampling the connections of a finite set, with replacement."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.csa.combinations import Difference, Intersection, intersection, summed
from braincfg.csa.masks import EMPTY, Cross, Node
from braincfg.csa.moves import Transposed, transposed
from braincfg.csa.pairs import NO_PAIRS, Pairs, Window, overlap
from braincfg.csa.reading import finite_window
from braincfg.csa.terms import Chance, Seeded, Spell, term
from braincfg.kernels.membership import is_among, pair_keys
from braincfg.kernels.subsets import with_replacement
from braincfg.kernels.totals import split_total

Picker = Callable[[np.ndarray, np.ndarray], Pairs]  # from sources, and places in their rows, to the connections


def _cross_with_holes(node: Node) -> tuple[Cross, Node] | None:
    """Split `node` into a `Cross` and the pairs that are removed from it (the holes), if it has that form."""
    if isinstance(node, Cross):
        return node, EMPTY
    if type(node) is Transposed and (inner := _cross_with_holes(node.inner)):
        return Cross(inner[0].targets, inner[0].sources), EMPTY if inner[1] is EMPTY else transposed(inner[1])
    if isinstance(node, Difference) and (left := _cross_with_holes(node.inner)):
        return left[0], summed(left[1], node.removed)
    if isinstance(node, Intersection) and (left := _cross_with_holes(node.left)):
        right = _cross_with_holes(node.right)
        return right and (intersection(left[0], right[0]), summed(left[1], right[1]))  # type: ignore[return-value]
    return None


@term
class Sample(Node, Seeded):
    """`number` draws from each row of `inner` that is not empty."""

    inner: Node
    number: int
    chance: Chance

    pattern = "(random(fanOut={number}{seed}) * {inner})"
    repeats = True

    @property
    def arity(self) -> int | None:
        return self.inner.arity

    @cached_property
    def _whole(self) -> Window:
        """The window of all candidates. A set that needs a call is checked to be finite only once it has sizes."""
        return self.inner.narrowed() if self.inner.needs_call else finite_window(self.inner, "sampled")

    @cached_property
    def _product(self) -> tuple[Cross, Node] | None:
        return _cross_with_holes(self.inner)

    @cached_property
    def _to_list(self) -> Node:
        """The node to list in order to know the candidates: the holes of a `Cross`, or else the candidates."""
        source = self.inner if self._product is None else intersection(*self._product)
        return source.prepared(self._whole)

    def prepared(self, window: Window) -> Node:
        return self

    def hull(self, window: Window) -> Window:
        return window & self._whole

    def _draws(self, rows: range) -> float:
        """About how many draws these rows make."""
        rows = overlap(rows, self._whole.rows)
        return self.number * (len(rows) if self._product is None else self._product[0].sources.count(rows))

    def size(self, window: Window) -> float:
        return self._draws(window.rows) * len(self.hull(window).cols) / max(len(self._whole.cols), 1)

    def cost(self, window: Window) -> float:
        rows = overlap(window.rows, self._whole.rows)
        candidates = self._to_list.cost(self._to_list.narrowed(Window(rows, self._whole.cols)))
        return self._draws(rows) + len(rows) + candidates

    def _bands(self, rows: range, load: Callable[[Window], float]) -> Iterable[range]:
        """Split `rows` into runs of whole rows, each with about one chunk of `load`."""
        return (piece.rows for piece in Window(rows, range(1)).pieces(lambda piece: load(Window(piece.rows))))

    def _candidates(self, rows: range) -> tuple[np.ndarray, np.ndarray, Picker]:
        """The rows that have candidates, how many each has, and how to pick among them."""
        listed = self._to_list.listed(Window(rows, self._whole.cols))
        if self._product is None:
            sources, counts = np.unique(listed.pre, return_counts=True)
            return sources, counts, lambda pre, places: listed.take(np.searchsorted(listed.pre, pre) + places)

        box, holes = self._product[0], listed.distinct()
        sources = box.sources.members(rows).astype(np.int32)
        firsts = np.searchsorted(holes.pre, sources)
        counts = box.targets.count(self._whole.cols) - np.diff(firsts, append=len(holes))
        lowest = box.targets.rank(self._whole.cols.start)
        # Count the candidates before each hole in its row. Candidate k comes after the holes whose count is <= k.
        before = box.targets.rank(holes.post) - lowest - np.arange(len(holes)) + np.searchsorted(holes.pre, holes.pre)
        keys = pair_keys(holes.pre, before)

        def pick(pre: np.ndarray, places: np.ndarray) -> Pairs:
            if len(holes):  # each hole moves the rest of its row's draws on by one
                drawn = pair_keys(pre, places)
                moves = np.bincount(np.searchsorted(drawn, keys), minlength=len(pre) + 1)
                moves -= np.bincount(np.searchsorted(pre, holes.pre, "right"), minlength=len(pre) + 1)
                places = places + np.cumsum(moves[:-1])
            return Pairs(pre, box.targets.at(places + lowest).astype(np.int32))

        return sources[counts > 0], counts[counts > 0], pick

    def _counts(self, sources: np.ndarray) -> np.ndarray:
        return np.full(len(sources), self.number)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        for rows in self._bands(window.rows, lambda band: self.cost(band) / 2):
            sources, candidates, pick = self._candidates(rows)
            counts = self._counts(sources)
            check_memory(64 * int(counts.sum()), f"Drawing {counts.sum():,} connections at once")
            places = with_replacement(self.chance.key("sample"), sources, counts, candidates)
            yield pick(np.repeat(sources, counts), places).inside(window)

    def among(self, pairs: Pairs) -> Pairs:
        parts = self.parts(pairs.window) if len(pairs) else ()
        found = [part.select(is_among(part.keys, pairs.keys)) for part in parts]
        return Pairs.join(found) if found else self.inner.among(NO_PAIRS)


@term
class TotalSample(Sample):
    """`number` draws from all of `inner`."""

    pattern = "(random(N={number}{seed}) * {inner})"

    def _draws(self, rows: range) -> float:
        return self.number * len(overlap(rows, self._whole.rows)) / max(len(self._whole.rows), 1)

    def count(self, window: Window) -> int | None:
        is_whole = window & self._whole == self._whole
        return self.number if is_whole and self.inner.count(self._whole) else None

    def _split(self) -> tuple[np.ndarray, np.ndarray]:
        rows = self._whole.rows
        filled = self._product[0].sources.count(rows) if self._product else min(len(rows), self.inner.size(self._whole))
        check_memory(64 * filled, f"Splitting a total over {filled:,.0f} sources")
        found = [self._candidates(band)[:2] for band in self._bands(rows, self.cost)]
        sources, candidates = map(np.concatenate, zip(*found, strict=True))
        if self.number and not len(sources):
            raise InvalidValueError(f"Cannot sample N={self.number} connections from an empty set.")
        return sources, split_total(self.chance.key("rows"), self.number, candidates, replace=True)

    def _counts(self, sources: np.ndarray) -> np.ndarray:
        every, counts = self.memo.get(self._split)
        return counts[np.searchsorted(every, sources)]


@term
class ColumnSample(Transposed):
    """Draws for each target: the transpose of a `Sample` of the transposed set."""

    inner: Sample

    pattern = "(random(fanIn={number}{seed}) * {inner})"

    def text(self, spell: Spell) -> str:
        sample = self.inner
        return self._filled(spell, sample.chance, number=sample.number, inner=transposed(sample.inner))


def sampled(node: Node, kind: str, number: int, chance: Chance) -> Node:
    if kind == "fanIn":
        return ColumnSample(Sample(transposed(node), number, chance))
    if kind == "N" and number and not node.narrowed().area:
        raise InvalidValueError(f"Cannot sample N={number} connections from an empty set.")
    return (TotalSample if kind == "N" else Sample)(node, number, chance)
