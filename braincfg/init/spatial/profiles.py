"""The distance profiles.

A length is a quantity, text such as ``"50 um"``, or a plain number for positions that have no unit. A profile
is 0 beyond `max_distance` and keeps its value on it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, UnitError
from braincfg.core.spec import show
from braincfg.core.units import as_scalar, conversion
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import DistanceProfile, length_in, read_function, read_length
from braincfg.init.spatial.curves import Curve, namespace


def _plain(name: str, value: Any) -> Any:
    return as_scalar(name, value).to(u.UNITLESS, name)


class RangedProfile(DistanceProfile):
    """A `shape` that is cut off at `max_distance`."""

    def __init__(self, max_distance: Any, *lengths: Any) -> None:
        self.max_distance = max_distance
        if max_distance is not None:
            self.max_distance = read_length("max_distance", max_distance, or_zero=True, finite=False)
        given = [as_scalar("", each, finite=False) for each in (*lengths, self.max_distance) if each is not None]
        sized = [each for each in given if not isinstance(each.data, float) or 0 < abs(each.data) < np.inf]
        if len({each.unit.is_unitless for each in sized}) > 1:
            shown = " and ".join(show(each.quantity) for each in sized)
            raise UnitError(f"Give a unit to all lengths or to none, but got {shown}.")

    def shape(self, unit: Any) -> Curve:
        """The profile before it is cut off."""
        return super().curve(unit, False)

    def _length(self, name: str, unit: Any) -> Any:
        return length_in(unit, name, getattr(self, name))

    def curve(self, unit: Any, weights: bool) -> Curve:
        return curves.cut(self.shape(unit), self._length("max_distance", unit))


class GaussianProfile(RangedProfile):
    """exp(-d² / 2 sigma²)."""

    def __init__(self, sigma: Any, max_distance: Any = None) -> None:
        self.sigma = read_length("sigma", sigma)
        super().__init__(max_distance, self.sigma)

    def shape(self, unit: Any) -> Curve:
        return curves.bell(self._length("sigma", unit))


def _decay(length: Any, distances: Any) -> Any:
    return namespace(distances).exp(-distances / length)


class ExponentialProfile(RangedProfile):
    """exp(-d / decay_constant)."""

    def __init__(self, decay_constant: Any, max_distance: Any = None) -> None:
        self.decay_constant = read_length("decay_constant", decay_constant)
        super().__init__(max_distance, self.decay_constant)

    def shape(self, unit: Any) -> Curve:
        return curves.formula(_decay, self._length("decay_constant", unit))


def _power(exponent: Any, plateau: Any, distances: Any) -> Any:
    return namespace(distances).maximum(distances / plateau, 1.0) ** -exponent


class PowerLawProfile(RangedProfile):
    """1 up to `min_distance`, then (d / min_distance) ** -exponent.

    `min_distance` is 1 um by default, or 1 for positions that have no unit.
    """

    def __init__(self, exponent: float, min_distance: Any = None, max_distance: Any = None) -> None:
        self.exponent = _plain("exponent", exponent)
        self.min_distance = None if min_distance is None else read_length("min_distance", min_distance)
        super().__init__(max_distance, self.min_distance)

    def shape(self, unit: Any) -> Curve:
        plateau = self._length("min_distance", unit)
        if plateau is None:
            plateau = 1.0 if unit.is_unitless else conversion(u.um, unit, "min_distance")
        return curves.formula(_power, self.exponent, plateau)


def _ramp(length: Any, distances: Any) -> Any:
    return namespace(distances).maximum(1 - distances / length, 0.0)


class LinearProfile(RangedProfile):
    """1 - d / max_distance, down to 0."""

    def __init__(self, max_distance: Any) -> None:
        super().__init__(read_length("max_distance", max_distance))

    def shape(self, unit: Any) -> Curve:
        return curves.formula(_ramp, self._length("max_distance", unit))


class StepProfile(DistanceProfile):
    """`inside_prob` where d <= threshold, and `outside_prob` beyond."""

    def __init__(self, threshold: Any, inside_prob: float = 1.0, outside_prob: float = 0.0) -> None:
        self.threshold = read_length("threshold", threshold, or_zero=True, finite=False)
        self.inside_prob, self.outside_prob = _plain("inside_prob", inside_prob), _plain("outside_prob", outside_prob)

    def curve(self, unit: Any, weights: bool) -> Curve:
        return curves.step(length_in(unit, "threshold", self.threshold), self.inside_prob, self.outside_prob)


def _sigmoid(midpoint: Any, slope: Any, distances: Any) -> Any:
    xp = namespace(distances)
    return xp.exp(-xp.logaddexp(0.0, slope * (distances - midpoint)))


class SigmoidProfile(RangedProfile):
    """1 / (1 + exp(slope (d - midpoint))). A plain `slope` is per unit of `midpoint`."""

    _slope_name = "slope"

    def __init__(self, midpoint: Any, slope: Any = 0.05, max_distance: Any = None) -> None:
        self.midpoint = read_length("midpoint", midpoint, signed=True)
        self.slope = as_scalar(self._slope_name, slope).quantity
        super().__init__(max_distance, self.midpoint)
        self._slope_in(u.um if hasattr(self.slope, "unit") else u.get_unit(self.midpoint))

    def _slope_in(self, unit: Any) -> Any:
        slope = as_scalar(self._slope_name, self.slope)
        if slope.unit.is_unitless:
            return slope.data / length_in(unit, "midpoint", 1.0 * u.get_unit(self.midpoint))
        return slope.to(unit**-1, self._slope_name)

    def shape(self, unit: Any) -> Curve:
        return curves.formula(_sigmoid, self._length("midpoint", unit), self._slope_in(unit))


class LogisticProfile(SigmoidProfile):
    """`SigmoidProfile` with its slope first, as `growth_rate`."""

    _slope_name = "growth_rate"

    def __init__(self, growth_rate: Any, midpoint: Any, max_distance: Any = None) -> None:
        super().__init__(midpoint, growth_rate, max_distance)
        self.growth_rate = self.slope


class DoGProfile(RangedProfile):
    """A central Gaussian minus a surrounding one, each with its own peak, and 0 where that is negative."""

    def __init__(
        self,
        sigma_center: Any,
        sigma_surround: Any,
        amplitude_center: float = 1.0,
        amplitude_surround: float = 0.5,
        max_distance: Any = None,
    ) -> None:
        self.sigma_center = read_length("sigma_center", sigma_center)
        self.sigma_surround = read_length("sigma_surround", sigma_surround)
        self.amplitude_center = _plain("amplitude_center", amplitude_center)
        self.amplitude_surround = _plain("amplitude_surround", amplitude_surround)
        super().__init__(max_distance, self.sigma_center, self.sigma_surround)

    def shape(self, unit: Any) -> Curve:
        centre = curves.scale(curves.bell(self._length("sigma_center", unit)), self.amplitude_center)
        surround = curves.scale(curves.bell(self._length("sigma_surround", unit)), self.amplitude_surround)
        return curves.clip(curves.combine(centre, "-", surround), 0.0)


class BimodalProfile(RangedProfile):
    """The sum of two Gaussians that peak at the distances `center1` and `center2`."""

    def __init__(
        self,
        sigma1: Any,
        sigma2: Any,
        center1: Any = 0.0,
        center2: Any = 0.0,
        amplitude1: float = 1.0,
        amplitude2: float = 1.0,
        max_distance: Any = None,
    ) -> None:
        self.sigma1, self.sigma2 = read_length("sigma1", sigma1), read_length("sigma2", sigma2)
        self.center1 = read_length("center1", center1, signed=True)
        self.center2 = read_length("center2", center2, signed=True)
        self.amplitude1, self.amplitude2 = _plain("amplitude1", amplitude1), _plain("amplitude2", amplitude2)
        super().__init__(max_distance, self.sigma1, self.sigma2, self.center1, self.center2)

    def shape(self, unit: Any) -> Curve:
        first = curves.bell(self._length("sigma1", unit), self._length("center1", unit))
        second = curves.bell(self._length("sigma2", unit), self._length("center2", unit))
        return curves.combine(curves.scale(first, self.amplitude1), "+", curves.scale(second, self.amplitude2))


def _ricker(sigma: Any, amplitude: Any, distances: Any) -> Any:
    squares = (distances / sigma) ** 2
    return amplitude * (1 - squares) * namespace(distances).exp(-squares / 2)


class MexicanHatProfile(RangedProfile):
    """amplitude (1 - d² / sigma²) exp(-d² / 2 sigma²), and 0 where that is negative."""

    def __init__(self, sigma: Any, amplitude: float = 1.0, max_distance: Any = None) -> None:
        self.sigma, self.amplitude = read_length("sigma", sigma), _plain("amplitude", amplitude)
        super().__init__(max_distance, self.sigma)

    def shape(self, unit: Any) -> Curve:
        sigma = self._length("sigma", unit)
        return curves.clip(curves.formula(_ricker, sigma, self.amplitude, turns=[3**0.5 * sigma]), 0.0)


class FunctionProfile(RangedProfile):
    """Your own function of distance, up to `max_distance`.

    A rule tries every pair in range, unless the function is `decreasing`: then the cost follows the synapses.

    Args:
        function: From a NumPy array of distances, as plain numbers in the unit of `max_distance`, to an array
            of values. It may be called from several threads.
        max_distance: The range, beyond which the profile is 0.
        decreasing: A promise that the function never rises with distance.
    """

    def __init__(self, function: Callable[..., Any], max_distance: Any, *, decreasing: bool = False) -> None:
        self.function, self.decreasing = read_function("function", function), checks.flag("decreasing", decreasing)
        super().__init__(read_length("max_distance", max_distance, finite=False))

    def shape(self, unit: Any) -> Curve:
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
