"""A balanced k-d tree over positions that are rounded onto an integer grid.

The grid is a fixed fraction of the positions' extent, so nothing that is decided on it depends on the unit of
length. The grid only bounds distances. Where the bounds do not decide a pair, the true positions do.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from braincfg.kernels.dispatch import ordered_map

# Differences fit an int32. The factor is irrational so that no lattice falls halfway between grid points.
_GRID_POINTS = 2.0**29 * 0.5**0.5
_SORTED_SIZE = 8
_CACHED_POINTS = 1 << 15


class Tree:
    """A k-d tree, stored as an order of the points in which each node's points are consecutive.

    The root is node 1, and node k has the children 2k and 2k + 1. A left child is filled first, so a node
    starts at a multiple of a power of two. Coordinates are arrays of shape (axes, points or nodes).

    Attributes:
        order: The points' indices, in the tree's order.
        leaf: For each point, the node that holds only that point.
        start: Where each node's points start in `order`.
        count: Its number of points, which may be 0.
        centre: The middle of its bounding box.
        half: Half of the box's sides, rounded up.
        girth: The sum of `half` over the axes.
    """

    def __init__(self, points: np.ndarray) -> None:
        axes, size = points.shape
        self.depth = max(size - 1, 0).bit_length()
        width = 1 << self.depth
        self.order = _split_order(points, width)
        self.points = points.take(self.order, axis=1)
        self.leaf = np.empty(size, np.int64)
        self.leaf[self.order] = np.arange(width, width + size)
        self.start, self.count = np.zeros((2, 2 * width), np.int32)
        self.centre, self.half = np.zeros((2, axes, 2 * width), np.int32)
        low = high = self.points
        for height in range(self.depth + 1):
            starts = np.arange(0, size, 1 << height)
            nodes = slice(width >> height, (width >> height) + len(starts))
            self.start[nodes], self.count[nodes] = starts, np.minimum(size - starts, 1 << height)
            self.centre[:, nodes] = (low + high) >> 1
            self.half[:, nodes] = high - self.centre[:, nodes]
            low, high = _of_siblings(np.minimum, low), _of_siblings(np.maximum, high)
        self.girth = self.half.sum(axis=0, dtype=np.int64)

    def extremes(self, values: np.ndarray) -> np.ndarray:
        """The least and the greatest of the points' `values` in each node, as two rows."""
        found = np.zeros((2, len(self.count)))
        low = high = values.take(self.order)[None]
        for first in (1 << level for level in range(self.depth, -1, -1)):
            found[:, first : first + low.shape[1]] = low[0], high[0]
            low, high = _of_siblings(np.minimum, low), _of_siblings(np.maximum, high)
        return found

    def holding(self, points: np.ndarray | None) -> np.ndarray:
        """Whether each node holds any of `points`, or any point at all."""
        if points is None:
            return self.count > 0
        marks = np.zeros(len(self.count), bool)
        marks[self.leaf[points]] = True
        for level in reversed(range(self.depth)):
            children = marks[2 << level : 4 << level]
            marks[1 << level : 2 << level] = children[::2] | children[1::2]
        return marks


def _of_siblings(extreme: np.ufunc, values: np.ndarray) -> np.ndarray:
    merged = values[:, ::2].copy()
    paired = merged[:, : values.shape[1] // 2]
    extreme(paired, values[:, 1::2], out=paired)
    return merged


def _split_order(points: np.ndarray, width: int) -> np.ndarray:
    """Order the points by halving each node across its longest side. Ties go by index, so every machine agrees."""
    order = np.arange(points.shape[1])
    while len(order) and width:
        # A large node is halved once. A smaller one is finished at once, while its points are in the cache.
        left = width // 2 if width > _CACHED_POINTS else 0
        nodes = np.split(order, range(width, len(order), width))
        order, width = np.concatenate(list(ordered_map(partial(_halved, points, width, left), nodes))), left
    return order.astype(np.int32)


def _halved(points: np.ndarray, width: int, left: int, order: np.ndarray) -> np.ndarray:
    """Halve the node of the points in `order`, whose full size is `width`, until its parts have the size `left`."""
    indices, size = np.sort(order), len(order)
    points, order = points.take(indices, axis=1), np.arange(size)
    while width > left:
        starts, placed = np.arange(0, size, width), points.take(order, axis=1)
        sides = np.maximum.reduceat(placed, starts, axis=1) - np.minimum.reduceat(placed, starts, axis=1)
        along = np.repeat(sides.argmax(axis=0) * size, min(width, size))[:size] + np.arange(size)
        keys = placed.take(along).astype(np.int64) << 32 | order
        whole, is_last = size - size % width, width <= _SORTED_SIZE
        keys[whole:].sort()
        if is_last:
            keys[:whole].reshape(-1, width).sort(axis=1)
        else:
            keys[:whole].reshape(-1, width).partition(width // 2, axis=1)
        order, width = keys & 0xFFFFFFFF, 0 if is_last else width // 2
    return indices.take(order)


class Trees(NamedTuple):
    """The sources' and the targets' trees on one grid, whose points are `spacing` apart.

    `period` is in grid points, and 0 for an axis that does not wrap.
    """

    pre: Tree
    post: Tree
    period: tuple[int, ...]
    spacing: float

    @classmethod
    def of(cls, pre: np.ndarray, post: np.ndarray, period: np.ndarray | None = None) -> Trees:
        """Build the trees from positions of shape (neurons, axes). The period is infinite where an axis is open."""
        axes = pre.shape[1]
        period = np.full(axes, np.inf) if period is None else period
        wraps, sides = np.isfinite(period), [pre] if post is pre else [pre, post]
        columns = np.ascontiguousarray(np.concatenate(sides).T) if len(pre) + len(post) else np.zeros((axes, 1))
        columns = columns - columns.min(axis=1, keepdims=True)
        spacing = float(np.where(wraps, period, columns.max(axis=1)).max() or 1.0) / _GRID_POINTS
        turns = np.where(wraps, np.maximum(np.rint(period / spacing), 1), 0).astype(np.int32)
        columns[wraps] %= period[wraps, None]
        grid = np.rint(columns / spacing).astype(np.int32)
        grid[wraps] %= turns[wraps, None]
        first = Tree(np.ascontiguousarray(grid[:, : len(pre)]))
        is_shared = post is pre or np.array_equal(pre, post)
        second = first if is_shared else Tree(np.ascontiguousarray(grid[:, len(pre) :][:, : len(post)]))
        return cls(first, second, tuple(turns.tolist()), spacing)

    def some_sources(self, sources: np.ndarray) -> Trees:
        """The same trees with only `sources` in the source tree, renumbered from 0."""
        places = self.pre.leaf[sources] - (1 << self.pre.depth)
        return self._replace(pre=Tree(self.pre.points.take(places, axis=1)))
