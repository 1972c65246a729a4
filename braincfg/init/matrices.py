"""Initialisers of whole dense matrices, for the layers around a spiking network."""

from __future__ import annotations

import math

import brainunit as u
import jax
import jax.numpy as jnp

from braincfg.core.errors import InvalidValueError
from braincfg.core.types import (
    Quantity,
    QuantityLike,
    UnitLike,
)
from braincfg.core.units import Values
from braincfg.init.arithmetic import Constant
from braincfg.init.distributions import Distribution
from braincfg.init.evaluation import Context, Kernel, table_kernel
from braincfg.kernels.keys import keys_at
from braincfg.kernels.variates import real_dtype


class _ScaledMatrix(Distribution):
    scale: Quantity
    _takes_arrays = False

    def __init__(self, scale: QuantityLike = 1.0, unit: UnitLike | None = None) -> None:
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
    """Draw a matrix uniformly from those with orthonormal rows or columns."""
    return jax.random.orthogonal(keys_at(context.key(), 0, 0), rows, dtype=real_dtype(), m=columns)


class Orthogonal(_ScaledMatrix):
    """A uniformly drawn matrix whose rows or columns, whichever are fewer, are orthonormal, times `scale`.

    The last axis is the columns, and all the others together are the rows. It costs one QR decomposition. Saxe et al.
    (2014), "Exact solutions to the nonlinear dynamics of learning in deep linear neural networks".

    It fills a dense array, so it cannot be a rule's weight. Call it with a shape, and give the rule the matrix.

    Args:
        scale: The length of each of those rows or columns, with or without a unit.
        unit: The unit of the values. By default it is that of `scale`.

    Examples:
        >>> import numpy as np
        >>> from braincfg import init
        >>> matrix = init.Orthogonal()((5, 3), seed=1)
        >>> bool(np.allclose(matrix.T @ matrix, np.eye(3), atol=1e-5))
        True
    """

    def kernel(self, context: Context) -> Kernel:
        shape = self._shape(context, 2)
        return self._scaled(_haar(context, math.prod(shape[:-1]), shape[-1]))


class DeltaOrthogonal(_ScaledMatrix):
    """A convolution kernel of shape (..., in, out) that is `Orthogonal` at its centre and 0 elsewhere.

    Xiao et al. (2018), "Dynamical isometry and a mean field theory of CNNs".

    It needs a shape of at least three axes, so it cannot be a rule's weight.

    Args:
        scale: The factor of the orthogonal matrix, with or without a unit.
        unit: The unit of the values. By default it is that of `scale`.

    Examples:
        >>> from braincfg import init
        >>> kernel = init.DeltaOrthogonal()((3, 4, 4), seed=1)
        >>> [bool(tap.any()) for tap in kernel]
        [False, True, False]
    """

    def kernel(self, context: Context) -> Kernel:
        shape = self._shape(context, 3)
        centre = tuple(slice(length // 2, length // 2 + 1) for length in shape[:-2])
        return self._scaled(jnp.zeros(shape, real_dtype()).at[centre].set(_haar(context, *shape[-2:])))


class Identity(_ScaledMatrix):
    """`scale` on the diagonal of the last two axes, and 0 elsewhere.

    Every entry of a vector gets `scale`, and so does every synapse of a rule.

    Args:
        scale: The value on the diagonal, with or without a unit.
        unit: The unit of the values. By default it is that of `scale`.

    Examples:
        >>> from braincfg import init
        >>> init.Identity(2.0)((2, 3)).tolist()
        [[2.0, 0.0, 0.0], [0.0, 2.0, 0.0]]
    """

    def __init__(self, scale: QuantityLike = 1.0, unit: UnitLike = u.UNITLESS) -> None:
        super().__init__(scale, None if unit is u.UNITLESS else unit)

    def kernel(self, context: Context) -> Kernel:
        if context.shape is None or len(context.shape) < 2:
            return Constant(self.scale).kernel(context)
        rows, columns = context.shape[-2:]
        return self._scaled(jnp.broadcast_to(jnp.eye(rows, columns, dtype=real_dtype()), context.shape))
