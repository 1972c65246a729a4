"""Support for initialisers that are written for braintools: functions or subclasses that take ``(size, **kwargs)``."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.core.spec import Spec
from braincfg.core.types import QuantitiesLike
from braincfg.core.units import Values, as_values, is_traced
from braincfg.init.evaluation import Context, Kernel, table_kernel
from braincfg.kernels.host_random import HostRandom


class constant_property:
    """The decorator of `Initialization.constant`, a name that braintools does not reserve.

    A subclass that is written for braintools may assign an attribute of that name. Otherwise it has no constant,
    whatever its parent has, because its ``__call__`` decides its values.
    """

    def __init__(self, compute: Callable[[Any], Values | None]) -> None:
        self._compute = compute

    def __get__(self, instance: Spec | None, owner: type[Spec]) -> Values | None:
        return self._compute(instance) if instance is not None and owner._is_immutable() else None


def is_profile(value: object) -> bool:
    """Whether `value` is a distance profile, either ours or another library's."""
    return not isinstance(value, type) and callable(getattr(value, "probability", None))


def foreign_kernel(initialiser: Callable[..., QuantitiesLike], context: Context) -> Kernel:
    """Call `initialiser` once for all the values, with the keywords that braintools gives, and keep the result."""
    shape, frame = context.full_shape(initialiser), context.frame
    keywords = context.keywords | {"rng": HostRandom(context.key())}
    if context.distances is not None:
        keywords["distances"] = context.distances.quantity
    if frame is not None:
        keywords |= {"pre_size": frame.pre.size, "pre_positions": frame.pre.positions}
        keywords |= {"post_size": frame.post.size, "post_positions": frame.post.positions}
    return kernel_of_result(initialiser, initialiser(shape, **accepted(initialiser, keywords)), shape)


def accepted(function: Callable[..., object], keywords: dict[str, Any]) -> dict[str, Any]:
    """Return those of `keywords` that `function` takes."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # some builtins have no signature
        return {}
    if any(each.kind == each.VAR_KEYWORD for each in parameters.values()):
        return keywords
    return {name: value for name, value in keywords.items() if name in parameters}


def kernel_of_result(function: object, result: object, shape: tuple[int, ...]) -> Kernel:
    """Check that a user's `function` returned one value or an array of `shape`, and make a kernel from it."""
    data, unit = as_values(f"What {function!r} returned", result).in_radians()
    if np.shape(data) not in ((), shape):
        raise InvalidValueError(f"{function!r} was asked for shape {shape} and gave {np.shape(data)}.")
    return table_kernel(Values((jnp if is_traced(data) else np).broadcast_to(data, shape), unit))
