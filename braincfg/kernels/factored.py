"""A quicker way for the commonest formula: a function of distance times a factor of the neurons' attributes.

The distance sampler draws candidates for the factor's greatest value. A table then bounds the factor for each pair of
classes of neurons, so that the formula itself is worked out only for the few candidates that fall between the bounds.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from braincfg.kernels.cover import MOST_WASTE, SMALLEST_PROB, Probability, by_bin, rate_of
from braincfg.kernels.distance import DistanceTrials, in_lanes, packed_bytes
from braincfg.kernels.intervals import Interval, enclosure
from braincfg.kernels.pair_sums import moments
from braincfg.kernels.pairwise import BoundedTerm
from braincfg.kernels.screen import Factor
from braincfg.kernels.terms import Term, applied, constant, evaluator, in_order
from braincfg.kernels.tree import Trees

_CLASS_BITS = 7  # the table then stays in the cache
_LEAST_YIELD = 0.13  # with fewer synapses for each candidate, the trees over the attributes are quicker
# A coarse cover throws more darts, but its smaller tables miss the cache less often. That pays for long rows.
_COARSE_WASTE, _LONG_ROW = 4 * MOST_WASTE, 256
_MARGIN = 1e-6  # for float32, and for multiplying the factors in another order
_HUGE = 1e30  # stands for infinity, which would give NaN times 0
_BOUNDS = np.dtype([("low", np.float32), ("high", np.float32)])  # one look-up gets both


def _factors(term: Term) -> Iterator[Term]:
    if term.operation in ("multiply", "logical_and", "number"):
        for operand in term.operands:
            yield from _factors(operand)
    elif term.operation == "divide":
        yield from _factors(term.operands[0])
        yield applied("divide", constant(1.0), term.operands[1])
    else:
        yield applied("number", term) if term.kind == "b" else term


def _product(factors: list[Term]) -> Term:
    return functools.reduce(functools.partial(applied, "multiply"), factors, constant(1.0))


def factored(term: Term, distance: Term, trees: Trees, probability: Probability) -> FactoredTerm | None:
    """`term` as a product, if it is one and most candidates would be synapses. `trees` are those of the positions."""
    of_distance, others = list[Term](), list[Term]()
    for factor in _factors(term):
        reads_more = any(each.side is not None for each in in_order([factor], [distance.key]))
        (others if reads_more or factor.is_constant else of_distance).append(factor)
    if not of_distance:
        return None
    sizes = len(trees.pre.order), len(trees.post.order)
    classes, (low, high) = BoundedTerm(_product(others), sizes, 1).in_classes(_CLASS_BITS)
    if not (low.min() >= 0 and 0 < high.max() < np.inf):
        return None
    found = FactoredTerm(_product(of_distance), distance, trees, classes, low, high)
    candidates = moments(trees, found.bounds, functools.partial(found.envelope, evaluator(distance)))[0]
    found.most_waste = _COARSE_WASTE if candidates >= _LONG_ROW * sizes[0] else MOST_WASTE
    return found if found.moments(probability)[0] >= _LEAST_YIELD * candidates else None


class FactoredTerm:
    """The function `curve` of `distance`, times a factor from `low` to `high` for each pair of `classes`."""

    most_waste = MOST_WASTE

    def __init__(
        self, curve: Term, distance: Term, trees: Trees, classes: list[np.ndarray], low: np.ndarray, high: np.ndarray
    ) -> None:
        self.trees, self._peak, self._enclose = trees, float(high.max()), enclosure(curve, [distance.key])
        self.rows, self.columns = classes[0] * low.shape[1], classes[1]
        self.shares = np.empty(low.size, _BOUNDS)
        self.shares["low"], self.shares["high"] = (each.ravel() / self._peak for each in (low, high))
        self.shares["high"] = np.where(high.ravel() > 0, np.maximum(self.shares["high"], 1 / _HUGE), 0)

    def bounds(self, near: np.ndarray, far: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on the curve times the factor's greatest value."""
        low, high, _ = self._enclose(lambda _: Interval(near, far))
        high = high * (self._peak * (1 + _MARGIN))
        return low * (self._peak * (1 - _MARGIN)), np.where(high > 0, np.maximum(high, SMALLEST_PROB), high)

    def envelope(self, distances: Probability, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The probability with which each pair is a candidate."""
        return np.clip(np.nan_to_num(self.bounds(*[distances(sources, targets)] * 2)[1], nan=1.0), 0, 1)

    def moments(self, probability: Probability) -> tuple[float, float | None]:
        return moments(self.trees, self.bounds, probability)

    def trials(self, probability: Probability, sources: np.ndarray) -> DistanceTrials:
        return _FactoredTrials(self, probability, sources)


class _FactoredTrials(DistanceTrials):
    def __init__(self, term: FactoredTerm, probability: Probability, sources: np.ndarray) -> None:
        columns = term.columns.take(term.trees.post.order)
        self._factor = Factor(term.rows, columns, term.shares["low"], term.shares["high"])
        self._most_waste = term.most_waste
        super().__init__(term.trees, term.bounds, probability, sources)
        self._term, self._columns = term, in_lanes(columns, 0)
        # The envelope is cut at 1, so from there on a share of it bounds nothing.
        low, high = self._envelope.low, np.where(self._envelope.high < 1, self._envelope.high, _HUGE)
        self._chances, self._rates = np.empty((2, len(by_bin(low))), _BOUNDS)
        self._chances["low"], self._chances["high"] = by_bin(low), by_bin(high)
        self._rates["low"], self._rates["high"] = self._rate_bounds

    def _rates_in_bins(self) -> tuple[np.ndarray, np.ndarray]:
        # A rate is convex in the probability, and at least as large.
        return by_bin(self._envelope.low), by_bin(np.minimum(rate_of(self._envelope.high), _HUGE))

    def _shared(self, bounds: np.ndarray, sources: np.ndarray, counts: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Multiply each candidate's `bounds` by those of its factor, in place."""
        cells = np.repeat(self._term.rows.take(sources), counts)
        cells += columns
        both = bounds.view(np.float32)
        both *= self._term.shares.take(cells, mode="wrap").view(np.float32)
        return bounds

    def _bytes_around(
        self, sources: np.ndarray, counts: np.ndarray, tiles: np.ndarray, listed: np.ndarray
    ) -> np.ndarray:
        bounds = self._chances.take(self._bins_of_tiles(sources, counts, tiles), mode="wrap")
        bounds = self._shared(bounds, sources, counts, self._columns.take(tiles, 0, mode="wrap").ravel())
        return packed_bytes(bounds["low"], bounds["high"])

    def _rates_around(self, sources: np.ndarray, counts: np.ndarray, places: np.ndarray) -> Iterable[np.ndarray]:
        bounds = self._rates.take(self._bins_of_darts(sources, counts, places), mode="wrap")
        bounds = self._shared(bounds, sources, counts, self._columns.take(places, mode="clip"))
        return bounds["low"], bounds["high"]
