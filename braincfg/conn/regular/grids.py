"""Neighbours on a grid of any number of dimensions, and on a ring."""

from __future__ import annotations

import math
from types import ModuleType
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
from braincfg.core.types import Array, RuleOptions, Seed, ValueLike


class Grid(PointConnectivity, SamplesUnderJit):
    """Each neuron connects to those within `reach` steps on a grid: a square, or a cross if not `has_diagonals`."""

    drawn_by = "row"
    reach = 1
    has_diagonals = True

    def __init__(
        self, include_self: bool = False, periodic_boundary: bool = False, **options: Unpack[RuleOptions]
    ) -> None:
        super().__init__(**options)
        self.include_self = checks.flag("include_self", include_self)
        self.periodic_boundary = checks.flag("periodic_boundary", periodic_boundary)

    def grid_shape(self, frame: Frame) -> tuple[int, ...]:
        """The length of each of the grid's axes. A side whose size is a plain number takes the other side's shape."""
        shapes = {size for size in (frame.pre_size, frame.post_size) if isinstance(size, tuple) and len(size) > 1}
        if len(shapes) > 1:
            raise InvalidValueError(
                f"{type(self).__name__} needs one grid, but got pre_size={frame.pre_size} and "
                f"post_size={frame.post_size}. ProbDist connects neighbours on two different lattices."
            )
        return shapes.pop() if shapes else (frame.n_pre,)

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)
        self.grid_shape(frame)

    def _steps(self, length: int) -> range:
        """The steps along one axis that lead to different neurons."""
        if self.periodic_boundary and 2 * self.reach >= length:
            return range(-(length // 2), length - length // 2)
        reach = min(self.reach, length - 1)
        return range(-reach, reach + 1)

    def stencil(self, frame: Frame) -> np.ndarray:
        """The steps to the neighbours, with a row for each axis. No two columns lead to the same neuron."""
        along = [np.array(self._steps(length), np.int32) for length in self.grid_shape(frame)]
        steps = np.stack([each.ravel() for each in np.meshgrid(*along, indexing="ij")])
        moving_axes = np.count_nonzero(steps, axis=0)
        keep = self.has_diagonals | (moving_axes <= 1)
        if frame.excludes_self and frame.self_offset == 0:
            keep &= moving_axes > 0
        return steps[:, keep]

    def _stencil_targets(self, frame: Frame, sources: Array, xp: ModuleType) -> Array:
        """Where each step leads from each source in the column `sources`; ``frame.n_post`` if it leaves the grid."""
        shape = [max(length, 1) for length in self.grid_shape(frame)]
        targets: Any = None
        inside: Any = None
        for axis, (length, steps) in enumerate(zip(shape, self.stencil(frame), strict=True)):
            place = sources // math.prod(shape[axis + 1 :]) % length + steps[None]
            if self.periodic_boundary:
                place %= length
            else:
                fits = (place >= 0) & (place < length)
                inside = inside & fits if axis else fits
            targets = targets * length + place if axis else place
        return targets if self.periodic_boundary else xp.where(inside, targets, frame.n_post)

    def neighbours(self, frame: Frame, sources: Array, xp: ModuleType = np) -> Any:
        """A sorted row of targets for each of `sources`, padded with ``frame.n_post``. `xp` may be `jax.numpy`."""
        sources = sources.astype(np.int32)[:, None]
        targets = self._stencil_targets(frame, sources, xp)
        if frame.excludes_self and frame.self_offset:
            targets = xp.where(targets - frame.self_offset == sources, frame.n_post, targets)
        elif frame.excludes_self and frame.self_pairs is not None:  # selections are never sampled under jit
            targets = np.where(targets == frame.own_targets(np.asarray(sources)), frame.n_post, targets)
        return xp.sort(targets, axis=1)

    def _count_autapses(self, frame: Frame) -> int:
        """How many of the pairs that `frame` excludes lie within the stencil."""
        if not frame.excludes_self or not frame.overlaps_in_part:
            return frame.n_excluded
        shape = self.grid_shape(frame)
        sources, targets = (np.unravel_index(side, shape) for side in frame.shared())
        gaps = np.abs(np.subtract(sources, targets))
        if self.periodic_boundary:
            gaps = np.minimum(gaps, np.array(shape)[:, None] - gaps)
        return int(np.sum((gaps.max(axis=0) if self.has_diagonals else gaps.sum(axis=0)) <= self.reach))

    def law(self, frame: Frame) -> Law:
        def pairs_along(length: int) -> int:
            steps = self._steps(length)
            return length * len(steps) - (0 if self.periodic_boundary else steps.stop * (steps.stop - 1))

        shape, size = self.grid_shape(frame), frame.n_pre
        if self.has_diagonals:
            total = math.prod(map(pairs_along, shape))
        else:  # each neuron with itself, and then the pairs that differ along one axis
            total = size + sum((pairs_along(length) - length) * (size // max(length, 1)) for length in shape)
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
            return (targets, None) if is_full else padded(targets, (targets < frame.n_post).sum(1, dtype=jnp.int32))

        return StaticForm(width, draw)


class GridFour(Grid):
    """Each neuron of a grid connects to those above, below, left and right of it: six in three dimensions.

    Call it with the grid's shape, such as (height, width); a plain number is one row. Sources and targets lie on the
    same grid. The cost grows with the synapses, and a window of rows costs its share.

    Args:
        include_self: Whether a neuron also connects to itself. Between two different populations, (i, i) always
            connects.
        periodic_boundary: Wrap both axes. A neighbour that is reached both ways round gets one synapse.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import GridFour
        >>> GridFour()((3, 3)).out_degrees.reshape(3, 3).tolist()
        [[2, 3, 2], [3, 4, 3], [2, 3, 2]]
    """

    has_diagonals = False


class GridEight(Grid):
    """Each neuron of a grid connects to the eight around it, the diagonal ones included: 26 in three dimensions.

    Call it with the grid's shape, such as (height, width); a plain number is one row. Sources and targets lie on the
    same grid. The cost grows with the synapses, and a window of rows costs its share.

    Args:
        include_self: Whether a neuron also connects to itself. Between two different populations, (i, i) always
            connects.
        periodic_boundary: Wrap both axes. A neighbour that is reached both ways round gets one synapse.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import GridEight
        >>> GridEight()((3, 3)).out_degrees.reshape(3, 3).tolist()
        [[3, 5, 3], [5, 8, 5], [3, 5, 3]]
    """


class GridN(Grid):
    """Each neuron of a grid connects to the square of (2N + 1) x (2N + 1) neurons around it, or to such a cube.

    Call it with the grid's shape, such as (height, width); a plain number is one row. Sources and targets lie on the
    same grid. The cost grows with the synapses, and a window of rows costs its share.

    Args:
        N: How many steps the square reaches in each direction. ``N=1`` gives `GridEight`.
        include_self: Whether a neuron also connects to itself. Between two different populations, (i, i) always
            connects.
        periodic_boundary: Wrap both axes. A neighbour that is reached both ways round gets one synapse.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import GridN
        >>> set(GridN(2, periodic_boundary=True)((6, 6)).out_degrees.tolist())
        {24}
    """

    def __init__(
        self, N: int = 1, include_self: bool = False, periodic_boundary: bool = False, **options: Unpack[RuleOptions]
    ) -> None:
        super().__init__(include_self, periodic_boundary, **options)
        self.N = self.reach = checks.count("N", N)


class Ring(Grid):
    """Neuron i connects to i + 1, ..., i + `neighbors` around a ring and, if `bidirectional`, as far back.

    The sizes must be equal. If the opposite neuron is reached both ways round, it gets one synapse. The cost grows with
    the synapses, and a window of rows costs its share.

    Args:
        neighbors: The number of neighbours in each direction. It is at most half of the ring or, in one direction, all
            the other neurons.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        bidirectional: Whether a neuron also connects to i - 1, ..., i - `neighbors`.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import Ring
        >>> Ring(2)(8, rows=range(1)).post_indices.tolist()
        [1, 2, 6, 7]
    """

    def __init__(
        self,
        neighbors: int = 2,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        bidirectional: bool = True,
        *,
        seed: Seed | None = None,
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

    def stencil(self, frame: Frame) -> np.ndarray:
        steps = np.arange(1, self.neighbors + 1)
        steps = np.union1d(steps, frame.n_pre - steps) if self.bidirectional else steps
        return steps[None]

    def _stencil_targets(self, frame: Frame, sources: Array, xp: ModuleType) -> Array:
        ahead = sources.astype(np.uint32) + self.stencil(frame).astype(np.uint32)
        # This is `ahead % n_pre`: where `ahead` is below the size, the unsigned difference wraps to a huge number.
        return xp.minimum(ahead, ahead - np.uint32(frame.n_pre)).astype(np.int32)

    def law(self, frame: Frame) -> Law:
        steps = self.stencil(frame)[0]
        autapses = 0
        if frame.excludes_self and frame.overlaps_in_part:  # a step may lead back to the source
            sources, targets = frame.shared()
            autapses = int(np.isin((targets - sources) % frame.n_pre, steps).sum())
        degree = None if autapses else Degree.fixed(len(steps))
        return Law(frame.n_pre * len(steps) - autapses, True, degree, degree, not frame.excludes_self, multapses=False)
