"""Neighbours on a two-dimensional grid, and on a ring."""

from __future__ import annotations

from typing import Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Degree, Frame, Law, Sampler
from braincfg.conn.engine.padding import padded
from braincfg.conn.engine.protocol import PaddedRows, SamplesUnderJit, StaticForm
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.types import RuleOptions


class Grid(PointConnectivity, SamplesUnderJit):
    """Each neuron connects to a stencil around its own place: a square, or a cross without the diagonals."""

    drawn_by = "row"
    reach = 1
    has_diagonals = True

    def __init__(
        self, include_self: bool = False, periodic_boundary: bool = False, **options: Unpack[RuleOptions]
    ) -> None:
        super().__init__(**options)
        self.include_self = checks.flag("include_self", include_self)
        self.periodic_boundary = checks.flag("periodic_boundary", periodic_boundary)

    def grid_shape(self, frame: Frame) -> tuple[int, int]:
        """The grid's height and width. A side whose size is a plain number takes the other side's shape."""
        shapes = {size for size in (frame.pre_size, frame.post_size) if isinstance(size, tuple) and len(size) > 1}
        if len(shapes) > 1 or any(len(shape) > 2 for shape in shapes):
            raise InvalidValueError(
                f"{type(self).__name__} needs one grid of one or two dimensions, but got pre_size={frame.pre_size} "
                f"and post_size={frame.post_size}. ProbDist connects neighbours on other lattices."
            )
        height, width = shapes.pop() if shapes else (1, frame.n_pre)
        return height, width

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)
        self.grid_shape(frame)

    def _steps(self, length: int) -> range:
        """The steps along one axis that lead to different neurons."""
        if self.periodic_boundary and 2 * self.reach >= length:
            return range(-(length // 2), length - length // 2)
        reach = min(self.reach, length - 1)
        return range(-reach, reach + 1)

    def stencil(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """The steps down and right to each neighbour. No two lead to the same neuron."""
        steps = (np.array(self._steps(length), np.int32) for length in self.grid_shape(frame))
        down, right = (each.ravel() for each in np.meshgrid(*steps, indexing="ij"))
        keep = self.has_diagonals | (down == 0) | (right == 0)
        if frame.excludes_self and frame.self_offset == 0:
            keep &= (down != 0) | (right != 0)
        return down[keep], right[keep]

    def neighbours(self, frame: Frame, sources: Any, xp: Any = np) -> Any:
        """A sorted row of targets for each of `sources`, padded with ``frame.n_post``. `xp` may be `jax.numpy`."""
        height, width = self.grid_shape(frame)
        down, right = self.stencil(frame)
        sources = sources.astype(np.int32)[:, None]
        y, x = sources // max(width, 1) + down, sources % max(width, 1) + right
        if self.periodic_boundary:
            targets = y % max(height, 1) * width + x % max(width, 1)
        else:
            targets = xp.where((y >= 0) & (y < height) & (x >= 0) & (x < width), y * width + x, frame.n_post)
        if frame.excludes_self and frame.self_offset:
            targets = xp.where(targets - frame.self_offset == sources, frame.n_post, targets)
        return xp.sort(targets, axis=1)

    def _count_autapses(self, frame: Frame) -> int:
        """How many of the pairs that `frame` excludes lie within the stencil."""
        if not frame.excludes_self or not frame.self_offset:
            return frame.n_excluded
        shape, sources = self.grid_shape(frame), np.arange(frame.self_rows.start, frame.self_rows.stop)
        gaps = np.abs(np.subtract(np.divmod(sources, shape[1]), np.divmod(sources + frame.self_offset, shape[1])))
        if self.periodic_boundary:
            gaps = np.minimum(gaps, np.array(shape)[:, None] - gaps)
        return int(np.sum((gaps.max(axis=0) if self.has_diagonals else gaps.sum(axis=0)) <= self.reach))

    def law(self, frame: Frame) -> Law:
        def pairs_along(length: int) -> int:
            steps = self._steps(length)
            return length * len(steps) - (0 if self.periodic_boundary else steps.stop * (steps.stop - 1))

        height, width = self.grid_shape(frame)
        vertical, horizontal = pairs_along(height), pairs_along(width)
        total = vertical * horizontal if self.has_diagonals else vertical * width + horizontal * height - frame.n_pre
        autapses = self._count_autapses(frame)
        total -= autapses
        is_regular = self.periodic_boundary and frame.n_pre and autapses in (0, frame.n_pre)
        degree = Degree.fixed(total // frame.n_pre) if is_regular else None
        return Law(total, True, degree, degree, not frame.excludes_self, multapses=False)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        def block(rows: range) -> Block:
            targets = self.neighbours(frame, np.arange(rows.start, rows.stop))
            exists = targets < frame.n_post
            return Block(rows, exists.sum(axis=1), targets[exists])

        return block

    def degree_bound(self, frame: Frame, by_target: bool) -> tuple[Degree, int]:
        return Degree.fixed(len(self.stencil(frame)[0])), frame.n_pre

    def static_form(self, frame: Frame, num_conn: int | None) -> StaticForm:
        width = len(self.stencil(frame)[0])
        is_full = self.law(frame).expected == frame.n_pre * width

        def draw(rows: jax.Array) -> PaddedRows:
            targets = self.neighbours(frame, rows, jnp)
            return (
                (targets, None) if is_full else padded(targets, (targets < frame.n_post).sum(axis=1, dtype=jnp.int32))
            )

        return StaticForm(width, draw)


class GridFour(Grid):
    """Each neuron connects to those above, below, left and right of it. A one-dimensional size is one row.

    The cost follows the synapses, and a row window costs its share.

    Args:
        include_self: Whether a neuron also connects to itself.
        periodic_boundary: Wrap both axes. A neighbour that is reached both ways round gets one synapse.
    """

    has_diagonals = False


class GridEight(Grid):
    """Each neuron connects to the eight around it: `GridN` with ``N=1``. The arguments are those of `GridFour`."""


class GridN(Grid):
    """Each neuron connects to the square of (2N + 1) x (2N + 1) around it. See `GridFour` for the other arguments."""

    def __init__(
        self, N: int = 1, include_self: bool = False, periodic_boundary: bool = False, **options: Unpack[RuleOptions]
    ) -> None:
        super().__init__(include_self, periodic_boundary, **options)
        self.N = self.reach = checks.count("N", N)


class Ring(Grid):
    """Neuron i connects to i + 1, ..., i + `neighbors` around a ring and, if `bidirectional`, as far back.

    The sizes must be equal. The neuron opposite, if it is reached both ways round, gets one synapse.
    """

    def __init__(
        self,
        neighbors: int = 2,
        weight: Any = None,
        delay: Any = None,
        bidirectional: bool = True,
        *,
        seed: int | None = None,
    ) -> None:
        super().__init__(periodic_boundary=True, weight=weight, delay=delay, seed=seed)
        self.neighbors = checks.count("neighbors", neighbors, minimum=1)
        self.bidirectional = checks.flag("bidirectional", bidirectional)

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)
        most = frame.n_pre // 2 if self.bidirectional else frame.n_pre - 1
        if frame.n_pre and self.neighbors > most:
            raise InvalidValueError(
                f"Ring: neighbors={self.neighbors} is more than the {most} that a ring of {frame.n_pre} has room for."
            )

    def stencil(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        steps = np.arange(1, self.neighbors + 1)
        steps = np.union1d(steps, frame.n_pre - steps) if self.bidirectional else steps
        return np.zeros_like(steps), steps

    def neighbours(self, frame: Frame, sources: Any, xp: Any = np) -> Any:
        ahead = sources.astype(np.uint32)[:, None] + self.stencil(frame)[1].astype(np.uint32)
        # Subtracting the size from a target that is below it wraps round to a huge number.
        targets = xp.minimum(ahead, ahead - np.uint32(frame.n_pre)).astype(np.int32)
        if frame.excludes_self and frame.self_offset:
            targets = xp.where(targets - frame.self_offset == sources[:, None], frame.n_post, targets)
        return xp.sort(targets, axis=1)

    def law(self, frame: Frame) -> Law:
        steps = self.stencil(frame)[1]
        # Between two overlapping slices of one population, a step may lead back to the source.
        autapses = frame.n_excluded if frame.self_offset and frame.self_offset % max(frame.n_pre, 1) in steps else 0
        degree = None if autapses else Degree.fixed(len(steps))
        return Law(frame.n_pre * len(steps) - autapses, True, degree, degree, not frame.excludes_self, multapses=False)
