"""Receptive fields whose coefficients are the entries of a matrix."""

from __future__ import annotations

import math

import brainunit as u
import numpy as np

from braincfg.conn.engine import Frame
from braincfg.conn.spatial.base import length_among
from braincfg.conn.spatial.fields.base import Field, ReceptiveField, read_threshold
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.spec import show
from braincfg.core.types import ArrayLike, QuantitiesLike, QuantityLike, Seed, ValueLike
from braincfg.core.units import as_values
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import read_length


class Conv2dKernel(ReceptiveField):
    """A receptive field whose coefficients are the entries of a matrix, as in a convolutional layer.

    The matrix is centred on each target, with its row index along y and its column index along x. A source within its
    rectangle takes the nearest entry, or the first of two that are equally near. The matrix is not flipped, so this is
    a cross-correlation. The offset (x, y) is the source's position minus the target's, along the first two axes. A
    plain length is in the positions' unit. The time grows with the number of pairs in range.

    Args:
        kernel: The matrix. Its first entry lies at the lowest x and y.
        kernel_size: The distance from the first to the last entry along the longer side, so a k x k matrix on a lattice
            of step s needs (k - 1) s. The shorter side is shorter in proportion to its number of entries.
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
        >>> pixels = [(x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)]
        >>> result = conn.Conv2dKernel([[1, 2, 0], [0, 3, 0], [0, 0, 4]], kernel_size=2)(9, 1, pixels, [(0, 0)])
        >>> result.pre_indices.tolist(), result.weights.tolist()
        ([0, 1, 4, 8], [1.0, 2.0, 3.0, 4.0])
    """

    def __init__(
        self,
        kernel: ArrayLike,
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
    """A receptive field that detects edges: the 3 x 3 Sobel operator, as a `Conv2dKernel`.

    For horizontal edges the matrix is ``[[-1, -2, -1], [0, 0, 0], [1, 2, 1]]``, which rises with y. For vertical edges
    it is the transpose, which rises with x. The offset (x, y) is the source's position minus the target's, along the
    first two axes. A plain length is in the positions' unit. The time grows with the number of pairs in range.

    Args:
        direction: The edges to detect: ``"horizontal"``, ``"vertical"`` or ``"both"``. The last is the union of the two
            matrices, with the corners of the horizontal one.
        kernel_size: The side of the square, which is twice the step of a lattice of pixels.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. The
            coefficients multiply it. Without a weight, they are the weights.
        delay: One value such as ``"1.5 ms"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes random weights and delays. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn
        >>> pixels = [(x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)]
        >>> result = conn.SobelKernel("horizontal", kernel_size=2)(9, 1, pixels, [(0, 0)])
        >>> result.pre_indices.tolist(), result.weights.tolist()
        ([0, 1, 2, 6, 7, 8], [-1.0, -2.0, -1.0, 1.0, 2.0, 1.0])
    """

    def __init__(
        self,
        direction: str = "horizontal",
        kernel_size: QuantityLike = 1.0,
        allow_self_connections: bool = False,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        period: QuantitiesLike | None = None,
        seed: Seed | None = None,
    ) -> None:
        rising = np.outer([-1, 0, 1], [1, 2, 1])
        kernels = {"horizontal": rising, "vertical": rising.T, "both": np.where(rising, rising, rising.T)}
        self.direction = checks.choice("direction", direction, list(kernels))
        kernel = kernels[direction]
        super().__init__(kernel, kernel_size, 0.0, allow_self_connections, weight, delay, period=period, seed=seed)


class LaplacianKernel(Conv2dKernel):
    """A receptive field that takes the second derivative: the 3 x 3 Laplacian, as a `Conv2dKernel`.

    The 4-connected matrix is ``[[0, 1, 0], [1, -4, 1], [0, 1, 0]]``. The 8-connected one has -8 in the centre and 1
    everywhere else. Within one population the centre is an autapse, so the coefficients sum to 0 only with
    ``allow_self_connections=True``. A plain length is in the positions' unit. The time grows with the number of pairs
    in range.

    Args:
        kernel_type: ``"4-connected"`` or ``"8-connected"``.
        kernel_size: The side of the square, which is twice the step of a lattice of pixels.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. The
            coefficients multiply it. Without a weight, they are the weights.
        delay: One value such as ``"1.5 ms"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes random weights and delays. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn
        >>> pixels = [(x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)]
        >>> result = conn.LaplacianKernel(kernel_size=2)(9, 1, pixels, [(0, 0)])
        >>> result.pre_indices.tolist(), result.weights.tolist()
        ([1, 3, 4, 5, 7], [1.0, 1.0, -4.0, 1.0, 1.0])
    """

    def __init__(
        self,
        kernel_type: str = "4-connected",
        kernel_size: QuantityLike = 1.0,
        allow_self_connections: bool = False,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        period: QuantitiesLike | None = None,
        seed: Seed | None = None,
    ) -> None:
        self.kernel_type = checks.choice("kernel_type", kernel_type, ("4-connected", "8-connected"))
        corner = int(kernel_type == "8-connected")
        kernel = [[corner, 1, corner], [1, -4 - 4 * corner, 1], [corner, 1, corner]]
        super().__init__(kernel, kernel_size, 0.0, allow_self_connections, weight, delay, period=period, seed=seed)
