"""Arrays and quantities that refuse a write, and say what to do instead."""

from __future__ import annotations

import functools
import sys
from types import FrameType
from typing import Any, SupportsIndex

import brainunit as u
import numpy as np

from braincfg.core.errors import InvalidValueError, warn
from braincfg.core.types import Quantity

_REPLACES_MANTISSA = u.Quantity.update_mantissa.__code__


def read_only(array: np.ndarray) -> np.ndarray:
    """A view of `array` that cannot be written."""
    view = array.view()
    view.flags.writeable = False
    return view


def guarded(value: Quantity | None) -> Quantity | None:
    """A result's array or quantity as users get it. Nothing is copied, and a scalar stays as it is."""
    if isinstance(value, u.Quantity):
        return u.Quantity(guarded(value.mantissa), unit=value.unit)
    return read_only(value.view(_Guarded)) if isinstance(value, np.ndarray) else value


class _Guarded(np.ndarray):
    """A view of a result's array. Its views refuse writes too, and its copies take them."""

    def _check_write(self) -> None:
        if not self.flags.writeable:
            raise InvalidValueError(
                "A result's arrays are read-only. Change a copy, as in weights = result.weights.copy(), and make a "
                "new result with result.with_values(weights=weights). The same holds for the delays. For other "
                "positions, call the rule again."
            )

    def _check_quantity_write(self, method: FrameType) -> None:
        """Refuse ``result.weights[0] = x``, which is lost. A quantity that the caller holds keeps the write."""
        name = method.f_code.co_name
        if name == "__setitem__" and _references(method) <= _references_of_a_temporary():
            self._check_write()
        elif name != "_binary_operation":  # `result.weights += x` raises anyway, since a result is immutable
            warn(
                "This changes only your own quantity, and not the result that it came from. Write to a .copy() to "
                "say so, and make a new result with result.with_values(...)."
            )

    def __setitem__(self, index: Any, value: Any) -> None:
        self._check_write()
        super().__setitem__(index, value)

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, *args: Any, **kwargs: Any) -> None:
        self._check_write()
        super().sort(*args, **kwargs)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        for written in inputs[:1] if method == "at" else kwargs.get("out", ()):
            if isinstance(written, _Guarded):
                written._check_write()
        if out := kwargs.get("out"):
            kwargs["out"] = tuple(map(_plain, out))
        answer = getattr(ufunc, method)(*map(_plain, inputs), **{name: _plain(each) for name, each in kwargs.items()})
        return out[0] if out and len(out) == 1 else answer

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        # A quantity never writes into its array. It swaps in a changed copy, after asking NumPy for the old one's
        # shape, so that question is the only sign of a write. A subclass of Quantity could refuse more plainly, but
        # JAX would take it for another kind of pytree, and `scan` and `tree.map` would not mix it with quantities.
        if sys._getframe(1).f_code is _REPLACES_MANTISSA and not self.flags.writeable:
            self._check_quantity_write(sys._getframe(2))
        return super().__array_function__(function, types, args, kwargs)

    def copy(self, order: Any = "C") -> Any:
        return np.array(self, order=order)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return self.copy().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(_plain(self))


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, _Guarded) else value


def _references(method: FrameType) -> int:
    """How many references there are to the quantity whose method is running. NumPy finds its temporaries this way."""
    return sys.getrefcount(method.f_locals["self"])


@functools.cache
def _references_of_a_temporary() -> int:
    """`_references` for a quantity that no variable holds. It depends on the releases of Python and of brainunit."""
    counts = []

    class Counting(_Guarded):
        def _check_quantity_write(self, method: FrameType) -> None:
            counts.append(_references(method))

    u.Quantity(read_only(np.zeros(1).view(Counting)), unit=u.nS)[0] = 1 * u.nS
    return counts[0]
