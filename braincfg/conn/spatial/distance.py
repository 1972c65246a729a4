"""Rules in which each pair connects independently, with a probability that depends on its distance."""

from __future__ import annotations

import weakref
from typing import Any

import brainunit as u
import numpy as np

from braincfg.conn.engine import Block, Frame, Law, PairLaw, Sampler
from braincfg.conn.engine.samplers import in_pieces
from braincfg.conn.engine.symmetry import MayBeSymmetric
from braincfg.conn.generate import overrides_generate
from braincfg.conn.patterns import pattern_of
from braincfg.conn.random.fixed_prob import FixedProb
from braincfg.conn.spatial.base import SpatialRule, length_among
from braincfg.conn.spatial.search import by_distance, law_by_distance, pair_law_by_distance
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError, warn
from braincfg.core.memory import check_memory
from braincfg.core.spec import show
from braincfg.core.types import ArrayLike, QuantitiesLike, QuantityLike, Seed, ValueLike
from braincfg.core.units import Values, as_values
from braincfg.core.value_checks import check_symmetric
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import is_profile, read_length
from braincfg.init.spatial.curves import Curve
from braincfg.init.spatial.foreign import Profile, curve_of, matrix_of, read_profile
from braincfg.init.spatial.profiles import ExponentialProfile, GaussianProfile
from braincfg.results.result import ConnectionResult

# What `matrix_of` gave for each call, by the profile's id: operands may share a frame. The entry keeps the id in use.
_matrices = weakref.WeakKeyDictionary[Frame, dict[int, tuple[object, np.ndarray | None]]]()


class DistanceDependent(SpatialRule, MayBeSymmetric):
    """Each pair connects independently, with a probability that depends on its distance.

    The probability at distance d is ``distance_profile(d)``, clipped to [0, 1]. A pair whose probability is below
    2**-32 may be skipped. The positions and the profile's lengths both have a unit, or neither has.

    With the built-in profiles and their arithmetic, time and memory grow with the number of synapses, even for
    clustered neurons and for profiles with no cut-off. A profile that calls your own function may cost as much as all
    the pairs in its range.

    Args:
        distance_profile: A profile from `braincfg.init`, such as ``0.2 * GaussianProfile(50 * u.um)``. It may also be
            the probabilities themselves, as one number or a (pre, post) matrix, which need no positions.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.
        symmetric: Draw each pair of neurons once, and connect it both ways with one weight and one delay, as gap
            junctions are. The sources must be the targets.

    Examples:
        >>> from braincfg import conn, init
        >>> positions = ["0 um", "10 um", "20 um", "30 um"]
        >>> rule = conn.DistanceDependent(init.StepProfile("15 um"))
        >>> rule(4, pre_positions=positions).out_degrees.tolist()
        [1, 2, 2, 1]
        >>> rule(4, pre_positions=positions, period="40 um").out_degrees.tolist()
        [2, 2, 2, 2]
    """

    _has_symmetric_law = True  # `check` sees to a matrix
    _profile_class: type | None = None  # the only class of profile that a subclass takes
    _matrix: np.ndarray | None = None  # the probabilities, if they were given as one number or as a matrix

    def __init__(
        self,
        distance_profile: Profile | float | ArrayLike,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        allow_self_connections: bool = False,
        *,
        period: QuantitiesLike | None = None,
        seed: Seed | None = None,
        symmetric: bool = False,
    ) -> None:
        super().__init__(allow_self_connections, period, weight=weight, delay=delay, seed=seed)
        self._read_symmetric(symmetric)
        if self._profile_class is None and not callable(distance_profile) and not is_profile(distance_profile):
            self.distance_profile, self._matrix = distance_profile, _read_probabilities(distance_profile)
        else:
            self.distance_profile = read_profile("distance_profile", distance_profile)
        if self._profile_class is not None and not isinstance(distance_profile, self._profile_class):
            raise InvalidTypeError(
                f"distance_profile must be a braincfg.init.{self._profile_class.__name__}, but got "
                f"{distance_profile!r}. DistanceDependent takes any profile."
            )

    def curve(self, frame: Frame) -> Curve:
        """Return the probability as a function of distance, in the unit of the frame's positions."""
        return curve_of(self.distance_profile, frame.space.unit)

    def _matrix_in(self, frame: Frame) -> np.ndarray | None:
        """The probabilities as given, or those of a profile that needs all distances at once. Otherwise None."""
        if self._matrix is not None:
            return self._matrix
        known, profile = _matrices.setdefault(frame, {}), getattr(self, "distance_profile", None)
        if id(profile) not in known:
            known[id(profile)] = profile, matrix_of(profile, frame.space.unit, lambda: _all_distances(frame))
        return known[id(profile)][1]

    def pair_law(self, frame: Frame) -> PairLaw:
        if (matrix := self._matrix_in(frame)) is None:
            return pair_law_by_distance(frame, self.curve(frame))
        whole = np.broadcast_to(matrix, (frame.n_pre, frame.n_post))
        return PairLaw(lambda sources, targets: whole[sources, targets])

    def complete(self, frame: Frame) -> Frame:
        return frame if self._matrix is not None and frame.space.pre is None else super().complete(frame)

    def check(self, frame: Frame) -> None:
        if self._matrix is not None and self._matrix.shape not in ((), (frame.n_pre, frame.n_post)):
            raise InvalidValueError(
                f"A matrix of probabilities or distances must have shape {frame.n_pre, frame.n_post}, but has "
                f"{self._matrix.shape}."
            )
        if self._mirrors and (matrix := self._matrix_in(frame)) is not None and matrix.ndim and frame.is_one_population:
            check_symmetric("the matrix of probabilities", matrix)

    def law(self, frame: Frame) -> Law:
        matrix = self._matrix_in(frame)
        if matrix is None:
            return law_by_distance(frame, self.curve(frame))
        if not matrix.ndim:
            return FixedProb(float(matrix)).law(frame)
        own = matrix[frame.shared()] if frame.excludes_self else np.zeros(0)
        mean = max(float(matrix.sum() - own.sum()), 0.0)
        variance = max(mean - float(np.vdot(matrix, matrix) - np.vdot(own, own)), 0.0)
        return Law(mean, autapses=not frame.excludes_self, multapses=False, variance=variance)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        matrix = self._matrix_in(frame)
        if matrix is None:
            return by_distance(frame, self.curve(frame), rows, frame.key)
        if not matrix.ndim:
            return FixedProb(float(matrix)).sampler(frame, rows, cols)

        def piece(rows: range) -> Block:
            pre, post = np.nonzero(matrix[rows.start : rows.stop])
            pre += rows.start
            is_drawn = frame.uniform(pre, post) < matrix[pre, post]
            return Block.from_pairs(rows, pre[is_drawn], post[is_drawn]).without_autapses(frame)

        return in_pieces(piece, frame.n_post)

    def __call__(self, *args: Any, distances: QuantitiesLike | None = None, **options: Any) -> ConnectionResult:  # type: ignore[override]
        """Build the synapses, from positions or from a matrix of distances.

        Args:
            *args: The sizes and the positions, as in `Connectivity.__call__`.
            distances: A (pre, post) matrix of distances to use in place of positions. It costs time and memory for
                every pair. Weights and delays that depend on distance still need positions. Only equal positions,
                ``same_population=True`` or a symmetric rule make (i, i) an autapse, and a zero diagonal alone does not.
            **options: The keywords of `Connectivity.__call__`, such as ``seed`` and ``rows``.

        Examples:
            >>> from braincfg import conn, init
            >>> rule = conn.DistanceDependent(init.StepProfile(2))
            >>> rule(2, 3, distances=[[1, 5, 2], [4, 1, 3]]).post_indices.tolist()
            [0, 2, 1]
        """
        if distances is None:
            return super().__call__(*args, **options)
        if overrides_generate(type(self)):
            return super().__call__(*args, distances=distances, **options)
        if self._matrix is not None:
            raise InvalidValueError("distances needs a profile, but this rule holds plain probabilities. Leave it out.")
        lengths, unit = as_values("distances", distances)
        if np.ndim(lengths) != 2 or not np.all(lengths >= 0):
            raise InvalidValueError("distances must be a (pre, post) matrix with no negative or missing entry.")
        lengths, frame = lengths.astype(np.float64), Frame.from_call(0, 0, Values(np.empty(0), unit).quantity, seed=0)
        prob = matrix_of(getattr(self, "distance_profile", None), unit, lambda: lengths)
        if prob is None:
            curve = self.curve(frame)
            prob = Values(curve(lengths), curve.unit).to(u.UNITLESS, "A probability")
        has_positions = any(each is not None for each in (*args[2:3], options.get("pre_positions")))
        is_open = options.get("same_population") is options.get("self_offset") is None
        if is_open and self._mirrors:
            options["same_population"] = True if len(lengths) == lengths.shape[1] else None
        elif is_open and (np.diagonal(lengths).any() or not has_positions):
            options["same_population"] = False
            if not self.include_self and _stands_out(lengths) and np.diagonal(prob).any():
                warn(
                    "Only the diagonal of distances suggests that sources and targets are the same neurons, so the "
                    "pairs (i, i) may connect. Pass same_population=True to leave them out, or False to keep them."
                )
        rule = DistanceDependent(np.clip(prob, 0, 1), self.weight, self.delay, self.include_self, seed=self.seed)
        rule = rule.replace(symmetric=self._mirrors, pre_size=self.pre_size, post_size=self.post_size)
        result = rule(*args, **options)
        del result.metadata["distance_profile"]  # it describes the probabilities, and not this rule
        result.metadata.update(pattern_of(self, frame))
        return result


def _stands_out(lengths: np.ndarray) -> bool:
    """Whether a square matrix has a zero diagonal among other distances, as those within one population have."""
    return lengths.shape[0] == lengths.shape[1] and not np.diagonal(lengths).any() and bool(lengths.any())


def _all_distances(frame: Frame) -> np.ndarray:
    shape = frame.n_pre, frame.n_post
    check_memory(40 * shape[0] * shape[1], "The matrix of distances for a profile that fails on a flat list of them")
    return frame.space.distances(*np.indices(shape).reshape(2, -1)).reshape(shape)


def _read_probabilities(given: object) -> np.ndarray:
    prob = np.asarray(as_values("distance_profile", given).to(u.UNITLESS, "A distance_profile of numbers"), np.float64)
    if prob.ndim not in (0, 2) or not np.all((prob >= 0) & (prob <= 1)):
        raise InvalidValueError(
            "distance_profile must be a profile, a probability or a (pre, post) matrix of probabilities, but got "
            f"{show(given)}."
        )
    return prob


class Gaussian(DistanceDependent):
    """Each pair at distance d connects independently with probability exp(-d² / 2 sigma²).

    This is a `DistanceDependent` that takes only a `GaussianProfile`. For a peak below 1, give ``0.2 * profile`` to
    `DistanceDependent` itself. Time and memory grow with the number of synapses.

    Args:
        distance_profile: A `braincfg.init.GaussianProfile`.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.
        symmetric: Draw each pair of neurons once, and connect it both ways with one weight and one delay, as gap
            junctions are. The sources must be the targets.

    Examples:
        >>> from braincfg import conn, init
        >>> positions = ["0 um", "10 um", "20 um", "30 um"]
        >>> rule = conn.Gaussian(init.GaussianProfile("10 um"))
        >>> round(rule.open(4, pre_positions=positions).law.expected, 2)  # the mean number of synapses
        4.2
    """

    _profile_class = GaussianProfile


class Exponential(DistanceDependent):
    """Each pair at distance d connects independently with probability exp(-d / decay_constant).

    This is a `DistanceDependent` that takes only an `ExponentialProfile`. For a peak below 1, give ``0.2 * profile`` to
    `DistanceDependent` itself. Time and memory grow with the number of synapses.

    Args:
        distance_profile: An `braincfg.init.ExponentialProfile`.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.
        symmetric: Draw each pair of neurons once, and connect it both ways with one weight and one delay, as gap
            junctions are. The sources must be the targets.

    Examples:
        >>> from braincfg import conn, init
        >>> positions = ["0 um", "10 um", "20 um", "30 um"]
        >>> rule = conn.Exponential(init.ExponentialProfile("10 um"))
        >>> round(rule.open(4, pre_positions=positions).law.expected, 2)  # the mean number of synapses
        2.85
    """

    _profile_class = ExponentialProfile


class ClusteredRandom(DistanceDependent):
    """Each pair connects independently, with one probability if it is close and another if it is not.

    The probability at distance d is ``prob * cluster_factor`` where d <= `cluster_radius`, and `prob` elsewhere. Time
    and memory grow with the number of synapses.

    Args:
        prob: The probability beyond the radius.
        cluster_radius: The largest distance that counts as close. A plain number is in the positions' unit.
        cluster_factor: Multiplies the probability within the radius. The product is clipped at 1.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.
        symmetric: Draw each pair of neurons once, and connect it both ways with one weight and one delay, as gap
            junctions are. The sources must be the targets.

    Examples:
        >>> from braincfg import conn
        >>> positions = ["0 um", "10 um", "20 um", "30 um"]
        >>> rule = conn.ClusteredRandom(0.1, "15 um", cluster_factor=5)
        >>> round(rule.open(4, pre_positions=positions).law.expected, 2)  # 6 close pairs at 0.5, and 6 others at 0.1
        3.6
    """

    def __init__(
        self,
        prob: float,
        cluster_radius: QuantityLike,
        cluster_factor: float = 2.0,
        allow_self_connections: bool = False,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        period: QuantitiesLike | None = None,
        seed: Seed | None = None,
        symmetric: bool = False,
    ) -> None:
        SpatialRule.__init__(self, allow_self_connections, period, weight=weight, delay=delay, seed=seed)
        self._read_symmetric(symmetric)
        self.prob = checks.probability("prob", prob)
        self.cluster_radius = read_length("cluster_radius", cluster_radius, or_zero=True)
        self.cluster_factor = checks.number("cluster_factor", cluster_factor)
        if self.cluster_factor < 0:
            raise InvalidValueError(f"cluster_factor must not be negative, but got {cluster_factor!r}.")

    def curve(self, frame: Frame) -> Curve:
        radius = length_among(frame, "cluster_radius", self.cluster_radius)
        return curves.step(radius, self.prob * self.cluster_factor, self.prob)
