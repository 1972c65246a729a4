"""Splitting all pairs of neurons into a few pairs of tree nodes, within each of which a probability varies little.

The module `distance` draws from these pairs of nodes, and explains what a dart is.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from braincfg.kernels.dispatch import ordered_map
from braincfg.kernels.ragged import stable_order
from braincfg.kernels.tree import Trees

# Takes the near and far ends of intervals of distance, and returns a function's lower and upper bound on each.
Bounds = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
Probability = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of each (source, target), within [0, 1]
# Takes source nodes and target nodes, and returns the least and the most darts that a pair within them needs.
Costs = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
Cover = tuple[np.ndarray, np.ndarray, np.ndarray]  # source nodes, target nodes, and the highest cost within each pair

LANES = 8  # targets that are tried together, and so never split
SMALLEST_PROB = 2.0**-32
DENSE_RATE = 0.1875  # from here on it is cheaper to try every pair than to throw darts at them
MOST_WASTE = 48.0  # wasted darts that cost as much as splitting a pair of nodes
_TIGHT = 0.75  # nodes are not split once their least cost is this share of their highest
_BATCH = 1 << 15
BIN_SHIFT = 16  # a bin is a squared distance's float32 exponent and the top 7 bits of its mantissa
_FIRST_BIN = int(np.float32(1).view(np.int32)) >> BIN_SHIFT


def round_up(values: np.ndarray, bits: int) -> np.ndarray:
    """Round up to a mantissa of `bits`, so that the last digits of a logarithm or a unit's factor change no edge."""
    mantissa, exponent = np.frexp(values * (1 + 1e-7))
    return np.ldexp(np.ceil(mantissa * 2**bits), exponent - bits)


def rate_of(prob: np.ndarray) -> np.ndarray:
    """The mean of a Poisson count that is positive with probability `prob`."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-prob)


def bins_of(squares: np.ndarray) -> np.ndarray:
    """The bin of each float32 squared distance on the grid, as an index."""
    return (squares.view(np.int32) >> BIN_SHIFT).astype(np.intp)


def by_bin(table: np.ndarray) -> np.ndarray:
    """Pad a table of an `Envelope` so that `bins_of` indexes it. Its first entry also serves distance 0."""
    return np.concatenate([np.full(_FIRST_BIN, table[0]), table])


def wrapped(steps: np.ndarray, period: int) -> np.ndarray:
    """Turn differences along one axis of the grid into distances, in place. A `period` of 0 means no wrapping."""
    np.abs(steps, out=steps)
    return np.minimum(steps, period - steps, out=steps) if period else steps


class Envelope:
    """Bounds on a probability in narrow bins of distance. They allow for the rounding of positions to the grid.

    Attributes:
        low: A lower bound on the probability of the pairs in each bin.
        high: An upper bound on it.
        cost: The mean number of darts for a pair in each bin, at most `DENSE_RATE`.
    """

    def __init__(self, trees: Trees, bounds: Bounds) -> None:
        axes = len(trees.period)
        last = int(bins_of(np.array([axes * 2.0**60], np.float32))[0])
        squares = (np.arange(_FIRST_BIN, last + 2, dtype=np.int32) << BIN_SHIFT).view(np.float32)
        edges, slack, error = np.sqrt(squares.astype(np.float64)), 2 * axes**0.5, (axes + 4) * 2.0**-23
        near, far = np.maximum(edges[:-1] * (1 - error) - slack, 0), edges[1:] * (1 + error) + slack
        low, high = bounds(near * trees.spacing, far * trees.spacing)
        self.low = np.clip(np.nan_to_num(low, nan=0.0), 0, 1)
        self.high = np.clip(np.nan_to_num(high, nan=1.0), 0, 1)
        cost = np.minimum(round_up(rate_of(self.high), 8), DENSE_RATE)
        self.cost = np.where(self.high < SMALLEST_PROB, 0, cost).astype(np.float32)
        # Row k holds the extremes of 2**k bins, so that two look-ups serve any run of them.
        self._least, self._most = np.tile(self.cost, (2, len(cost).bit_length(), 1))
        for table, extreme in ((self._least, np.minimum), (self._most, np.maximum)):
            for row in range(1, len(table)):
                step = 1 << (row - 1)
                extreme(table[row - 1, :-step], table[row - 1, step:], out=table[row, :-step])

    def cost_between(self, near: np.ndarray, far: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most `cost` between two squared distances."""
        first, last = (np.maximum(bins_of(squares) - _FIRST_BIN, 0) for squares in (near, far))
        row = ((last - first + 1).astype(np.float32).view(np.int32) >> 23) - 127
        left = row * len(self.cost) + first
        right = left + (last + 1 - first - (1 << row))
        least = np.minimum(self._least.take(left), self._least.take(right))
        return least, np.maximum(self._most.take(left), self._most.take(right))


def cover(trees: Trees, envelope: Envelope, sources: np.ndarray | None = None, most_waste: float = MOST_WASTE) -> Cover:
    """`cover_by` for a probability that depends on distance alone."""
    pre, post = trees.pre, trees.post

    def costs_of(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        near, far = np.zeros((2, len(a)), np.float32)
        for axis, period in enumerate(trees.period):
            apart = wrapped(pre.centre[axis].take(a) - post.centre[axis].take(b), period)
            reach = pre.half[axis].take(a) + post.half[axis].take(b)
            near += np.square(np.maximum(apart - reach, 0).astype(np.float32))
            far += np.square((apart + reach).astype(np.float32))
        return envelope.cost_between(near, far)

    return cover_by(costs_of, trees, sources, most_waste)


def cover_by(costs_of: Costs, trees: Trees, sources: np.ndarray | None, most_waste: float) -> Cover:
    """Return source nodes, target nodes and the highest cost within each pair of nodes, sorted by the two nodes.

    Every pair of neurons that can connect lies in exactly one pair of nodes. The larger of two nodes is split as
    long as that could save over `most_waste` darts. Given `sources`, the source nodes that hold none of them are
    left out, and the other pairs stay the same.
    """
    pre, post, is_wanted = trees.pre, trees.post, trees.pre.holding(sources)
    post_bits = post.depth + 1
    Found = list[tuple[np.ndarray, np.ndarray]]

    def refine(a: np.ndarray, b: np.ndarray, found: Found) -> tuple[np.ndarray, np.ndarray]:
        least, most = costs_of(a, b)
        n_post = post.count.take(b)
        waste = (most - least) * pre.count.take(a).astype(np.float32) * n_post.astype(np.float32)
        pre_is_larger = pre.girth.take(a) > post.girth.take(b)
        is_loose = (waste > most_waste) & (least < _TIGHT * most) & (pre_is_larger | (n_post > LANES))
        done, loose = np.flatnonzero(~is_loose & (most > 0)), np.flatnonzero(is_loose)
        found.append((a.take(done) << post_bits | b.take(done), most.take(done)))
        a, b, splits_pre = a.take(loose), b.take(loose), pre_is_larger.take(loose).astype(np.int64)
        splits_post = 1 - splits_pre
        a, b = a << splits_pre, b << splits_post
        a, b = np.concatenate([a, a + splits_pre]), np.concatenate([b, b + splits_post])
        exists = np.flatnonzero(is_wanted.take(a) & (post.count.take(b) > 0))
        return a.take(exists), b.take(exists)

    def descend(pairs: tuple[np.ndarray, np.ndarray]) -> Found:
        (a, b), found = pairs, []  # type: ignore[var-annotated]
        while 0 < len(a) <= _BATCH:
            a, b = refine(a, b, found)
        parts = [(a[part::4].copy(), b[part::4].copy()) for part in range(4)] if len(a) else []
        return found + [each for deeper in ordered_map(descend, parts) for each in deeper]

    if not (is_wanted[1] and post.count[1]):
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.float32)
    root = np.ones(1, np.int64)
    nodes, costs = map(np.concatenate, zip(*descend((root, root)), strict=True))
    order = stable_order(nodes, len(pre.count) << post_bits)
    nodes = nodes.take(order)
    return nodes >> post_bits, nodes & ((1 << post_bits) - 1), costs.take(order)
