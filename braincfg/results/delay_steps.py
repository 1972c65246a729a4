"""Rounding delays to whole time steps, in the same way for every simulator."""

from __future__ import annotations

import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.core.types import QuantityLike
from braincfg.core.units import Values, as_scalar

_PIECE = 1 << 15  # the float64 numbers of one piece stay in the processor's cache


def time_step(dt: QuantityLike) -> Values:
    step = as_scalar("dt", dt)
    if step.data <= 0:
        raise InvalidValueError(f"dt must be positive, but got {dt!r}.")
    return step


def nudge(delays: Values) -> float:
    """As a float, 0.35 ms lies just under 3.5 steps of 0.1 ms. This factor makes it round up all the same."""
    return 1 + max(float(np.finfo(delays.data.dtype).eps), 1e-14)


def in_steps(delays: Values, dt: QuantityLike) -> np.ndarray:
    """``floor(delay / dt + 0.5)`` as int32, in no more memory than the answer takes."""
    factor = nudge(delays) / time_step(dt).to(delays.unit, "dt")
    flat = np.reshape(delays.data, -1)
    if (longest := float(flat.max(initial=0)) * factor + 0.5) >= 2**31:
        raise InvalidValueError(f"At dt={dt!r} a delay is {longest:.3g} steps, too many for int32.")
    steps = np.empty(len(flat), np.int32)
    for start in range(0, len(flat), _PIECE):
        piece = np.multiply(flat[start : start + _PIECE], factor, dtype=np.float64)
        np.add(piece, 0.5, out=steps[start : start + _PIECE], casting="unsafe")  # no delay is negative
    return steps[0] if delays.is_constant else steps
