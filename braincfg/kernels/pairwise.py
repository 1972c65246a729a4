"""Independent trials whose probability is a formula of the pair, at a cost that follows the successes.

Each side's neurons go into a k-d tree over the columns that the formula reads, be they coordinates or attributes.
`intervals` bounds the formula over pairs of nodes, and the sampler of `distance` draws within those bounds.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable

import numpy as np

from braincfg.kernels import ragged
from braincfg.kernels.cover import DENSE_RATE, LANES, Cover, Probability, cover_by, rate_of, round_up
from braincfg.kernels.distance import Trials, packed_bytes
from braincfg.kernels.intervals import Interval, enclosure
from braincfg.kernels.pair_sums import moments_within
from braincfg.kernels.terms import POST, PRE, Term, in_order
from braincfg.kernels.tree import Tree, Trees

ROUNDING = 1e-9  # a value this close to the allowed range counts as its end
_MOST_WASTE = 128.0  # wasted darts that cost as much as splitting a pair of nodes
_LEAST_RATE = 2.0**-48  # lower bounds are raised to it, so that the darts' Poisson tables stay few
_PROBES = 1 << 13
_LEAST_WEIGHT = 2.0**-10
_CHECKED_AT_ONCE = 1 << 18
_SMALL_GROUP = 64

Bounder = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]  # of source nodes and target nodes


class BoundedTerm:
    """A formula between two sides, with the trees over which it is bounded.

    It should lie within [0, `ceiling`]. That is 1 for a probability, and more for the mean of a Poisson count.
    """

    def __init__(self, term: Term, sizes: tuple[int, int], ceiling: float) -> None:
        self._sizes, self._ceiling = sizes, ceiling
        self._enclose = enclosure(term)
        self._columns = [each for each in in_order([term]) if each.side is not None]

    @functools.cached_property
    def trees(self) -> Trees:
        """The trees halve the neurons by rank. A column is halved the more often, the more its weight."""
        axes: list[list[np.ndarray]] = [[], []]
        for column, weight in zip(self._columns, self._weights(), strict=True):
            _, places, counts = np.unique(column.data, return_inverse=True, return_counts=True)
            ranks = (np.cumsum(counts) - counts / 2) / len(places)
            axes[column.side or PRE].append((ranks * weight * 2**28).take(places))
        pre, post = (np.array(each or [np.zeros(n)], np.int32) for each, n in zip(axes, self._sizes, strict=True))
        first = Tree(pre)
        return Trees(first, first if np.array_equal(pre, post) else Tree(post), (), 1.0)

    def _weights(self) -> np.ndarray:
        """For each column, the darts that would be wasted on a sample of pairs if only its range were known."""
        steps = np.arange(min(_PROBES, 4 * self._sizes[PRE] * self._sizes[POST]))
        # Irrational strides, which line up with no lattice.
        pairs = [
            (steps * x % 1 * n).astype(np.intp) for x, n in zip((0.7548776662, 0.5698402910), self._sizes, strict=True)
        ]

        def darts(unknown: Term | None) -> float:
            def range_of(column: Term) -> Interval:
                if unknown is not None and column.key == unknown.key:
                    return _whole_range(column)
                values = column.data.take(pairs[column.side or PRE])
                return Interval(values, values)

            return float(self._cut(self._enclose(range_of), len(steps))[1].sum())

        needed = darts(None)
        wasted = np.array([darts(column) - needed for column in self._columns])
        wasted[wasted < 1e-6 * needed] = 0
        weights = np.maximum(wasted / (wasted.max(initial=0) or 1), _LEAST_WEIGHT)
        return np.exp2(np.rint(np.log2(weights)))  # coarse, so that the sample's noise does not tell x from y

    def _cut(self, bounds: Interval, length: int) -> tuple[np.ndarray, np.ndarray]:
        ends = np.fmax(bounds.low, 0.0), np.fmin(bounds.high, float(self._ceiling))
        low, high = (self.chance(np.clip(end, 0, self._ceiling)) for end in ends)
        return np.broadcast_to(low, length), np.broadcast_to(high, length)

    def chance(self, values: np.ndarray) -> np.ndarray:
        """The probability that a pair with such a value has any synapse."""
        return values if self._ceiling == 1 else -np.expm1(-values)

    def _in_nodes(
        self, trees: Trees, sources: np.ndarray | None = None
    ) -> Callable[[np.ndarray, np.ndarray], Interval]:
        """The function that bounds the formula on pairs of nodes. The source tree may hold only some `sources`."""
        extremes = {}
        for column in self._columns:
            values = column.data if sources is None or column.side == POST else column.data.take(sources)
            extremes[column.key] = (trees.post if column.side else trees.pre).extremes(values).astype(values.dtype)

        def enclose(*nodes: np.ndarray) -> Interval:
            return self._enclose(lambda column: Interval(*extremes[column.key].take(nodes[column.side or PRE], axis=1)))

        return enclose

    def bounder(self, trees: Trees, sources: np.ndarray | None = None) -> Bounder:
        in_nodes = self._in_nodes(trees, sources)
        return lambda a, b: self._cut(in_nodes(a, b), len(a))

    def cover(self, trees: Trees, bounds: Bounder, sources: np.ndarray | None, most_waste: float) -> Cover:
        def cost(bound: np.ndarray) -> np.ndarray:
            rate = np.minimum(round_up(rate_of(bound), 8), DENSE_RATE)
            return np.where(bound > 0, np.maximum(rate, _LEAST_RATE), 0).astype(np.float32)

        def costs_of(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            low, high = bounds(a, b)
            return cost(low), cost(high)

        return cover_by(costs_of, trees, sources, most_waste)

    def moments(self, mean: Probability) -> tuple[float, float | None]:
        """`moments_within` for this formula."""
        return moments_within(lambda few, some: self.cover(few, self.bounder(few, some), None, 16.0), self.trees, mean)

    def trials(self, mean: Probability, sources: np.ndarray) -> Trials:
        """The trials for `sources`. `mean` works the formula out for pairs."""
        return _TermTrials(self, mean, sources)

    def in_classes(self, bits: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Each side's neurons in up to ``2**bits`` classes, and a lower and an upper bound for each pair of classes."""
        leaves = [tree.leaf >> max(tree.depth - bits, 0) for tree in (self.trees.pre, self.trees.post)]
        a, b = np.meshgrid(*(np.arange(each.min(), each.max() + 1) for each in leaves), indexing="ij")
        bounds = self._in_nodes(self.trees)(a, b)
        return [each - each.min() for each in leaves], [np.broadcast_to(end, a.shape) for end in bounds[:2]]

    def visit_doubtful(self, visit: Callable[[np.ndarray, np.ndarray], object]) -> None:
        """Pass to `visit` every pair whose value the bounds cannot show to lie within [0, `ceiling`]."""

        def is_doubtful(bounds: Interval) -> np.ndarray:
            return ~((bounds.low >= -ROUNDING) & (bounds.high <= self._ceiling + ROUNDING))

        if not is_doubtful(self._enclose(_whole_range)):
            return
        in_nodes, pre, post = self._in_nodes(self.trees), self.trees.pre, self.trees.post

        def visit_all(a: np.ndarray, b: np.ndarray) -> None:
            rows = pre.order.take(ragged.runs(pre.start.take(a), pre.count.take(a)))
            starts, counts = (np.repeat(each.take(b), pre.count.take(a)) for each in (post.start, post.count))
            for part in ragged.batches(ragged.offsets(counts), _CHECKED_AT_ONCE):
                visit(np.repeat(rows[part], counts[part]), post.order.take(ragged.runs(starts[part], counts[part])))

        def costs_of(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            doubtful = np.broadcast_to(is_doubtful(in_nodes(a, b)), len(a))
            # One pair of each group finds a widespread fault at once. Small groups are settled here, and not kept.
            visit(pre.order.take(pre.start.take(a[doubtful])), post.order.take(post.start.take(b[doubtful])))
            is_small = pre.count.take(a).astype(np.int64) * post.count.take(b) <= _SMALL_GROUP
            visit_all(a[doubtful & is_small], b[doubtful & is_small])
            return np.zeros(len(a), np.float32), (doubtful & ~is_small).astype(np.float32)

        visit_all(*cover_by(costs_of, self.trees, None, 0)[:2])


def _whole_range(column: Term) -> Interval:
    return Interval(column.data.min(), column.data.max())


class _TermTrials(Trials):
    def __init__(self, term: BoundedTerm, mean: Probability, sources: np.ndarray) -> None:
        bounds = term.bounder(term.trees)
        a, b, costs = nodes = term.cover(term.trees, bounds, sources, _MOST_WASTE)
        super().__init__(term.trees, nodes, lambda sources, targets: term.chance(mean(sources, targets)))
        dense = np.flatnonzero(costs >= DENSE_RATE)
        tiles = -(-term.trees.post.count.take(b[dense]) // LANES)
        self._tile_bytes = np.repeat(packed_bytes(*bounds(a[dense], b[dense])), tiles)

    def _bytes_around(
        self, sources: np.ndarray, counts: np.ndarray, tiles: np.ndarray, listed: np.ndarray
    ) -> np.ndarray:
        return np.repeat(self._tile_bytes.take(listed), LANES)

    def _rates_around(self, sources: np.ndarray, counts: np.ndarray, places: np.ndarray) -> Iterable[float]:
        return 0.0, np.inf
