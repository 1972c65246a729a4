"""Calling a user's function on many points at once, whether it was written for scalars or for arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.core.units import Values, as_values

_FEW = 4  # an array this short could pass for a scalar or for a point


def numbers_of(name: str, value: Any) -> Values:
    """`as_values`, except that whole numbers stay whole."""
    if isinstance(value, int | np.integer | np.bool_ | np.ndarray | list | tuple):
        entries: Any = value if isinstance(value, list | tuple) else [value]
        if all(isinstance(entry, int) for entry in entries) and max(map(abs, entries), default=0) >= 2**63:
            return Values(np.asarray(value, np.float64))
        if not any(hasattr(entry, "unit") for entry in entries[:1]) and np.asarray(value).dtype.kind in "biu":
            return Values(np.asarray(value, np.int64))
    return as_values(name, value)


def _agree(many: Values, one: Values, place: int) -> bool:
    return many.unit.dim == one.unit.dim and np.allclose(many.data[..., place], one.to(many.unit), 1e-5, 0, True)


def call_on_each(function: Callable[..., Any], columns: Sequence[np.ndarray], shape_ndim: int = 0) -> Values:
    """The function's values at each of some arguments, along the last axis. One value has `shape_ndim` axes.

    The function gets whole arrays if it takes them and then agrees with its answers for the first, middle and last
    argument alone. Otherwise it gets Python scalars, and any error of its own comes through.
    """
    name, length = f"What {getattr(function, '__name__', 'the function')} returns", len(columns[0])

    def agrees_at(place: int) -> bool:
        try:
            return _agree(many, numbers_of(name, function(*(column[place].item() for column in columns))), place)
        except Exception:  # written for arrays alone
            return True

    try:
        with np.errstate(all="ignore"):
            many = numbers_of(name, function(*(np.resize(column, max(length, _FEW + 1)) for column in columns)))
        fits = np.ndim(many.data) == shape_ndim + 1 and many.data.shape[-1] == max(length, _FEW + 1)
    except Exception:  # written for scalars
        fits = False
    if fits and all(map(agrees_at, {0, length // 2, length - 1})):
        return Values(many.data[..., :length], many.unit)

    each = numbers_of(name, list(map(function, *(column.tolist() for column in columns))))
    if np.ndim(each.data) != shape_ndim + 1:
        wanted = "the coordinates of one point" if shape_ndim else "one number"
        raise InvalidValueError(f"{name} must be {wanted}, but has shape {each.data.shape[1:]}.")
    return Values(each.data.T, each.unit)
