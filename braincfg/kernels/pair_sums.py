"""Sums of a probability over pairs of neurons, for much less than it costs to draw them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from braincfg.kernels import ragged
from braincfg.kernels.cover import DENSE_RATE, SMALLEST_PROB, Bounds, Cover, Envelope, Probability, cover
from braincfg.kernels.tree import Trees

_SAMPLED_SOURCES, _SAMPLED_PAIRS, _SUMMED_PAIRS = 512, 1 << 15, 1 << 18


def moments(trees: Trees, bounds: Bounds, probability: Probability) -> tuple[float, float | None]:
    """`moments_within` for a probability of distance, which `bounds` enclose."""
    return moments_within(lambda few, _: cover(few, Envelope(few, bounds), most_waste=16.0), trees, probability)


def moments_within(
    cover_of: Callable[[Trees, np.ndarray], Cover], trees: Trees, probability: Probability
) -> tuple[float, float | None]:
    """The mean and variance of the number of successes. `cover_of` takes the trees of some sources, and those sources.

    Where many pairs are in range, the mean is estimated from a fixed sample of them and the variance is None.
    """
    size = len(trees.pre.order)
    taken = min(size, _SAMPLED_SOURCES)
    # A stratified sample in the tree's order. Golden-ratio offsets keep it from lining up with a lattice.
    places = (np.arange(taken) + np.arange(taken) * 0.6180339887 % 1 * (taken < size)) * (size / max(taken, 1))
    sources = trees.pre.order.take(places.astype(np.intp))
    few = trees.some_sources(sources)
    a, b, _ = cover_of(few, sources)
    widths = few.post.count.take(b).astype(np.int64)
    pairs = few.pre.count.take(a) * widths
    is_exact = taken == size and pairs.sum() <= _SUMMED_PAIRS
    samples = pairs if is_exact else np.minimum(pairs, max(_SAMPLED_PAIRS // max(len(a), 1), 1))
    strides = np.repeat(pairs / samples, samples)
    jitter = np.arange(len(strides)) * 0.7548776662 % 1 * (strides > 1)
    row, column = np.divmod(((ragged.slots(samples) + jitter) * strides).astype(np.int64), np.repeat(widths, samples))
    prob = probability(
        sources.take(few.pre.order.take(np.repeat(few.pre.start.take(a), samples) + row)),
        few.post.order.take(np.repeat(few.post.start.take(b), samples) + column),
    )
    mean = float(np.sum(prob * strides)) * (size / max(taken, 1))
    return mean, float(np.sum(prob * (1 - prob))) if is_exact else None


def row_bounds(trees: Trees, bounds: Bounds, sources: np.ndarray) -> np.ndarray:
    """For each of `sources`, an approximate upper bound on a function's sum over all targets.

    `bounds` encloses the function, whose values may exceed 1.
    """
    edges = np.append(0, np.geomspace(1, 2**30, 256)) * trees.spacing
    highs = bounds(edges[:-1], edges[1:])[1]
    peak = np.max(highs, where=np.isfinite(highs), initial=0)
    peak = max(peak, SMALLEST_PROB) if np.isfinite(highs).all() else max(peak, 1.0)
    shrink = DENSE_RATE / 2 / peak  # so that Envelope caps no cost at DENSE_RATE

    def shrunk(near: np.ndarray, far: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = bounds(near, far)
        return np.clip(low, 0, peak) * shrink, np.clip(high, 0, peak) * shrink

    a, b, costs = cover(trees, Envelope(trees, shrunk), sources, most_waste=8.0)
    sums = np.bincount(a, costs.astype(np.float64) * trees.post.count.take(b), len(trees.pre.count))
    leaves = trees.pre.leaf.take(sources)
    return np.sum([sums.take(leaves >> height) for height in range(trees.pre.depth + 1)], axis=0) / shrink
