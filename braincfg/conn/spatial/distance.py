"""Rules in which each pair connects independently, with a probability that depends on its distance."""

from __future__ import annotations

from typing import Any

from braincfg.conn.spatial.base import SpatialRule, length_among
from braincfg.conn.spatial.search import by_distance, law_by_distance
from braincfg.core import checks
from braincfg.core.block import Sampler
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import curve_of, read_length, read_profile
from braincfg.init.spatial.curves import Curve
from braincfg.init.spatial.profiles import ExponentialProfile, GaussianProfile

__all__ = ["ClusteredRandom", "DistanceDependent", "Exponential", "Gaussian"]


class DistanceDependent(SpatialRule):
    """Each pair connects independently, with the profile's value at its distance, clipped to [0, 1].

    The cost follows the synapses, however the neurons lie and however far the profile reaches. A pair whose
    probability is below 2**-32 may be skipped.

    Args:
        distance_profile: A profile from `braincfg.init`, such as ``0.2 * GaussianProfile(50 * u.um)``.
        allow_self_connections: Whether a neuron may connect to itself.
        period: The extent of a periodic box: one length, or one for each axis with ``inf`` for an open one.
    """

    _profile_class: type | None = None

    def __init__(
        self,
        distance_profile: Any,
        weight: Any = None,
        delay: Any = None,
        allow_self_connections: bool = False,
        *,
        period: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight, delay, seed)
        self.distance_profile = read_profile("distance_profile", distance_profile)
        if self._profile_class is not None and not isinstance(distance_profile, self._profile_class):
            raise InvalidTypeError(
                f"distance_profile must be a braincfg.init.{self._profile_class.__name__}, but got "
                f"{distance_profile!r}. DistanceDependent takes any profile."
            )

    def curve(self, frame: Frame) -> Curve:
        """The probability as a function of distance, in the unit of the frame's positions."""
        return curve_of(self.distance_profile, frame.space.unit)

    def law(self, frame: Frame) -> Law:
        return law_by_distance(frame, self.curve(frame))

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        return by_distance(frame, self.curve(frame), rows, frame.key)


class Gaussian(DistanceDependent):
    """`DistanceDependent` that takes only a `GaussianProfile`."""

    _profile_class = GaussianProfile


class Exponential(DistanceDependent):
    """`DistanceDependent` that takes only an `ExponentialProfile`."""

    _profile_class = ExponentialProfile


class ClusteredRandom(DistanceDependent):
    """Each pair connects independently with probability `prob`, times `cluster_factor` if it is close.

    Args:
        prob: The probability beyond the radius.
        cluster_radius: The largest distance that is close. A plain number is in the positions' unit.
        cluster_factor: The factor within the radius. The product is clipped at 1.
        allow_self_connections: Whether a neuron may connect to itself.
        period: The extent of a periodic box.
    """

    def __init__(
        self,
        prob: float,
        cluster_radius: Any,
        cluster_factor: float = 2.0,
        allow_self_connections: bool = False,
        weight: Any = None,
        delay: Any = None,
        *,
        period: Any = None,
        seed: int | None = None,
    ) -> None:
        SpatialRule.__init__(self, allow_self_connections, period, weight, delay, seed)
        self.prob = checks.probability("prob", prob)
        self.cluster_radius = read_length("cluster_radius", cluster_radius, or_zero=True)
        self.cluster_factor = checks.number("cluster_factor", cluster_factor)
        if self.cluster_factor < 0:
            raise InvalidValueError(f"cluster_factor must not be negative, but got {cluster_factor!r}.")

    def curve(self, frame: Frame) -> Curve:
        radius = length_among(frame, "cluster_radius", self.cluster_radius)
        return curves.step(radius, self.prob * self.cluster_factor, self.prob)
