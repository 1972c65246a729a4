"""Initialisers of whole dense matrices, for the layers around a spiking network."""

from __future__ import annotations

import math
from typing import Any

import brainunit as u
import jax
import jax.numpy as jnp

from braincfg.core.errors import InvalidValueError
from braincfg.core.units import Values
from braincfg.init.base import Context, Kernel, table_kernel
from braincfg.init.distributions import Constant, Distribution
from braincfg.kernels.keys import keys_at
from braincfg.kernels.variates import real_dtype


class _ScaledMatrix(Distribution):
    scale: Any

    def __init__(self, scale: Any = 1.0, unit: Any = None) -> None:
        self._read(unit, scale=scale)

    def _shape(self, context: Context, least_axes: int) -> tuple[int, ...]:
        name = type(self).__name__
        if context.frame is not None:
            raise InvalidValueError(
                f"{name} fills a dense array, so it cannot give a rule's values. Call it with the shape "
                "(pre, post), and pass the rule that matrix."
            )
        shape = context.full_shape(self)
        if len(shape) < least_axes:
            raise InvalidValueError(f"{name} needs a shape of at least {least_axes} axes, but got {shape}.")
        return shape

    def _scaled(self, array: jax.Array) -> Kernel:
        return table_kernel(Values(array * self._number("scale"), self.unit))


def _haar(context: Context, rows: int, columns: int) -> jax.Array:
    return jax.random.orthogonal(keys_at(context.key(), 0, 0), rows, dtype=real_dtype(), m=columns)


class Orthogonal(_ScaledMatrix):
    """`scale` times a uniformly drawn matrix whose rows or columns, whichever are fewer, are orthonormal.

    The last axis is the columns, and all others together are the rows. It costs a QR decomposition.
    Saxe et al. (2014), "Exact solutions to the nonlinear dynamics of learning in deep linear neural networks".
    """

    def kernel(self, context: Context) -> Kernel:
        shape = self._shape(context, 2)
        return self._scaled(_haar(context, math.prod(shape[:-1]), shape[-1]))


class DeltaOrthogonal(_ScaledMatrix):
    """A convolution kernel of shape (..., in, out) that is `Orthogonal` at its centre and 0 elsewhere.

    Xiao et al. (2018), "Dynamical isometry and a mean field theory of CNNs".
    """

    def kernel(self, context: Context) -> Kernel:
        shape = self._shape(context, 3)
        centre = tuple(slice(length // 2, length // 2 + 1) for length in shape[:-2])
        return self._scaled(jnp.zeros(shape, real_dtype()).at[centre].set(_haar(context, *shape[-2:])))


class Identity(_ScaledMatrix):
    """`scale` on the diagonal of the last two axes and 0 elsewhere. A vector, and so every synapse, gets `scale`."""

    def __init__(self, scale: Any = 1.0, unit: Any = u.UNITLESS) -> None:
        super().__init__(scale, None if unit is u.UNITLESS else unit)

    def kernel(self, context: Context) -> Kernel:
        if context.shape is None or len(context.shape) < 2:
            return Constant(self.scale).kernel(context)
        rows, columns = context.shape[-2:]
        return self._scaled(jnp.broadcast_to(jnp.eye(rows, columns, dtype=real_dtype()), context.shape))
