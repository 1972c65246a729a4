"""Receptive fields: every source near a target connects, and a coefficient at its offset multiplies the weight.

The offset (x, y) is the source's position minus the target's, and further axes are ignored. A plain length is in
the positions' unit. Without a `weight`, the coefficients are the weights. The cost follows the pairs in range.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import brainunit as u
import numpy as np

from braincfg.conn.spatial.base import SpatialRule, length_among
from braincfg.conn.spatial.search import law_by_distance, within
from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law
from braincfg.core.space import Space
from braincfg.core.spec import show
from braincfg.core.units import as_scalar, as_values
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import read_function, read_length
from braincfg.kernels.variates import real_dtype

__all__ = [
    "Conv2dKernel",
    "CustomKernel",
    "DoGKernel",
    "GaborKernel",
    "GaussianKernel",
    "LaplacianKernel",
    "MexicanHat",
    "SobelKernel",
]

Field = tuple[float, Callable[[np.ndarray, np.ndarray], np.ndarray]]  # a radius, and the coefficient at (x, y)

_CACHED_PAIRS = 1 << 15


def _in_plane(frame: Frame) -> Frame:
    space = frame.space
    pre, post = space.require("A receptive field")
    if pre.shape[1] <= 2:
        return frame
    flat, period = pre[:, :2], None if space.period is None else space.period[:2]
    return frame.replace(space=Space(flat, flat if post is pre else post[:, :2], period, space.unit))


def _read_threshold(threshold: Any) -> float:
    if checks.number("threshold", threshold) < 0:
        raise InvalidValueError(f"threshold bounds a magnitude, so it must not be negative, but got {threshold!r}.")
    return float(threshold)


def _read_range(max_distance: Any) -> Any:
    return None if max_distance is None else read_length("max_distance", max_distance, or_zero=True, finite=False)


def _bell(x: np.ndarray, y: np.ndarray, sigma: float) -> np.ndarray:
    return np.exp((x * x + y * y) * (-0.5 / sigma**2))


class ReceptiveField(SpatialRule):
    """A subclass gives its `field`. A pair connects if its coefficient's magnitude exceeds `threshold`."""

    threshold = 0.0
    max_distance: Any = None

    def field(self, frame: Frame) -> Field:
        """The field in the unit of the frame's positions."""
        raise InvalidValueError(f"{type(self).__name__} must define field(frame).")

    def _reach(self, frame: Frame, default: float, sigma: float, peak: float) -> float:
        """The radius of a field that stays under a Gaussian: no more than where that falls to the threshold."""
        asked = default if self.max_distance is None else length_among(frame, "max_distance", self.max_distance)
        return min(asked, sigma * math.sqrt(2 * math.log(max(peak / self.threshold, 1))))

    def _coefficients(self, frame: Frame) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """The function from pairs in range to their coefficients, with 0 for those under the threshold."""
        at_offset = self.field(frame)[1]

        def coefficients(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
            gains = np.empty(len(sources), real_dtype())
            for start in range(0, len(sources), _CACHED_PAIRS):
                part = slice(start, start + _CACHED_PAIRS)
                x, *y = frame.space.steps(sources[part], targets[part])
                values = at_offset(x, y[0] if y else np.zeros_like(x))
                gains[part] = values * (np.abs(values) > self.threshold)
            return gains

        return coefficients

    def bytes_per_synapse(self, frame: Frame) -> int:
        is_stored = self.weight_source is not None and self.weight_source.constant is None
        return super().bytes_per_synapse(frame) + (0 if is_stored else real_dtype().itemsize)

    def law(self, frame: Frame) -> Law:
        frame = _in_plane(frame)
        disc, coefficients = curves.step(self.field(frame)[0]), self._coefficients(frame)

        def connects(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
            marks = disc(frame.space.distances(sources, targets))
            inside = np.flatnonzero(marks)
            marks[inside] = coefficients(sources[inside], targets[inside]) != 0
            return marks

        return law_by_distance(frame, disc, connects)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        frame = _in_plane(frame)
        in_range, coefficients = within(frame, self.field(frame)[0], rows), self._coefficients(frame)

        def block(rows: range) -> Block:
            pairs = in_range(rows)
            gains = coefficients(pairs.sources, pairs.targets)
            return pairs.replace(gain=gains).select(gains != 0)

        return block


class Conv2dKernel(ReceptiveField):
    """A matrix of coefficients, with its rows along y and its columns along x. An offset takes the nearest entry.

    Args:
        kernel: The matrix. Its first entry lies at the lowest x and y.
        kernel_size: The distance from the first to the last entry along the longer side. The shorter side spans
            its share of that, by the number of entries.
        threshold: An entry whose magnitude does not exceed this makes no synapse.
        allow_self_connections: Whether a neuron may connect to itself.
        period: The extent of a periodic box.
    """

    def __init__(
        self,
        kernel: Any,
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
        self.kernel = np.asarray(as_values("kernel", kernel).to(u.UNITLESS, "kernel"), np.float64)
        if self.kernel.ndim != 2 or not self.kernel.size or not np.isfinite(self.kernel).all():
            raise InvalidValueError(f"kernel must be a matrix of finite numbers, but got {show(kernel)}.")
        self.kernel_size, self.threshold = read_length("kernel_size", kernel_size), _read_threshold(threshold)

    def field(self, frame: Frame) -> Field:
        (rows, columns), bordered = self.kernel.shape, np.pad(self.kernel, ((0, 1), (0, 1)))
        per_entry = length_among(frame, "kernel_size", self.kernel_size) / 2 / max(rows, columns)

        def entry(offsets: np.ndarray, entries: int) -> np.ndarray:
            shares = offsets / (per_entry * entries)
            # An offset halfway between two entries takes the first, in any unit.
            nearest = np.ceil((shares + 1) * ((entries - 1) / 2) - (0.5 + 1e-9 * entries)).astype(np.intp)
            return np.where(np.abs(shares) <= curves.ON_THE_LIMIT, nearest, entries)

        radius = per_entry * math.hypot(rows, columns)
        return radius, lambda x, y: bordered.take(entry(y, rows) * (columns + 1) + entry(x, columns))


class SobelKernel(Conv2dKernel):
    """The 3 x 3 Sobel operator, as a `Conv2dKernel`.

    `direction` is that of the edges that it finds: ``"horizontal"`` rises with y and ``"vertical"`` with x.
    ``"both"`` is their union, with the horizontal coefficient in the corners.
    """

    def __init__(
        self,
        direction: str = "horizontal",
        kernel_size: Any = 1.0,
        allow_self_connections: bool = False,
        weight: Any = None,
        delay: Any = None,
        *,
        period: Any = None,
        seed: int | None = None,
    ) -> None:
        rising = np.outer([-1, 0, 1], [1, 2, 1])
        kernels = {"horizontal": rising, "vertical": rising.T, "both": np.where(rising, rising, rising.T)}
        self.direction = checks.choice("direction", direction, list(kernels))
        kernel = kernels[direction]
        super().__init__(kernel, kernel_size, 0.0, allow_self_connections, weight, delay, period=period, seed=seed)


class LaplacianKernel(Conv2dKernel):
    """The 3 x 3 Laplacian, ``"4-connected"`` or ``"8-connected"``, as a `Conv2dKernel`.

    Within one population its negative centre is an autapse, and needs `allow_self_connections`.
    """

    def __init__(
        self,
        kernel_type: str = "4-connected",
        kernel_size: Any = 1.0,
        allow_self_connections: bool = False,
        weight: Any = None,
        delay: Any = None,
        *,
        period: Any = None,
        seed: int | None = None,
    ) -> None:
        self.kernel_type = checks.choice("kernel_type", kernel_type, ("4-connected", "8-connected"))
        corner = int(kernel_type == "8-connected")
        kernel = [[corner, 1, corner], [1, -4 - 4 * corner, 1], [corner, 1, corner]]
        super().__init__(kernel, kernel_size, 0.0, allow_self_connections, weight, delay, period=period, seed=seed)


class GaussianKernel(ReceptiveField):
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


class GaborKernel(ReceptiveField):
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


class DoGKernel(ReceptiveField):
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
        self.kernel_size, self.threshold = read_length("kernel_size", kernel_size), _read_threshold(threshold)

    def field(self, frame: Frame) -> Field:
        def checked(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            name = "What kernel_func returned"
            values = curves.returned(name, self.kernel_func(x, y), x.shape).to(u.UNITLESS, name)
            if (wrong := np.flatnonzero(~np.isfinite(values))).size:
                raise InvalidValueError(f"{name} is not finite at x={x[wrong[0]]:g}, y={y[wrong[0]]:g}.")
            return values

        return length_among(frame, "kernel_size", self.kernel_size) / 2, checked
