"""Distance rules whose neurons sit on the lattice of their size, unless they are given positions."""

from __future__ import annotations

import math
from typing import Any, Unpack

import brainunit as u
import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Frame, Law, Sampler
from braincfg.conn.engine.protocol import ByDistance, DistanceLaw
from braincfg.conn.random.draws import ACTIVE_SOURCES, active_sources
from braincfg.conn.spatial.base import with_period
from braincfg.conn.spatial.search import by_distance, law_by_distance, trials_by_distance
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.core.space import Space
from braincfg.core.spec import show
from braincfg.core.types import RuleOptions
from braincfg.core.units import Values, as_values
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import length_in, read_length
from braincfg.init.spatial.curves import Curve
from braincfg.kernels.keys import derive

_TRIALS = ACTIVE_SOURCES + 1


def _has_positions(frame: Frame) -> bool:
    return frame.space.pre is not None or frame.space.post is not None


def _shapes(frame: Frame, rule: object) -> tuple[np.ndarray, np.ndarray]:
    pre, post = np.atleast_1d(frame.pre_size), np.atleast_1d(frame.post_size)
    if len(pre) != len(post):
        raise InvalidValueError(
            f"{type(rule).__name__} needs lattices with equally many axes, but got pre_size={frame.pre_size} and "
            f"post_size={frame.post_size}. Reshape one, or give positions."
        )
    return pre, post


def _on_lattices(frame: Frame, rule: object, ranges: Values | None = None) -> Frame:
    """`frame` with each population dividing `ranges` evenly, or else on the integers."""
    shapes = _shapes(frame, rule)
    if frame.self_offset and (ranges is not None or len(shapes[0]) > 1):
        raise InvalidValueError(f"{type(rule).__name__} cannot tell where two slices lie. Give positions or a layout.")
    check_memory(64 * len(shapes[0]) * max(frame.n_pre, frame.n_post), "The lattice")

    def points(shape: np.ndarray) -> np.ndarray:
        indices = np.indices(tuple(shape), np.float64).reshape(len(shape), math.prod(shape)).T
        if ranges is None:
            return indices
        low, high = ranges.data.T
        return low + indices * ((high - low) / np.maximum(shape, 1))

    pre = points(shapes[0]) + (frame.self_offset or 0)
    post = pre if np.array_equal(*shapes) and not frame.self_offset else points(shapes[1])
    pre.flags.writeable = post.flags.writeable = False
    return frame.with_space(Space(pre, post, None, u.UNITLESS if ranges is None else ranges.unit))


def _bell_from(nearest: float, sigma: float, distances: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * np.maximum((distances - nearest) / sigma, 0) * ((distances + nearest) / sigma))


def _nearest(space: Space) -> float:
    """The least distance between a source and a target."""
    pre, post = space.require("GaussianProb")
    if not len(pre) or not len(post) or np.array_equal(pre[0], post[0]):
        return 0.0
    from scipy.spatial import KDTree  # slow to import

    box = None if space.period is None else np.where(np.isfinite(space.period), space.period, 0)
    if box is not None:  # the second remainder moves a point that rounded up to the period
        pre, post = (np.where(box > 0, side % space.period % np.where(box, box, 1), side) for side in (pre, post))
    return float(KDTree(post, boxsize=box).query(pre)[0].min())


class GaussianProb(PointConnectivity, ByDistance):
    """Each pair connects independently with probability exp(-d² / 2 sigma²). The cost follows the synapses.

    Neurons sit on the row-major lattice of their size, in any number of dimensions, or at given positions.

    Args:
        sigma: The Gaussian's width, in the unit of the lattice or of the positions.
        encoding_values: (low, high), or one such pair for each axis. The n neurons of an axis divide [low, high)
            evenly. By default it is (0, n).
        normalize: Divide by the largest probability of any pair, which is 1 if two neurons share a place.
        include_self: Whether a neuron may connect to itself.
        periodic_boundary: Wrap each axis at high - low. Given positions need `encoding_values` or a ``period``.
    """

    drawn_by = "row"
    on_lattice = True

    def __init__(
        self,
        sigma: Any,
        encoding_values: Any = None,
        normalize: bool = True,
        include_self: bool = True,
        periodic_boundary: bool = False,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.sigma, self.encoding_values = read_length("sigma", sigma), encoding_values
        self.normalize = checks.flag("normalize", normalize)
        self.include_self = checks.flag("include_self", include_self)
        self.periodic_boundary = checks.flag("periodic_boundary", periodic_boundary)
        if encoding_values is not None:
            ends = as_values("encoding_values", encoding_values).data
            has_pairs = np.ndim(ends) in (1, 2) and ends.shape[-1] == 2 and np.isfinite(ends).all()
            if not has_pairs or np.any(ends[..., 0] >= ends[..., 1]):
                raise InvalidValueError(
                    "encoding_values must be (low, high) with low < high, or one such pair for each axis, but got "
                    f"{show(encoding_values)}."
                )

    def _ranges(self, axes: int) -> Values | None:
        if self.encoding_values is None:
            return None
        ends, unit = as_values("encoding_values", self.encoding_values)
        if ends.ndim == 2 and len(ends) != axes:
            raise InvalidValueError(f"encoding_values has {len(ends)} ranges, but the neurons lie along {axes} axes.")
        return Values(np.broadcast_to(ends.astype(np.float64), (axes, 2)), unit)

    def complete(self, frame: Frame) -> Frame:
        period = None
        if _has_positions(frame):
            ranges = self._ranges(frame.space.require("GaussianProb")[0].shape[1])
        else:
            shapes = _shapes(frame, self)
            ranges = self._ranges(len(shapes[0]))
            frame = _on_lattices(frame, self, ranges)
            if np.array_equal(*shapes) and not frame.self_offset:
                period = np.maximum(shapes[0], 1)
        if not self.periodic_boundary:
            return frame
        if ranges is not None:
            period = Values(ranges.data[:, 1] - ranges.data[:, 0], ranges.unit).quantity
        if period is None and frame.space.period is None:
            raise InvalidValueError(
                "GaussianProb: periodic_boundary=True needs the extent of the box, which given positions, slices "
                "and unequal sizes do not tell. Give encoding_values, or positions with a period."
            )
        return with_period(frame, period)

    def curve(self, frame: Frame) -> Curve:
        sigma = length_in(frame.space.unit, "sigma", self.sigma)
        nearest = _nearest(frame.space) if self.normalize else 0.0
        return curves.formula(_bell_from, nearest, sigma) if nearest else curves.bell(sigma)

    def distance_law(self, frame: Frame) -> DistanceLaw:
        return DistanceLaw(self.curve(frame))

    def law(self, frame: Frame) -> Law:
        return law_by_distance(frame, self.curve(frame))

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        return by_distance(frame, self.curve(frame), rows, frame.key)


class ProbDist(PointConnectivity, ByDistance):
    """Each pair within `dist` connects independently with probability `prob`. The cost follows the synapses.

    Neurons sit on the integer lattices of their sizes, which need equally many axes, or at given positions.

    Args:
        dist: The largest distance that connects.
        prob: The probability within it.
        pre_ratio: The share of the sources, chosen at random and rounded down, that get any synapses.
        include_self: Whether a neuron may connect to itself.
    """

    drawn_by = "row"
    on_lattice = True

    def __init__(
        self,
        dist: Any = 1,
        prob: float = 1.0,
        pre_ratio: float = 1.0,
        seed: int | None = None,
        include_self: bool = True,
        *,
        weight: Any = None,
        delay: Any = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.dist = read_length("dist", dist, or_zero=True, finite=False)
        self.prob = checks.probability("prob", prob)
        self.pre_ratio = checks.probability("pre_ratio", pre_ratio)
        self.include_self = checks.flag("include_self", include_self)

    def complete(self, frame: Frame) -> Frame:
        if _has_positions(frame):
            frame.space.require("ProbDist")
            return frame
        return _on_lattices(frame, self)

    def curve(self, frame: Frame) -> Curve:
        return curves.step(length_in(frame.space.unit, "dist", self.dist), self.prob)

    def distance_law(self, frame: Frame) -> DistanceLaw:
        return DistanceLaw(self.curve(frame), self.pre_ratio)

    def n_active(self, frame: Frame) -> int:
        """How many sources get synapses."""
        return math.floor(checks.share_of(self.pre_ratio, frame.n_pre))

    def law(self, frame: Frame) -> Law:
        law, active = law_by_distance(frame, self.curve(frame)), self.n_active(frame)
        if active == frame.n_pre:
            return law
        return law.replace(expected=(law.expected or 0) * active / frame.n_pre, exact=False, variance=None)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        is_active = active_sources(frame, self.n_active(frame))
        trials = trials_by_distance(frame.space, self.curve(frame), np.arange(rows.start, rows.stop))
        key = None if self.prob == 1 else derive(frame.key, _TRIALS)

        def block(rows: range) -> Block:
            counts = np.zeros(len(rows), np.int64)
            active = np.arange(len(rows)) if is_active is None else np.flatnonzero(is_active[rows.start : rows.stop])
            counts[active], targets = trials.draw(key, active + rows.start)
            return Block(rows, counts, targets).without_autapses(frame)

        return block
