"""The operators that move connections: transposition, shifts, blocks and repeats."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from braincfg.core import checks
from braincfg.core.frame import Frame
from braincfg.core.neurons import Neurons
from braincfg.core.units import Values
from braincfg.csa.combinations import Valued, Wrapper
from braincfg.csa.masks import Cross, Diagonal, Listed, Node
from braincfg.csa.pairs import ENDLESS, NOWHERE, Pairs, Window, check_index
from braincfg.csa.reading import finite_window
from braincfg.csa.terms import Spell, term
from braincfg.csa.values import ValueSet
from braincfg.kernels.ragged import runs, slots

_MOST_HELD = 1 << 27  # a transposition caches up to this many connections; beyond that it draws each band anew


def _clamped(start: int, stop: int) -> range:
    return range(max(start, 0), ENDLESS if stop > ENDLESS // 2 else max(stop, 0))


@dataclass(frozen=True)
class Shift:
    """A move along one axis, in which index i goes to ``i + by``. The subclasses are the other moves."""

    by: int

    def origin(self, indices: np.ndarray) -> np.ndarray:
        """The index that each of `indices` came from. It is negative where there is none."""
        return indices.astype(np.int64) - self.by

    def origins(self, side: range) -> range:
        return _clamped(side.start - self.by, side.stop - self.by)

    def images(self, side: range) -> range:
        return _clamped(side.start + self.by, side.stop + self.by)

    def runs(self, indices: np.ndarray, side: range) -> tuple[np.ndarray, Any, int]:
        """The images of each index within `side`: the first, how many, and how far apart."""
        return indices + self.by, 1, 1


class Stretch(Shift):
    """Index i goes to a run of `by` indices."""

    def origin(self, indices: np.ndarray) -> np.ndarray:
        return indices.astype(np.int64) // self.by

    def origins(self, side: range) -> range:
        return range(side.start // self.by, ENDLESS if side.stop == ENDLESS else -(-side.stop // self.by))

    def images(self, side: range) -> range:
        return _clamped(side.start * self.by, side.stop * self.by)

    def runs(self, indices: np.ndarray, side: range) -> tuple[np.ndarray, Any, int]:
        first = np.maximum(indices * self.by, side.start)
        return first, np.minimum((indices + 1) * self.by, side.stop) - first, 1


class Tile(Shift):
    """An index below `by` goes to itself plus every multiple of `by`."""

    def origin(self, indices: np.ndarray) -> np.ndarray:
        return indices.astype(np.int64) % self.by

    def origins(self, side: range) -> range:
        start = side.start % self.by
        return range(start, start + len(side)) if start + len(side) <= self.by else range(self.by)

    def images(self, side: range) -> range:
        return range(ENDLESS)

    def runs(self, indices: np.ndarray, side: range) -> tuple[np.ndarray, Any, int]:
        first = side.start + (indices - side.start) % self.by
        return first, np.maximum(-((first - side.stop) // self.by), 0), self.by


@dataclass(frozen=True)
class Move:
    """The operator `block`, `repeat` or `shift`, as a move of the sources and a move of the targets."""

    name: str
    rows: Shift
    cols: Shift

    def __repr__(self) -> str:
        return f"{self.name}({self.rows.by}, {self.cols.by})"

    def origins(self, window: Window) -> Window:
        return Window(self.rows.origins(window.rows), self.cols.origins(window.cols)) if window.area else NOWHERE

    def images(self, window: Window) -> Window:
        return Window(self.rows.images(window.rows), self.cols.images(window.cols)) if window.area else NOWHERE

    def frame(self, frame: Frame) -> Frame:
        """The frame for the operand: just large enough to fill the call's, and without positions or labels."""
        n_pre, n_post = self.rows.origins(range(frame.n_pre)).stop, self.cols.origins(range(frame.n_post)).stop
        return Frame(Neurons(n_pre), Neurons(n_post), frame.seed)


@term
class Moved(Wrapper):
    move: Move

    pattern = "({move} * {inner})"

    @property
    def only_restricts(self) -> bool:
        return type(self.move.rows) is Shift and self.inner.only_restricts

    def in_frame(self, frame: Frame) -> Moved:
        return super().in_frame(self.move.frame(frame))

    def prepared(self, window: Window) -> Node:
        return self.mapped(lambda inner: inner.prepared(self.move.origins(window)))

    def hull(self, window: Window) -> Window:
        return window & self.move.images(self.inner.hull(self.move.origins(window)))

    def size(self, window: Window) -> float:
        origins = self.move.origins(window)
        return self.inner.size(origins) * (1 if type(self.move.rows) is Shift else window.area / max(origins.area, 1))

    def cost(self, window: Window) -> float:
        return self.inner.cost(self.move.origins(window)) + self.size(window)

    def count(self, window: Window) -> int | None:
        return self.inner.count(self.move.origins(window)) if type(self.move.rows) is Shift else None

    def _spread(self, pairs: Pairs, window: Window) -> Pairs:
        top, height, row_step = self.move.rows.runs(pairs.pre.astype(np.int64), window.rows)
        left, width, col_step = self.move.cols.runs(pairs.post.astype(np.int64), window.cols)
        if type(self.move.rows) is Shift:
            return Pairs(top.astype(np.int32), left.astype(np.int32), pairs.values)
        owner = np.repeat(np.arange(len(pairs)), height * width)
        down, across = np.divmod(slots(height * width), width[owner])
        pre, post = top[owner] + down * row_step, left[owner] + across * col_step
        return Pairs(pre.astype(np.int32), post.astype(np.int32), pairs.take(owner).values).sorted()

    def _parts(self, window: Window) -> Iterable[Pairs]:
        if type(self.move.rows) is Shift:
            return (self._spread(part, window) for part in self.inner.parts(self.move.origins(window)))
        return (self._spread(self.inner.listed(self.move.origins(piece)), piece) for piece in window.pieces(self.size))

    contains = Node.contains

    def among(self, pairs: Pairs) -> Pairs:
        pre, post = self.move.rows.origin(pairs.pre), self.move.cols.origin(pairs.post)
        check_index(max(pre.max(initial=0), post.max(initial=0)))
        exists = (pre >= 0) & (post >= 0)
        origins = Pairs(pre[exists].astype(np.int32), post[exists].astype(np.int32))
        found = self.inner.among(origins.sorted().distinct())
        starts, counts = found.runs(origins)
        copies = pairs.take(np.repeat(np.flatnonzero(exists), counts))
        return copies.with_values(found.take(runs(starts, counts)).values)


@term
class Transposed(Wrapper):
    pattern = "(transpose * {inner})"

    @property
    def only_restricts(self) -> bool:
        return self.inner.only_restricts

    def in_frame(self, frame: Frame) -> Transposed:
        return super().in_frame(frame.transposed())

    def prepared(self, window: Window) -> Node:
        """List the window once if it fits, since each band of the operand's columns may cost as much as all."""
        window = self.narrowed(window)
        ready = self.mapped(lambda inner: inner.prepared(window.T))
        return Held(ready, window) if window.is_finite and ready.size(window) <= _MOST_HELD else ready

    def hull(self, window: Window) -> Window:
        return self.inner.hull(window.T).T

    def size(self, window: Window) -> float:
        return self.inner.size(window.T)

    def cost(self, window: Window) -> float:
        return 2 * self.inner.cost(window.T)

    def count(self, window: Window) -> int | None:
        return self.inner.count(window.T)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        return (self.inner.listed(piece.T).transposed() for piece in window.pieces(lambda each: self.size(each) / 16))

    contains = Node.contains

    def among(self, pairs: Pairs) -> Pairs:
        return self.inner.among(pairs.transposed()).transposed()


@term
class Held(Wrapper):
    """`inner`, with its connections in `window` cached when any of them are first listed."""

    window: Window

    pattern = "{inner}"

    @property
    def only_restricts(self) -> bool:
        return self.inner.only_restricts

    @property
    def _listed(self) -> Listed:
        return self.memo.get(lambda: Listed(self.inner.held(self.window, "Holding")))

    def cost(self, window: Window) -> float:
        return self.inner.cost(self.window) * window.area / max(self.window.area, 1)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        return (self._listed if window & self.window == window else self.inner).parts(window)


@term
class Fixed(Held):
    """A finite set that is evaluated once. Both listing it and testing pairs read the cached connections."""

    pattern = "(fix * {inner})"
    only_restricts = False

    def in_frame(self, frame: Frame) -> Fixed:
        inner = self.inner.in_frame(frame)
        return self if inner is self.inner else Fixed(inner, finite_window(inner, "fixed"))

    def prepared(self, window: Window) -> Node:
        return self

    cost = Node.cost
    contains = Node.contains

    def among(self, pairs: Pairs) -> Pairs:
        return self._listed.among(pairs)


@term
class MovedValues(ValueSet):
    """The values that `inner` has where each pair came from. Without a `move`, that is the transposed pair."""

    inner: ValueSet
    move: Move | None = None

    def text(self, spell: Spell) -> str:
        return f"({self.move or 'transpose'} * {spell(self.inner)})"

    def in_frame(self, frame: Frame) -> MovedValues:
        return super().in_frame(self.move.frame(frame) if self.move else frame.transposed())

    @property
    def domain(self) -> Window:
        return self.move.images(self.inner.domain) if self.move else self.inner.domain.T

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        if self.move is None:
            return self.inner.at(post, pre)
        origins = self.move.rows.origin(pre), self.move.cols.origin(post)
        return self.inner.at(*(checks.indices(f"What {self.move} moved", each) for each in origins))


def transposed(node: Node) -> Node:
    if isinstance(node, Cross):
        return Cross(node.targets, node.sources)
    if type(node) is Transposed:
        return node.inner
    if isinstance(node, Valued):
        values = tuple(each and MovedValues(each) for each in node.values)
        return Valued(transposed(node.inner), values)
    return node if isinstance(node, Diagonal) else Transposed(node)


def moved(node: Node, move: Move) -> Node:
    if isinstance(node, Cross) and type(move.rows) is Shift:
        return Cross(node.sources.shifted(move.rows.by), node.targets.shifted(move.cols.by))
    return Moved(node, move)
