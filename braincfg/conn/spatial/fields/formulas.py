"""Receptive fields whose coefficients come from a formula of the offset."""

from __future__ import annotations

import math
from collections.abc import Callable

import brainunit as u
import numpy as np

from braincfg.conn.engine import Frame
from braincfg.conn.spatial.base import length_among, takes_plain_numbers
from braincfg.conn.spatial.fields.base import Field, ReceptiveField, read_threshold
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, warn
from braincfg.core.types import ArrayLike, QuantitiesLike, Quantity, QuantityLike, Seed, Unit, ValueLike
from braincfg.core.units import as_radians, as_scalar, is_ratio
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import read_function, read_length, spatial_unit


def _read_max_distance(max_distance: object) -> Quantity | None:
    return None if max_distance is None else read_length("max_distance", max_distance, or_zero=True, finite=False)


def _gaussian(x: np.ndarray, y: np.ndarray, sigma: float) -> np.ndarray:
    return np.exp((x * x + y * y) * (-0.5 / sigma**2))


class _GaussianEnvelope(ReceptiveField):
    """A field whose magnitude never exceeds some Gaussian, and which is cut off at `max_distance`."""

    max_distance: Quantity | None

    def _radius(self, frame: Frame, default: float, sigma: float, peak: float) -> float:
        """Return `max_distance` or else `default`, but at most the distance where the envelope meets the threshold."""
        asked = default if self.max_distance is None else length_among(frame, "max_distance", self.max_distance)
        return min(asked, sigma * math.sqrt(2 * math.log(max(peak / self.threshold, 1))))


class GaussianKernel(_GaussianEnvelope):
    """A receptive field whose coefficient at distance d is exp(-d² / 2 sigma²).

    Every pair within `max_distance` connects, unless its coefficient is at most 1e-6. The distance d is measured along
    the first two axes. A plain length is in the positions' unit. The time grows with the number of pairs in range.

    Args:
        sigma: The Gaussian's width.
        max_distance: The largest distance that connects; by default 3 `sigma`.
        normalize: Whether to divide by 2 pi sigma². Sigma is read in the positions' unit, so the result then depends on
            that unit. From a sigma of about 400 units on, no coefficient exceeds 1e-6, and the rule warns.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. The
            coefficients multiply it. Without a weight, they are the weights.
        delay: One value such as ``"1.5 ms"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes random weights and delays. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn
        >>> sources, target = ["0 um", "10 um", "20 um", "40 um"], ["0 um"]
        >>> result = conn.GaussianKernel("10 um", normalize=False)(4, 1, sources, target)
        >>> [round(weight, 2) for weight in result.weights.tolist()]
        [1.0, 0.61, 0.14]
    """

    threshold = 1e-6

    def __init__(
        self,
        sigma: QuantityLike,
        max_distance: QuantityLike | None = None,
        normalize: bool = True,
        allow_self_connections: bool = False,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        period: QuantitiesLike | None = None,
        seed: Seed | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight=weight, delay=delay, seed=seed)
        self.sigma, self.max_distance = read_length("sigma", sigma), _read_max_distance(max_distance)
        self.normalize = checks.flag("normalize", normalize)

    def _peak(self, frame: Frame) -> float:
        return 1 / (2 * math.pi * length_among(frame, "sigma", self.sigma) ** 2) if self.normalize else 1.0

    def check(self, frame: Frame) -> None:
        if self._peak(frame) <= self.threshold:
            remedy = "Set normalize=False, or give the positions in a larger unit."
            warn(f"{self!r} has no coefficient above 1e-6, so it makes no synapses. {remedy}")

    def field(self, frame: Frame) -> Field:
        sigma, peak = length_among(frame, "sigma", self.sigma), self._peak(frame)
        return self._radius(frame, 3 * sigma, sigma, peak), lambda x, y: peak * _gaussian(x, y, sigma)


class GaborKernel(_GaussianEnvelope):
    """A receptive field of parallel stripes under a Gaussian, as in a simple cell of the visual cortex.

    The coefficient at offset (x, y) and distance d is

        exp(-d² / 2 sigma²) cos(2 pi frequency (x cos theta + y sin theta) + phase)

    The offset (x, y) is the source's position minus the target's, along the first two axes. Every pair within
    `max_distance` connects, unless the magnitude of its coefficient is at most 1e-3. A plain length is in the
    positions' unit. The time grows with the number of pairs in range.

    Args:
        sigma: The Gaussian's width.
        frequency: The stripes' spatial frequency: a quantity such as ``0.02 / u.um``, or a plain number of cycles per
            unit of the positions.
        theta: The direction across the stripes, from the x axis: radians, or an angle such as ``"45 deg"``.
        phase: The phase of the cosine at offset 0, in the same forms.
        max_distance: The largest distance that connects; by default 3 `sigma`.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. The
            coefficients multiply it. Without a weight, they are the weights.
        delay: One value such as ``"1.5 ms"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes random weights and delays. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn
        >>> sources, target = ["0 um", "10 um", "20 um"], ["0 um"]
        >>> result = conn.GaborKernel("10 um", "50 / mm", theta=0)(3, 1, sources, target)
        >>> [round(weight, 2) for weight in result.weights.tolist()]
        [1.0, -0.61, 0.14]
    """

    threshold = 1e-3

    def __init__(
        self,
        sigma: QuantityLike,
        frequency: QuantityLike,
        theta: QuantityLike,
        phase: QuantityLike = 0.0,
        max_distance: QuantityLike | None = None,
        allow_self_connections: bool = False,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        period: QuantitiesLike | None = None,
        seed: Seed | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight=weight, delay=delay, seed=seed)
        self.sigma, self.max_distance = read_length("sigma", sigma), _read_max_distance(max_distance)
        self.theta, self.phase = as_radians("theta", theta), as_radians("phase", phase)
        self.frequency = as_scalar("frequency", frequency).quantity
        self._cycles(spatial_unit(self.frequency))  # raises unless it is plain, or per length or angle

    def _cycles(self, unit: Unit) -> float:
        """Return the frequency in cycles per `unit`."""
        frequency = as_scalar("frequency", self.frequency)
        is_plain = is_ratio(frequency.unit) and takes_plain_numbers(unit)
        return frequency.data if is_plain else frequency.to(unit**-1, "frequency")

    def field(self, frame: Frame) -> Field:
        sigma, wavenumber = length_among(frame, "sigma", self.sigma), 2 * math.pi * self._cycles(frame.space.unit)
        along_x, along_y = wavenumber * math.cos(self.theta), wavenumber * math.sin(self.theta)
        radius = self._radius(frame, 3 * sigma, sigma, 1.0)
        return radius, lambda x, y: _gaussian(x, y, sigma) * np.cos(along_x * x + along_y * y + self.phase)


class DoGKernel(_GaussianEnvelope):
    """A receptive field that is a difference of Gaussians: a centre minus a surround.

    The coefficient at distance d is

        amplitude_center exp(-d² / 2 sigma_center²) - amplitude_surround exp(-d² / 2 sigma_surround²)

    It may be negative. Every pair within `max_distance` connects, unless the magnitude of its coefficient is at most
    1e-4. The distance d is measured along the first two axes. A plain length is in the positions' unit. The time grows
    with the number of pairs in range.

    Args:
        sigma_center: The width of the central Gaussian.
        sigma_surround: The width of the surrounding Gaussian.
        amplitude_center: The peak of the central Gaussian.
        amplitude_surround: The peak of the surrounding Gaussian.
        max_distance: The largest distance that connects; by default 3 `sigma_surround`.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. The
            coefficients multiply it. Without a weight, they are the weights.
        delay: One value such as ``"1.5 ms"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes random weights and delays. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn
        >>> sources, target = ["0 um", "20 um", "40 um"], ["0 um"]
        >>> result = conn.DoGKernel("10 um", "20 um")(3, 1, sources, target)
        >>> [round(weight, 2) for weight in result.weights.tolist()]
        [0.2, -0.35, -0.11]
    """

    threshold = 1e-4

    def __init__(
        self,
        sigma_center: QuantityLike,
        sigma_surround: QuantityLike,
        amplitude_center: float = 1.0,
        amplitude_surround: float = 0.8,
        max_distance: QuantityLike | None = None,
        allow_self_connections: bool = False,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        period: QuantitiesLike | None = None,
        seed: Seed | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight=weight, delay=delay, seed=seed)
        self.sigma_center = read_length("sigma_center", sigma_center)
        self.sigma_surround = read_length("sigma_surround", sigma_surround)
        self.amplitude_center = checks.number("amplitude_center", amplitude_center)
        self.amplitude_surround = checks.number("amplitude_surround", amplitude_surround)
        self.max_distance = _read_max_distance(max_distance)

    def field(self, frame: Frame) -> Field:
        centre = length_among(frame, "sigma_center", self.sigma_center)
        surround = length_among(frame, "sigma_surround", self.sigma_surround)
        high, low = self.amplitude_center, self.amplitude_surround
        radius = self._radius(frame, 3 * surround, max(centre, surround), abs(high) + abs(low))
        return radius, lambda x, y: high * _gaussian(x, y, centre) - low * _gaussian(x, y, surround)


class MexicanHat(DoGKernel):
    """A receptive field whose coefficient at distance d is 2 exp(-d² / 2 sigma²) - exp(-d² / 4 sigma²).

    This `DoGKernel` is positive up to about 1.67 sigma, and negative beyond. Every pair within `max_distance` connects,
    unless the magnitude of its coefficient is at most 1e-4. The distance d is measured along the first two axes. A
    plain length is in the positions' unit. The time grows with the number of pairs in range.

    Args:
        sigma: The width of the central Gaussian.
        max_distance: The largest distance that connects; by default 4 `sigma`.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. The
            coefficients multiply it. Without a weight, they are the weights.
        delay: One value such as ``"1.5 ms"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes random weights and delays. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn
        >>> sources, target = ["0 um", "10 um", "20 um"], ["0 um"]
        >>> result = conn.MexicanHat("10 um")(3, 1, sources, target)
        >>> [round(weight, 2) for weight in result.weights.tolist()]
        [1.0, 0.43, -0.1]
    """

    def __init__(
        self,
        sigma: QuantityLike,
        max_distance: QuantityLike | None = None,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        allow_self_connections: bool = False,
        period: QuantitiesLike | None = None,
        seed: Seed | None = None,
    ) -> None:
        self.sigma = sigma = read_length("sigma", sigma)
        wider, reach = 2**0.5 * sigma, 4 * sigma if max_distance is None else max_distance
        super().__init__(sigma, wider, 2.0, 1.0, reach, allow_self_connections, weight, delay, period=period, seed=seed)


class CustomKernel(ReceptiveField):
    """A receptive field whose coefficient at offset (x, y) is ``kernel_func(x, y)``, within a disc.

    The offset (x, y) is the source's position minus the target's, along the first two axes. A plain length is in the
    positions' unit. The time grows with the number of pairs in range.

    Args:
        kernel_func: A function from NumPy arrays x and y, in the positions' unit, to an array of finite coefficients.
            It may be called from several threads. `to_config` cannot write it.
        kernel_size: The disc's diameter.
        threshold: A coefficient whose magnitude does not exceed this makes no synapse.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. The
            coefficients multiply it. Without a weight, they are the weights.
        delay: One value such as ``"1.5 ms"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes random weights and delays. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn
        >>> sources, target = ["-10 um", "20 um", "30 um"], ["0 um"]
        >>> result = conn.CustomKernel(lambda x, y: x / 10, "50 um")(3, 1, sources, target)
        >>> [round(weight, 2) for weight in result.weights.tolist()]
        [-1.0, 2.0]
    """

    def __init__(
        self,
        kernel_func: Callable[[np.ndarray, np.ndarray], ArrayLike | float],
        kernel_size: QuantityLike,
        threshold: float = 0.0,
        allow_self_connections: bool = False,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        period: QuantitiesLike | None = None,
        seed: Seed | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight=weight, delay=delay, seed=seed)
        self.kernel_func = read_function("kernel_func", kernel_func)
        self.kernel_size, self.threshold = read_length("kernel_size", kernel_size), read_threshold(threshold)

    def field(self, frame: Frame) -> Field:
        def checked(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            name = "What kernel_func returned"
            values = curves.returned(name, self.kernel_func(x, y), x.shape).to(u.UNITLESS, name)
            if (wrong := np.flatnonzero(~np.isfinite(values))).size:
                raise InvalidValueError(f"{name} is not finite at x={x[wrong[0]]:g}, y={y[wrong[0]]:g}.")
            return values

        return length_among(frame, "kernel_size", self.kernel_size) / 2, checked
