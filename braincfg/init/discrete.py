"""Values on a grid."""

from __future__ import annotations

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from braincfg.core.errors import InvalidValueError
from braincfg.core.units import format_quantity, is_traced
from braincfg.init.base import Context, Kernel, real
from braincfg.init.distributions import Distribution
from braincfg.kernels.keys import Key, below, words
from braincfg.kernels.variates import Synapses, real_dtype

_MOST_STEPS = 2**24  # float32 tells no more apart
_SLACK = 1e-6  # relative: float32 arguments must not lose the last point of the grid


def _on_grid(key: Key, points: Any, low: Any, high: Any, step: Any, at: Synapses) -> jax.Array:
    index = below(words(key, at.pre, at.post, at.repeat), points).astype(jnp.int32)
    return jnp.minimum(low + step * index.astype(real_dtype()), high)


class DiscreteUniform(Distribution):
    """Each of ``low, low + step, ...`` up to and including `high` is equally likely.

    It suits delays on a time grid: rounding `Uniform` would give the two ends half their share. For plain
    numbers `step` is 1 by default.
    """

    def __init__(self, low: Any, high: Any, step: Any = None, unit: Any = None) -> None:
        self._read(unit, low=low, high=high, **{} if step is None else {"step": step})
        if step is None:
            if not self.unit.is_unitless:
                raise InvalidValueError("Bounds with a unit need a step, such as step='0.1 ms'.")
            self.step = 1.0
        self._require_order("low", "high")
        self._require_positive("step")
        low, high, step = numbers = [self._number(name) for name in ("low", "high", "step")]
        if any(map(is_traced, numbers)):
            raise InvalidValueError("low, high and step decide the number of points, so they cannot be traced.")
        steps = (high - low) / step
        if steps >= _MOST_STEPS:
            raise InvalidValueError(
                f"step={format_quantity(self.step)} gives more than {_MOST_STEPS:,} points. Use Uniform."
            )
        slack = min(_SLACK * max(abs(low), abs(high)) / step, 0.01)
        self.n_points = math.floor(steps + slack) + 1

    def kernel(self, context: Context) -> Kernel:
        numbers = (real(self._number(name)) for name in ("low", "high", "step"))
        return Kernel(Partial(_on_grid, context.key(), np.uint32(self.n_points), *numbers), self.unit)
