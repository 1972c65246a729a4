"""Masks and values that are made from a value set, most often a metric."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.core.units import Values
from braincfg.csa.geometries import Metric, spelt_lengths
from braincfg.csa.masks import Node
from braincfg.csa.pairs import Pairs, Window, indices_in
from braincfg.csa.terms import Chance, Memo, Seeded, Spell, term
from braincfg.csa.values import Arithmetic, Constant, ValueSet, apply
from braincfg.kernels.bell import BellTrials
from braincfg.kernels.dispatch import chunks, host_uniform, rows_per_chunk
from braincfg.kernels.tree import Trees

_ENOUGH_HITS = 32  # a sample with this many gives a usable estimate of the size
_FEW_PAIRS = 1 << 14  # up to here, testing every pair is faster than building a tree
_MOST_SEARCHED = 1 << 26  # positions that a search tree may hold
_MARGIN = 1e-9  # widens the search, so that its rounding loses no pair; the exact test follows


@term
class Predicate(Node):
    """The pairs at which the value set `inner` passes a test. By default, every pair of a window is tested."""

    inner: ValueSet

    def _test(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        """The probability that each pair is in the mask."""
        return np.ones(len(pre), bool)

    def _rough_size(self, window: Window) -> float:
        """An estimate of `size` for when a sample of the window has too few hits to tell."""
        return window.area

    def hull(self, window: Window) -> Window:
        return window & self.inner.domain

    def size(self, window: Window) -> float:
        window = self.hull(window).checked()
        if not window.area:
            return 0
        sample = window.spread()
        hits = float(np.sum(self._test(sample.pre, sample.post)))
        if hits >= _ENOUGH_HITS or len(sample) == window.area:
            return hits * window.area / len(sample)
        return min((hits + 1) * window.area / len(sample), self._rough_size(window))

    def cost(self, window: Window) -> float:
        return 2 * window.area

    def _passes(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return self._test(pre, post)

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        found = self.inner.domain.has(pre, post)
        if found.any():
            inside = slice(None) if found.all() else found.copy()
            found[inside] = self._passes(pre[inside], post[inside])
        return found


@term
class Disc(Predicate):
    """The pairs whose value is below `radius`. For a metric, a k-d tree of the targets finds the candidates."""

    radius: Values

    pattern = "(disc({radius}) * {inner})"

    def _test(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        distances = self.inner.at(pre, post)
        return np.broadcast_to(distances.data < self.radius.to(distances.unit, "The radius"), len(pre))

    def _searches(self, window: Window) -> bool:
        is_worth_it = window.area > _FEW_PAIRS and len(window.cols) <= _MOST_SEARCHED
        return isinstance(self.inner, Metric) and is_worth_it and bool(np.isfinite(self.radius.data))

    def _rough_size(self, window: Window) -> float:
        if not isinstance(self.inner, Metric) or not np.isfinite(self.radius.data):
            return window.area
        sample = window.spread()
        first, second, unit = self.inner.points(sample.pre, sample.post)
        sides = np.maximum(np.ptp(first, axis=1), np.ptp(second, axis=1))
        shares = np.minimum(2 * self.radius.to(unit) / np.maximum(sides, np.finfo(float).tiny), 1)
        ball_in_cube = math.pi / (4 if len(sides) == 2 else 6)
        return window.area * float(shares.prod()) * ball_in_cube + min(len(window.rows), len(window.cols))

    def cost(self, window: Window) -> float:
        window = self.hull(window)
        if not self._searches(window):
            return super().cost(window)
        return 4 * (self.size(window) + len(window.rows))

    def _parts(self, window: Window) -> Iterable[Pairs]:
        if not self._searches(window):
            yield from super()._parts(window)
            return
        metric: Any = self.inner
        search = self.memo.get(lambda: _Search(metric, window), lambda held: held.cols == window.cols)
        for piece in window.pieces(lambda piece: self.size(piece) / 2):
            near = search.near(piece.rows, self.radius).inside(piece)
            yield near.select(self._test(near.pre, near.post)) if len(near) else near


class _Search:
    """A k-d tree of a window's targets."""

    def __init__(self, metric: Metric, window: Window) -> None:
        self._metric, self.cols = metric, window.cols
        _, points, self._unit = metric.points(indices_in(window.rows[:1]), indices_in(window.cols))
        self._targets = self._tree(points)

    def _tree(self, points: np.ndarray) -> Any:
        from scipy.spatial import cKDTree  # slow to import

        periods = self._metric.periods(self._unit)
        wraps, points = np.isfinite(periods), points.T.copy()
        # The first % rounds a tiny negative coordinate up to the period itself. The second makes that 0.
        points[:, wraps] = points[:, wraps] % periods[wraps] % periods[wraps]
        return cKDTree(points, balanced_tree=False, boxsize=np.where(wraps, periods, 0) if wraps.any() else None)

    def near(self, rows: range, radius: Values) -> Pairs:
        points = self._metric.points(indices_in(rows), indices_in(self.cols[:1]))[0]
        reach = float(radius.to(self._unit, "The radius"))
        reach += _MARGIN * (reach + float(np.abs(points).max()))
        found = self._tree(points).sparse_distance_matrix(self._targets, reach, output_type="ndarray")
        pre, post = found["i"] + rows.start, found["j"] + self.cols.start
        return Pairs(pre.astype(np.int32), post.astype(np.int32)).sorted()


@term
class Rectangle(Disc):
    """The pairs less than half of `sides` apart along each axis. `radius` is that of the circle around them."""

    inner: Metric
    sides: Values

    def text(self, spell: Spell) -> str:
        return f"(rectangle({spelt_lengths(self.sides, spell)}) * {spell(self.inner)})"

    def _test(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        steps, unit = self.inner.steps(pre, post)
        return (steps < self.sides.to(unit, "The rectangle's sides")[:, None] / 2).all(axis=0)


@term
class Gaussian(ValueSet):
    inner: ValueSet
    sigma: Values
    cutoff: Values

    pattern = "(gaussian({sigma}, {cutoff}) * {inner})"

    @property
    def domain(self) -> Window:
        return self.inner.domain

    def support(self) -> tuple[Node, float] | None:
        if not isinstance(self.inner, Metric) or np.isinf(self.cutoff.data):
            return None
        radii = (np.arange(64) + 0.5) / 64
        bell = np.exp(-np.square(radii * self.cutoff.to(self.sigma.unit, "cutoff") / self.sigma.data) / 2)
        return Disc(self.inner, self.cutoff), float(np.average(bell, weights=radii ** (self.inner.axes - 1)))

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        distances, unit = self.inner.at(pre, post)
        sigma, cutoff = self.sigma.to(unit, "sigma"), self.cutoff.to(unit, "cutoff")
        return Values(np.where(distances < cutoff, np.exp(-distances * distances / (2 * sigma * sigma)), 0.0))


def _as_bell(values: ValueSet) -> tuple[Gaussian, float] | None:
    """The Gaussian and the factor, if `values` is a Gaussian times or over plain numbers."""
    if isinstance(values, Gaussian):
        return values, 1.0
    if not isinstance(values, Arithmetic) or values.symbol not in ("*", "/"):
        return None
    is_swapped = values.symbol == "*" and isinstance(values.left, Constant)
    rest, factor = (values.right, values.left) if is_swapped else (values.left, values.right)
    if not (isinstance(factor, Constant) and factor.value.unit.is_unitless and (found := _as_bell(rest))):
        return None
    peak = float(apply(Values(found[1]), values.symbol, factor.value).data)
    return (found[0], peak) if 0 < peak < math.inf else None


class _BellSearch:
    """The trials of a Gaussian of a metric within `window`. They are prepared when they are first needed."""

    def __init__(self, window: Window) -> None:
        self.window, self._memo = window, Memo()

    def trials(self, bell: Gaussian, peak: float) -> BellTrials:
        return self._memo.get(lambda: self._prepared(bell, peak))

    def _prepared(self, bell: Gaussian, peak: float) -> BellTrials:
        metric: Any = bell.inner
        rows, cols = self.window
        pre, post, unit = metric.points(indices_in(rows), indices_in(cols))
        sigma, cutoff = float(bell.sigma.to(unit, "sigma")), float(bell.cutoff.to(unit, "cutoff"))
        return BellTrials(Trees.of(pre.T, post.T, metric.periods(unit)), (rows.start, cols.start), peak, sigma, cutoff)


@term
class Trials(Predicate, Seeded):
    """One trial for each pair, with its value as the probability. Only the support of the values is tried."""

    chance: Chance

    pattern = "({random} * {inner})"

    @cached_property
    def _support(self) -> tuple[Node, float] | None:
        return self.inner.support()

    def _test(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        prob = np.broadcast_to(self.inner.at(pre, post).to(u.UNITLESS, "A probability"), len(pre))
        if np.isnan(prob).any():
            place = np.isnan(prob).argmax()
            raise InvalidValueError(f"The probability of the pair ({pre[place]}, {post[place]}) is not a number.")
        return np.clip(prob, 0, 1)

    def _rough_size(self, window: Window) -> float:
        return window.area if self._support is None else self._support[0].size(window) * min(abs(self._support[1]), 1)

    def cost(self, window: Window) -> float:
        return super().cost(window) if self._support is None else self._support[0].cost(window)

    def _passes(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return host_uniform(self.chance.key("pairs"), pre, post) < self._test(pre, post)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        if self._support is None:
            return super()._parts(window)
        if window.area > _FEW_PAIRS and _fits_in_trees(window) and (bell := _as_bell(self.inner)):
            return self._parts_of_bell(window, *bell)
        return (part.select(self.contains(part.pre, part.post)) for part in self._support[0].parts(window))

    def prepared(self, window: Window) -> Node:
        ready, window = super().prepared(window).with_fields(), self.narrowed(window)
        if _fits_in_trees(window):
            ready.memo.get(lambda: _BellSearch(window))
        return ready

    def _parts_of_bell(self, window: Window, bell: Gaussian, peak: float) -> Iterable[Pairs]:
        search = self.memo.get(lambda: _BellSearch(window), lambda held: held.window & window == window)
        trials, key = search.trials(bell, peak), self.chance.key("pairs")
        for rows in chunks(window.rows, 2 * rows_per_chunk(self.size(window) / len(window.rows))):
            counts, targets = trials.draw(key, rows, self._passes)
            pairs = Pairs(np.repeat(indices_in(rows), counts), targets)
            yield pairs if search.window.cols == window.cols else pairs.inside(window)


def _fits_in_trees(window: Window) -> bool:
    return max(map(len, window)) <= _MOST_SEARCHED
