"""Receptive fields whose coefficients come from a formula of the offset."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import brainunit as u
import numpy as np

from braincfg.conn.engine import Frame
from braincfg.conn.spatial.base import length_among
from braincfg.conn.spatial.fields.base import Field, ReceptiveField, read_threshold
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.units import as_scalar
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import read_function, read_length


def _read_range(max_distance: Any) -> Any:
    return None if max_distance is None else read_length("max_distance", max_distance, or_zero=True, finite=False)


def _bell(x: np.ndarray, y: np.ndarray, sigma: float) -> np.ndarray:
    return np.exp((x * x + y * y) * (-0.5 / sigma**2))


class _UnderGaussian(ReceptiveField):
    """A field that stays under a Gaussian, and may be cut off at `max_distance`."""

    max_distance: Any

    def _reach(self, frame: Frame, default: float, sigma: float, peak: float) -> float:
        """The radius: no more than where the Gaussian falls to the threshold."""
        asked = default if self.max_distance is None else length_among(frame, "max_distance", self.max_distance)
        return min(asked, sigma * math.sqrt(2 * math.log(max(peak / self.threshold, 1))))


class GaussianKernel(_UnderGaussian):
    """exp(-d² / 2 sigma²) up to `max_distance`, by default 3 sigma. Coefficients up to 1e-6 make no synapse.

    `normalize` divides by 2 pi sigma², with sigma in the positions' unit, so that unit then changes the result.
    """

    threshold = 1e-6

    def __init__(
        self,
        sigma: Any,
        max_distance: Any = None,
        normalize: bool = True,
        allow_self_connections: bool = False,
        weight: Any = None,
        delay: Any = None,
        *,
        period: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight, delay, seed)
        self.sigma, self.max_distance = read_length("sigma", sigma), _read_range(max_distance)
        self.normalize = checks.flag("normalize", normalize)

    def _peak(self, frame: Frame) -> float:
        return 1 / (2 * math.pi * length_among(frame, "sigma", self.sigma) ** 2) if self.normalize else 1.0

    def check(self, frame: Frame) -> None:
        if self._peak(frame) <= self.threshold:
            remedy = "Set normalize=False, or give the positions in a larger unit."
            warnings.warn(f"{self!r} has no coefficient above 1e-6, so it makes no synapses. {remedy}", stacklevel=2)

    def field(self, frame: Frame) -> Field:
        sigma, peak = length_among(frame, "sigma", self.sigma), self._peak(frame)
        return self._reach(frame, 3 * sigma, sigma, peak), lambda x, y: peak * _bell(x, y, sigma)


class GaborKernel(_UnderGaussian):
    """exp(-d² / 2 sigma²) cos(2 pi frequency (x cos theta + y sin theta) + phase), with the angles in radians.

    It reaches to `max_distance`, by default 3 sigma, and magnitudes up to 1e-3 make no synapse. `frequency` is a
    quantity such as ``0.02 / u.um``, or a plain number of cycles per unit of the positions.
    """

    threshold = 1e-3

    def __init__(
        self,
        sigma: Any,
        frequency: Any,
        theta: float,
        phase: float = 0.0,
        max_distance: Any = None,
        allow_self_connections: bool = False,
        weight: Any = None,
        delay: Any = None,
        *,
        period: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight, delay, seed)
        self.sigma, self.max_distance = read_length("sigma", sigma), _read_range(max_distance)
        self.theta, self.phase = checks.number("theta", theta), checks.number("phase", phase)
        self.frequency = as_scalar("frequency", frequency).quantity
        self._cycles(u.um)

    def _cycles(self, unit: Any) -> float:
        frequency = as_scalar("frequency", self.frequency)
        return frequency.data if frequency.unit.is_unitless else frequency.to(unit**-1, "frequency")

    def field(self, frame: Frame) -> Field:
        sigma, pace = length_among(frame, "sigma", self.sigma), 2 * math.pi * self._cycles(frame.space.unit)
        along_x, along_y = pace * math.cos(self.theta), pace * math.sin(self.theta)
        radius = self._reach(frame, 3 * sigma, sigma, 1.0)
        return radius, lambda x, y: _bell(x, y, sigma) * np.cos(along_x * x + along_y * y + self.phase)


class DoGKernel(_UnderGaussian):
    """A central Gaussian minus a surrounding one, each with its own peak. Negative coefficients stay.

    It reaches to `max_distance`, by default 3 `sigma_surround`, and magnitudes up to 1e-4 make no synapse.
    """

    threshold = 1e-4

    def __init__(
        self,
        sigma_center: Any,
        sigma_surround: Any,
        amplitude_center: float = 1.0,
        amplitude_surround: float = 0.8,
        max_distance: Any = None,
        allow_self_connections: bool = False,
        weight: Any = None,
        delay: Any = None,
        *,
        period: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight, delay, seed)
        self.sigma_center = read_length("sigma_center", sigma_center)
        self.sigma_surround = read_length("sigma_surround", sigma_surround)
        self.amplitude_center = checks.number("amplitude_center", amplitude_center)
        self.amplitude_surround = checks.number("amplitude_surround", amplitude_surround)
        self.max_distance = _read_range(max_distance)

    def field(self, frame: Frame) -> Field:
        centre, surround = (
            length_among(frame, name, getattr(self, name)) for name in ("sigma_center", "sigma_surround")
        )
        high, low = self.amplitude_center, self.amplitude_surround
        radius = self._reach(frame, 3 * surround, max(centre, surround), abs(high) + abs(low))
        return radius, lambda x, y: high * _bell(x, y, centre) - low * _bell(x, y, surround)


class MexicanHat(DoGKernel):
    """2 exp(-d² / 2 sigma²) - exp(-d² / 4 sigma²), as a `DoGKernel`, up to `max_distance`, by default 4 sigma."""

    def __init__(
        self,
        sigma: Any,
        max_distance: Any = None,
        weight: Any = None,
        delay: Any = None,
        *,
        allow_self_connections: bool = False,
        period: Any = None,
        seed: int | None = None,
    ) -> None:
        self.sigma = sigma = read_length("sigma", sigma)
        reach = 4 * sigma if max_distance is None else max_distance
        super().__init__(
            sigma, 2**0.5 * sigma, 2.0, 1.0, reach, allow_self_connections, weight, delay, period=period, seed=seed
        )


class CustomKernel(ReceptiveField):
    """Your own coefficients, on a disc.

    Args:
        kernel_func: From NumPy arrays x and y, in the positions' unit, to an array of coefficients. It may be
            called from several threads.
        kernel_size: The disc's diameter.
        threshold: A coefficient whose magnitude does not exceed this makes no synapse.
        allow_self_connections: Whether a neuron may connect to itself.
        period: The extent of a periodic box.
    """

    def __init__(
        self,
        kernel_func: Callable[..., Any],
        kernel_size: Any,
        threshold: float = 0.0,
        allow_self_connections: bool = False,
        weight: Any = None,
        delay: Any = None,
        *,
        period: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight, delay, seed)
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
