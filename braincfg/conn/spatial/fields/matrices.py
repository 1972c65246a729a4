"""Receptive fields whose coefficients are the entries of a matrix."""

from __future__ import annotations

import math
from typing import Any

import brainunit as u
import numpy as np

from braincfg.conn.engine import Frame
from braincfg.conn.spatial.base import length_among
from braincfg.conn.spatial.fields.base import Field, ReceptiveField, read_threshold
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.spec import show
from braincfg.core.units import as_values
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import read_length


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
        self.kernel_size, self.threshold = read_length("kernel_size", kernel_size), read_threshold(threshold)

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
