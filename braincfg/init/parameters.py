"""`param`: an array of a given shape from whatever a user passed as its initialiser."""

from __future__ import annotations

import numbers
import sys
from typing import Any

import brainunit as u
import jax
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.units import as_values
from braincfg.init.base import Initialization, accepted

Initializer = Initialization | float | int | np.ndarray | jax.Array | u.Quantity
"""The type of what may be given as a weight or a delay."""


def param(
    init: Any,
    sizes: Any,
    batch_size: int | None = None,
    allow_none: bool = True,
    allow_scalar: bool = True,
    **param_kwargs: Any,
) -> Any:
    """The values of a parameter of shape `sizes`.

    Args:
        init: An initialiser or function, which is called with the shape and `param_kwargs`; an array, which
            must broadcast against `sizes`; a scalar or None, which is returned as it is; or a brainstate
            `State` or `Param`, whose value is treated as an array and replaced.
        sizes: A length or a shape.
        batch_size: The length of a further, leading axis. An array that lacks it is repeated along it.
        allow_none: Whether `init` may be None.
        allow_scalar: Whether a scalar may stay one. Otherwise it fills the shape.
    """
    if init is None:
        if not allow_none:
            raise InvalidValueError("init must be an initialiser, a number or an array, but is None.")
        return None
    shape = () if np.shape(sizes) == (0,) else checks.size("sizes", sizes)
    shape = shape if isinstance(shape, tuple) else (shape,)
    batch = () if batch_size is None else (checks.count("batch_size", batch_size),)

    # Whoever holds a State has imported brainstate already.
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


def _fitted(value: Any, shape: tuple[int, ...], batch: tuple[int, ...], allow_scalar: bool) -> Any:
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
