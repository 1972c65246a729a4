"""Distance rules whose neurons sit on the lattice of their size, unless they are given positions."""

from __future__ import annotations

import math
from typing import Unpack

import brainunit as u
import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Frame, Law, PairLaw, Sampler
from braincfg.conn.engine.protocol import OnLattice
from braincfg.conn.engine.symmetry import MayBeSymmetric
from braincfg.conn.random.draws import ACTIVE_SOURCES, active_sources, among_active, rounded_down
from braincfg.conn.spatial.base import with_period
from braincfg.conn.spatial.search import by_distance, law_by_distance, pair_law_by_distance, trials_by_distance, wrapped
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.core.space import Space
from braincfg.core.spec import show
from braincfg.core.types import QuantitiesLike, QuantityLike, RuleOptions, Seed, ValueLike
from braincfg.core.units import Values, as_values
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import length_in, read_length
from braincfg.init.spatial.curves import Curve
from braincfg.kernels.keys import derive

_TRIALS = ACTIVE_SOURCES + 1  # the random stream from which ProbDist draws its pairs


def _given_positions(frame: Frame, rule_name: str) -> np.ndarray | None:
    """Return the sources' positions, or None if the call gave no positions. Raise if only one side has them."""
    return None if frame.space.pre is None and frame.space.post is None else frame.space.require(rule_name)[0]


def _shapes(frame: Frame, rule: object) -> tuple[np.ndarray, np.ndarray]:
    pre, post = np.atleast_1d(frame.pre_size), np.atleast_1d(frame.post_size)
    if len(pre) != len(post):
        raise InvalidValueError(
            f"{type(rule).__name__} needs lattices with equally many axes, but got pre_size={frame.pre_size} and "
            f"post_size={frame.post_size}. Reshape one, or give positions."
        )
    return pre, post


def _on_lattices(frame: Frame, rule: object, ranges: Values | None = None) -> Frame:
    """Place each population on the lattice of its size.

    The neurons of an axis divide its (low, high) in `ranges` evenly. Without `ranges` they sit on the integers.
    """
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


def _normalised_gaussian(nearest: float, sigma: float, distances: np.ndarray) -> np.ndarray:
    """Return the Gaussian at `distances` divided by its value at `nearest`, in a form that does not give 0 / 0."""
    return np.exp(-0.5 * np.maximum((distances - nearest) / sigma, 0) * ((distances + nearest) / sigma))


def _least_distance(space: Space) -> float:
    """Return the least distance between a source and a target."""
    pre, post = space.require("GaussianProb")
    if not len(pre) or not len(post) or np.array_equal(pre[0], post[0]):
        return 0.0
    from scipy.spatial import KDTree  # slow to import

    (pre, box), (post, _) = wrapped(space, pre), wrapped(space, post)
    return float(KDTree(post, boxsize=box).query(pre)[0].min())


class GaussianProb(PointConnectivity, OnLattice, MayBeSymmetric):
    """Each pair at distance d connects independently with probability exp(-d² / 2 sigma²).

    Unless the call gives positions, the neurons sit on the row-major lattice of their size, with a step of 1. The two
    sizes may differ, but need equally many axes. Time and memory grow with the number of synapses.

    Args:
        sigma: The Gaussian's width. It has a unit if the positions or `encoding_values` have one.
        encoding_values: (low, high), or one such pair for each axis. The n neurons of an axis divide [low, high)
            evenly. By default it is (0, n).
        normalize: Whether to divide by the largest probability of any pair. That is 1 if a source and a target share a
            place.
        include_self: Whether a neuron may connect to itself.
        periodic_boundary: Whether each axis wraps at high - low. With given positions, this needs `encoding_values` or
            the call's ``period``.
        symmetric: Draw each pair of neurons once, and connect it both ways with one weight and one delay, as gap
            junctions are. The sources must be the targets.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn
        >>> round(conn.GaussianProb(1.0).open((2, 2)).law.expected, 2)  # the mean number of synapses
        10.32
        >>> conn.GaussianProb("1 um")(2, pre_positions=["0 um", "50 um"]).post_indices.tolist()  # only the autapses
        [0, 1]
    """

    drawn_by = "row"
    _has_symmetric_law = True

    def __init__(
        self,
        sigma: QuantityLike,
        encoding_values: QuantitiesLike | None = None,
        normalize: bool = True,
        include_self: bool = True,
        periodic_boundary: bool = False,
        *,
        symmetric: bool = False,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.sigma, self.encoding_values = read_length("sigma", sigma), encoding_values
        self.normalize = checks.flag("normalize", normalize)
        self.include_self = checks.flag("include_self", include_self)
        self.periodic_boundary = checks.flag("periodic_boundary", periodic_boundary)
        self._read_symmetric(symmetric)
        if encoding_values is not None:
            ends = as_values("encoding_values", encoding_values).data
            has_pairs = np.ndim(ends) in (1, 2) and ends.shape[-1] == 2 and np.isfinite(ends).all()
            if not has_pairs or np.any(ends[..., 0] >= ends[..., 1]):
                raise InvalidValueError(
                    "encoding_values must be (low, high) with low < high, or one such pair for each axis, but got "
                    f"{show(encoding_values)}."
                )

    def _ranges(self, axes: int) -> Values | None:
        """Return `encoding_values` as one (low, high) for each axis."""
        if self.encoding_values is None:
            return None
        ends, unit = as_values("encoding_values", self.encoding_values)
        if ends.ndim == 2 and len(ends) != axes:
            raise InvalidValueError(f"encoding_values has {len(ends)} ranges, but the neurons lie along {axes} axes.")
        return Values(np.broadcast_to(ends.astype(np.float64), (axes, 2)), unit)

    def complete(self, frame: Frame) -> Frame:
        period = None
        if (positions := _given_positions(frame, "GaussianProb")) is not None:
            ranges = self._ranges(positions.shape[1])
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
        nearest = _least_distance(frame.space) if self.normalize else 0.0
        return curves.formula(_normalised_gaussian, nearest, sigma) if nearest else curves.bell(sigma)

    def pair_law(self, frame: Frame) -> PairLaw:
        return pair_law_by_distance(frame, self.curve(frame))

    def law(self, frame: Frame) -> Law:
        return law_by_distance(frame, self.curve(frame))

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        return by_distance(frame, self.curve(frame), rows, frame.key)


class ProbDist(PointConnectivity, OnLattice, MayBeSymmetric):
    """Each pair at a distance of at most `dist` connects independently with probability `prob`.

    Unless the call gives positions, the neurons sit on the row-major lattice of their size, with a step of 1. The two
    sizes may differ, but need equally many axes. Time and memory grow with the number of synapses.

    Args:
        dist: The largest distance that connects. It has a unit if the positions have one.
        prob: The probability within that distance.
        pre_ratio: The fraction of the sources that may get synapses. They are chosen at random, and their number is
            rounded down.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.
        include_self: Whether a neuron may connect to itself.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        symmetric: Draw each pair of neurons once, and connect it both ways with one weight and one delay, as gap
            junctions are. The sources must be the targets.

    Examples:
        >>> from braincfg import conn
        >>> conn.ProbDist(1, include_self=False)((2, 3)).out_degrees.tolist()
        [2, 3, 2, 2, 3, 2]
        >>> conn.ProbDist("15 um")(3, pre_positions=["0 um", "10 um", "50 um"]).out_degrees.tolist()
        [2, 2, 1]
    """

    drawn_by = "row"
    _has_symmetric_law = True

    def __init__(
        self,
        dist: QuantityLike = 1,
        prob: float = 1.0,
        pre_ratio: float = 1.0,
        seed: Seed | None = None,
        include_self: bool = True,
        *,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        symmetric: bool = False,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.dist = read_length("dist", dist, or_zero=True, finite=False)
        self.prob = checks.probability("prob", prob)
        self.pre_ratio = checks.probability("pre_ratio", pre_ratio)
        self.include_self = checks.flag("include_self", include_self)
        self._read_symmetric(symmetric, self.pre_ratio)

    def complete(self, frame: Frame) -> Frame:
        return _on_lattices(frame, self) if _given_positions(frame, "ProbDist") is None else frame

    def curve(self, frame: Frame) -> Curve:
        return curves.step(length_in(frame.space.unit, "dist", self.dist), self.prob)

    def pair_law(self, frame: Frame) -> PairLaw:
        return among_active(pair_law_by_distance(frame, self.curve(frame)), frame, self.n_active(frame))

    def n_active(self, frame: Frame) -> int:
        """Return the number of sources that may get synapses."""
        return rounded_down(self.pre_ratio, frame.n_pre)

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
