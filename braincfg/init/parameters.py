"""`param`: an array of a given shape from whatever a user passed as its initialiser."""

from __future__ import annotations

import numbers
import sys
from typing import TYPE_CHECKING, Any

import brainunit as u
import jax
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.types import (
    Quantity,
    SizeLike,
    ValueLike,
)
from braincfg.core.units import as_values
from braincfg.init.base import Initialization, as_shape
from braincfg.init.foreign import accepted

if TYPE_CHECKING:
    from brainstate import State
    from brainstate.nn import Param

Initializer = Initialization | float | int | np.ndarray | jax.Array | u.Quantity
"""The type of what may be given as a weight or a delay."""


def param(
    init: ValueLike | State | Param | None,
    sizes: SizeLike,
    batch_size: int | None = None,
    allow_none: bool = True,
    allow_scalar: bool = True,
    **param_kwargs: Any,
) -> Quantity | State | Param | None:
    """Make the values of a model's parameter from an initialiser, an array or a scalar.

    Args:
        init: An initialiser or a function is called with the shape. An array must broadcast against `sizes`. A scalar
            or None is returned as it is. The value of a brainstate `State` or `Param` is treated as an array and
            replaced in place.
        sizes: A length or a shape.
        batch_size: The length of a further, leading axis. An array that lacks this axis is repeated along it.
        allow_none: Whether `init` may be None.
        allow_scalar: Whether a scalar may stay a scalar. Otherwise it fills the shape.
        **param_kwargs: Keywords for an initialiser or a function, such as ``seed``. It gets those that it takes.

    Examples:
        >>> from braincfg import init
        >>> init.param(init.Normal(0, 1), 3, batch_size=2, seed=1).shape
        (2, 3)
        >>> init.param(0.5, 3), init.param(0.5, 3, allow_scalar=False).tolist()
        (0.5, [0.5, 0.5, 0.5])
    """
    if init is None:
        if not allow_none:
            raise InvalidValueError("init must be an initialiser, a number or an array, but is None.")
        return None
    shape = as_shape("sizes", sizes)
    batch = () if batch_size is None else (checks.count("batch_size", batch_size),)

    # If the caller has a State, brainstate is imported already. We never import it here.
    if brainstate := sys.modules.get("brainstate"):
        if isinstance(init, brainstate.State):
            init.value = _fitted(init.value, shape, batch, allow_scalar)
            return init
        if isinstance(init, brainstate.nn.Param):
            init.set_value(_fitted(init.value(), shape, batch, allow_scalar))
            return init
    if callable(init):
        init = init(batch + shape, **accepted(init, param_kwargs))
    if isinstance(init, str | list | tuple):
        init = as_values("init", init).quantity
    if not isinstance(init, numbers.Number) and not hasattr(init, "shape"):
        raise InvalidTypeError(f"init must be an initialiser, a number or an array, but got {init!r}.")
    return _fitted(init, shape, batch, allow_scalar)


def _fitted(value: Quantity, shape: tuple[int, ...], batch: tuple[int, ...], allow_scalar: bool) -> Quantity:
    """Check `value` against `shape`, and give it the batch axis."""
    own = getattr(value, "shape", ())
    if not own:
        return value if allow_scalar else u.math.broadcast_to(u.math.asarray(value), batch + shape)
    if any(1 not in pair and pair[0] != pair[1] for pair in zip(own[::-1], shape[::-1], strict=False)):
        raise InvalidValueError(f"init has shape {own}, which does not broadcast against sizes={shape}.")
    if not batch:
        return value
    if len(own) <= len(shape):
        return u.math.broadcast_to(value, batch + (1,) * (len(shape) - len(own)) + own)
    if own[:1] != batch:
        raise InvalidValueError(f"init has shape {own}, whose first axis is not batch_size={batch[0]}.")
    return value
