"""The distance profiles."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, UnitError
from braincfg.core.spec import show
from braincfg.core.types import (
    Array,
    QuantitiesLike,
    Quantity,
    QuantityLike,
    Unit,
)
from braincfg.core.units import are_alike, as_scalar, conversion, is_ratio
from braincfg.init.evaluation import Real
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import DistanceProfile, length_in, read_function, read_length, spatial_unit
from braincfg.init.spatial.curves import Curve, namespace


def _plain(name: str, value: object) -> Real:
    return as_scalar(name, value).to(u.UNITLESS, name)


class RangedProfile(DistanceProfile):
    """A profile that follows its `shape` up to and including `max_distance`, and is 0 beyond."""

    def __init__(self, max_distance: QuantityLike | None, *lengths: Quantity) -> None:
        """Check `max_distance`, and that it and the profile's other `lengths` all have a unit or all have none."""
        self.max_distance = max_distance
        if max_distance is not None:
            self.max_distance = read_length("max_distance", max_distance, or_zero=True, finite=False)
        given = [as_scalar("", each, finite=False) for each in (*lengths, self.max_distance) if each is not None]
        sized = [each for each in given if not isinstance(each.data, float) or 0 < abs(each.data) < np.inf]
        if not all(are_alike(first.unit, second.unit) for first in sized for second in sized):
            shown = " and ".join(show(each.quantity) for each in sized)
            raise UnitError(f"Give a unit to all lengths or to none, but got {shown}.")

    def shape(self, unit: Unit) -> Curve:
        """The profile before it is cut off."""
        return super().curve(unit, False)

    def _length(self, name: str, unit: Unit) -> Any:
        return length_in(unit, name, getattr(self, name))

    def curve(self, unit: Unit, weights: bool) -> Curve:
        return curves.cut(self.shape(unit), self._length("max_distance", unit))


class GaussianProfile(RangedProfile):
    """The bell curve ``exp(-d**2 / (2 * sigma**2))`` of the distance d.

    A length is a quantity, text such as ``"50 um"``, or a plain number for positions that have no unit.

    Args:
        sigma: The width, as a length.
        max_distance: The profile is 0 beyond this length. None is no limit.

    Examples:
        >>> from braincfg import init
        >>> init.GaussianProfile("50 um", max_distance="80 um")(["0 um", "50 um", "100 um"]).round(2).tolist()
        [1.0, 0.61, 0.0]
    """

    def __init__(self, sigma: QuantityLike, max_distance: QuantityLike | None = None) -> None:
        self.sigma = read_length("sigma", sigma)
        super().__init__(max_distance, self.sigma)

    def shape(self, unit: Unit) -> Curve:
        return curves.bell(self._length("sigma", unit))


def _decay(length: Real, distances: Array) -> Array:
    return namespace(distances).exp(-distances / length)


class ExponentialProfile(RangedProfile):
    """The decay ``exp(-d / decay_constant)`` with the distance d.

    A length is a quantity, text such as ``"50 um"``, or a plain number for positions that have no unit.

    Args:
        decay_constant: The length over which the profile falls by a factor of e.
        max_distance: The profile is 0 beyond this length. None is no limit.

    Examples:
        >>> from braincfg import init
        >>> init.ExponentialProfile("100 um")(["0 um", "100 um", "200 um"]).round(2).tolist()
        [1.0, 0.37, 0.14]
    """

    def __init__(self, decay_constant: QuantityLike, max_distance: QuantityLike | None = None) -> None:
        self.decay_constant = read_length("decay_constant", decay_constant)
        super().__init__(max_distance, self.decay_constant)

    def shape(self, unit: Unit) -> Curve:
        return curves.formula(_decay, self._length("decay_constant", unit))


def _power(exponent: Real, plateau: Real, distances: Array) -> Array:
    return namespace(distances).maximum(distances / plateau, 1.0) ** -exponent


class PowerLawProfile(RangedProfile):
    """The power law ``(d / min_distance) ** -exponent`` of the distance d, and 1 up to `min_distance`.

    A length is a quantity, text such as ``"50 um"``, or a plain number for positions that have no unit.

    Args:
        exponent: A plain number. The profile falls with distance if it is positive.
        min_distance: The length up to which the profile is 1. By default it is 1 um, or 1 for positions that have no
            unit.
        max_distance: The profile is 0 beyond this length. None is no limit.

    Examples:
        >>> from braincfg import init
        >>> init.PowerLawProfile(2, min_distance="10 um")(["5 um", "20 um", "100 um"]).round(2).tolist()
        [1.0, 0.25, 0.01]
    """

    def __init__(
        self, exponent: float, min_distance: QuantityLike | None = None, max_distance: QuantityLike | None = None
    ) -> None:
        self.exponent = _plain("exponent", exponent)
        self.min_distance = None if min_distance is None else read_length("min_distance", min_distance)
        super().__init__(max_distance, self.min_distance)

    def shape(self, unit: Unit) -> Curve:
        plateau = self._length("min_distance", unit)
        if plateau is None:
            plateau = 1.0 if unit.dim.is_dimensionless else conversion(u.um, unit, "min_distance")
        return curves.formula(_power, self.exponent, plateau)


def _ramp(length: Real, distances: Array) -> Array:
    return namespace(distances).maximum(1 - distances / length, 0.0)


class LinearProfile(RangedProfile):
    """The ramp ``1 - d / max_distance`` of the distance d, and 0 beyond `max_distance`.

    A length is a quantity, text such as ``"50 um"``, or a plain number for positions that have no unit.

    Args:
        max_distance: The length at which the profile reaches 0.

    Examples:
        >>> from braincfg import init
        >>> init.LinearProfile("100 um")(["0 um", "25 um", "150 um"]).tolist()
        [1.0, 0.75, 0.0]
    """

    def __init__(self, max_distance: QuantityLike) -> None:
        super().__init__(read_length("max_distance", max_distance))

    def shape(self, unit: Unit) -> Curve:
        return curves.formula(_ramp, self._length("max_distance", unit))


class StepProfile(DistanceProfile):
    """One value up to and including a distance, and another beyond it.

    A length is a quantity, text such as ``"50 um"``, or a plain number for positions that have no unit.

    Args:
        threshold: The length at which the value changes.
        inside_prob: The value up to and including `threshold`.
        outside_prob: The value beyond `threshold`.

    Examples:
        >>> from braincfg import init
        >>> init.StepProfile("50 um", 0.8, 0.1)(["0 um", "50 um", "51 um"]).tolist()
        [0.8, 0.8, 0.1]
    """

    def __init__(self, threshold: QuantityLike, inside_prob: float = 1.0, outside_prob: float = 0.0) -> None:
        self.threshold = read_length("threshold", threshold, or_zero=True, finite=False)
        self.inside_prob, self.outside_prob = _plain("inside_prob", inside_prob), _plain("outside_prob", outside_prob)

    def curve(self, unit: Unit, weights: bool) -> Curve:
        return curves.step(length_in(unit, "threshold", self.threshold), self.inside_prob, self.outside_prob)


def _sigmoid(midpoint: Real, slope: Real, distances: Array) -> Array:
    xp = namespace(distances)
    return xp.exp(-xp.logaddexp(0.0, slope * (distances - midpoint)))


class SigmoidProfile(RangedProfile):
    """The smooth step ``1 / (1 + exp(slope * (d - midpoint)))`` of the distance d.

    A length is a quantity, text such as ``"50 um"``, or a plain number for positions that have no unit.

    Args:
        midpoint: The length at which the profile is 1/2.
        slope: The steepness, as an inverse length. A plain number is taken per unit of `midpoint`.
        max_distance: The profile is 0 beyond this length. None is no limit.

    Examples:
        >>> from braincfg import init
        >>> init.SigmoidProfile("100 um", slope=0.05)(["0 um", "100 um", "200 um"]).round(2).tolist()
        [0.99, 0.5, 0.01]
    """

    _slope_name = "slope"

    def __init__(
        self, midpoint: QuantityLike, slope: QuantityLike = 0.05, max_distance: QuantityLike | None = None
    ) -> None:
        self.midpoint = read_length("midpoint", midpoint, signed=True)
        self.slope = as_scalar(self._slope_name, slope).quantity
        super().__init__(max_distance, self.midpoint)
        self._slope_in(spatial_unit(self.slope) if hasattr(self.slope, "unit") else u.get_unit(self.midpoint))

    def _slope_in(self, unit: Unit) -> Real:
        slope = as_scalar(self._slope_name, self.slope)
        if is_ratio(slope.unit):
            return slope.data / length_in(unit, "midpoint", 1.0 * u.get_unit(self.midpoint))
        return slope.to(unit**-1, self._slope_name)

    def shape(self, unit: Unit) -> Curve:
        return curves.formula(_sigmoid, self._length("midpoint", unit), self._slope_in(unit))


class LogisticProfile(SigmoidProfile):
    """Another form of `SigmoidProfile`, which takes the slope first and calls it `growth_rate`.

    Args:
        growth_rate: The steepness, as an inverse length. A plain number is taken per unit of `midpoint`. Despite the
            name, a positive one makes the profile fall with distance.
        midpoint: The length at which the profile is 1/2.
        max_distance: The profile is 0 beyond this length. None is no limit.
    """

    _slope_name = "growth_rate"

    def __init__(
        self, growth_rate: QuantityLike, midpoint: QuantityLike, max_distance: QuantityLike | None = None
    ) -> None:
        super().__init__(midpoint, growth_rate, max_distance)
        self.growth_rate = self.slope


class DoGProfile(RangedProfile):
    """A difference of Gaussians: a central one minus a surrounding one, and 0 where that is negative.

    Each Gaussian is ``amplitude * exp(-d**2 / (2 * sigma**2))`` of the distance d.

    A length is a quantity, text such as ``"50 um"``, or a plain number for positions that have no unit.

    Args:
        sigma_center: The width of the central Gaussian, as a length.
        sigma_surround: The width of the surrounding Gaussian, as a length.
        amplitude_center: The peak of the central Gaussian.
        amplitude_surround: The peak of the surrounding Gaussian.
        max_distance: The profile is 0 beyond this length. None is no limit.

    Examples:
        >>> from braincfg import init
        >>> init.DoGProfile("20 um", "60 um")(["0 um", "20 um", "60 um"]).round(2).tolist()
        [0.5, 0.13, 0.0]
    """

    def __init__(
        self,
        sigma_center: QuantityLike,
        sigma_surround: QuantityLike,
        amplitude_center: float = 1.0,
        amplitude_surround: float = 0.5,
        max_distance: QuantityLike | None = None,
    ) -> None:
        self.sigma_center = read_length("sigma_center", sigma_center)
        self.sigma_surround = read_length("sigma_surround", sigma_surround)
        self.amplitude_center = _plain("amplitude_center", amplitude_center)
        self.amplitude_surround = _plain("amplitude_surround", amplitude_surround)
        super().__init__(max_distance, self.sigma_center, self.sigma_surround)

    def shape(self, unit: Unit) -> Curve:
        centre = curves.scale(curves.bell(self._length("sigma_center", unit)), self.amplitude_center)
        surround = curves.scale(curves.bell(self._length("sigma_surround", unit)), self.amplitude_surround)
        return curves.clip(curves.combine(centre, "-", surround), 0.0)


class BimodalProfile(RangedProfile):
    """The sum of two Gaussians, each of which peaks at a distance of its own.

    Each Gaussian is ``amplitude * exp(-(d - center)**2 / (2 * sigma**2))`` of the distance d.

    A length is a quantity, text such as ``"50 um"``, or a plain number for positions that have no unit.

    Args:
        sigma1: The width of the first Gaussian, as a length.
        sigma2: The width of the second Gaussian, as a length.
        center1: The distance at which the first Gaussian peaks.
        center2: The distance at which the second Gaussian peaks.
        amplitude1: The peak of the first Gaussian.
        amplitude2: The peak of the second Gaussian.
        max_distance: The profile is 0 beyond this length. None is no limit.

    Examples:
        >>> from braincfg import init
        >>> profile = init.BimodalProfile("20 um", "20 um", center2="200 um", amplitude2=0.4)
        >>> profile(["0 um", "100 um", "200 um"]).round(2).tolist()
        [1.0, 0.0, 0.4]
    """

    def __init__(
        self,
        sigma1: QuantityLike,
        sigma2: QuantityLike,
        center1: QuantityLike = 0.0,
        center2: QuantityLike = 0.0,
        amplitude1: float = 1.0,
        amplitude2: float = 1.0,
        max_distance: QuantityLike | None = None,
    ) -> None:
        self.sigma1, self.sigma2 = read_length("sigma1", sigma1), read_length("sigma2", sigma2)
        self.center1 = read_length("center1", center1, signed=True)
        self.center2 = read_length("center2", center2, signed=True)
        self.amplitude1, self.amplitude2 = _plain("amplitude1", amplitude1), _plain("amplitude2", amplitude2)
        super().__init__(max_distance, self.sigma1, self.sigma2, self.center1, self.center2)

    def shape(self, unit: Unit) -> Curve:
        first = curves.bell(self._length("sigma1", unit), self._length("center1", unit))
        second = curves.bell(self._length("sigma2", unit), self._length("center2", unit))
        return curves.combine(curves.scale(first, self.amplitude1), "+", curves.scale(second, self.amplitude2))


def _ricker(sigma: Real, amplitude: Real, distances: Array) -> Array:
    squares = (distances / sigma) ** 2
    return amplitude * (1 - squares) * namespace(distances).exp(-squares / 2)


class MexicanHatProfile(RangedProfile):
    """The positive part of the Ricker wavelet.

    At the distance d it is ``amplitude * (1 - d**2 / sigma**2) * exp(-d**2 / (2 * sigma**2))``, or 0 where that is
    negative. So a positive amplitude gives the centre of the hat, and a negative one gives its brim.

    A length is a quantity, text such as ``"50 um"``, or a plain number for positions that have no unit.

    Args:
        sigma: The length at which the wavelet changes its sign.
        amplitude: The value of the wavelet at distance 0.
        max_distance: The profile is 0 beyond this length. None is no limit.

    Examples:
        >>> from braincfg import init
        >>> init.MexicanHatProfile("40 um")(["0 um", "20 um", "60 um"]).round(2).tolist()
        [1.0, 0.66, 0.0]
    """

    def __init__(self, sigma: QuantityLike, amplitude: float = 1.0, max_distance: QuantityLike | None = None) -> None:
        self.sigma, self.amplitude = read_length("sigma", sigma), _plain("amplitude", amplitude)
        super().__init__(max_distance, self.sigma)

    def shape(self, unit: Unit) -> Curve:
        sigma = self._length("sigma", unit)
        return curves.clip(curves.formula(_ricker, sigma, self.amplitude, turns=[3**0.5 * sigma]), 0.0)


class FunctionProfile(RangedProfile):
    """Your own function of distance, up to `max_distance`.

    A rule tries every pair within that range. If the function is `decreasing`, the cost follows the number of synapses
    instead.

    Args:
        function: Takes a NumPy array of distances, as plain numbers in the unit of `max_distance`, and returns an array
            of values. It may be called from several threads.
        max_distance: The profile is 0 beyond this length. It is a quantity, text such as ``"50 um"``, or a plain number
            for positions that have no unit.
        decreasing: A promise that the function never rises with distance.

    Examples:
        >>> from braincfg import init
        >>> profile = init.FunctionProfile(lambda mm: 1 / (1 + mm), "2 mm", decreasing=True)
        >>> profile(["0 um", "1000 um", "3000 um"]).round(2).tolist()
        [1.0, 0.5, 0.0]
    """

    def __init__(
        self, function: Callable[[np.ndarray], QuantitiesLike], max_distance: QuantityLike, *, decreasing: bool = False
    ) -> None:
        self.function, self.decreasing = read_function("function", function), checks.flag("decreasing", decreasing)
        super().__init__(read_length("max_distance", max_distance, finite=False))

    def shape(self, unit: Unit) -> Curve:
        limit = self._length("max_distance", unit)
        factor = conversion(unit, u.get_unit(self.max_distance), "A distance, like max_distance,")
        in_range = curves.scale(curves.clip(curves.identity(u.UNITLESS), 0.0, limit), factor)
        curve = curves.opaque("function", self.function, in_range)

        def bounds(near: np.ndarray, far: np.ndarray) -> curves.Interval:
            low, high = curve(far), curve(near)
            rises = np.flatnonzero(low > high + 1e-6 * np.abs(high))
            if rises.size:
                raise InvalidValueError(
                    f"FunctionProfile has decreasing=True, but its function rises at {near[rises[0]] * factor:.4g}."
                )
            return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)

        return curve._replace(bounds=bounds) if self.decreasing else curve
