"""The distributions of weights and delays.

A parameter is a number, a quantity or text such as ``"1.5 ms"``. The values take the unit of the first
parameter that has one, and the others are converted. ``unit=`` gives a unit to plain numbers.
"""

from __future__ import annotations

import functools
from typing import Any

import brainunit as u
import numpy as np
from jax.tree_util import Partial

from braincfg.core.errors import InvalidValueError
from braincfg.core.units import Values, as_scalar, as_unit, common_unit, format_quantity, is_traced
from braincfg.init.base import Context, Initialization, Kernel, real
from braincfg.kernels import variates
from braincfg.kernels.variates import Synapses

__all__ = [
    "Beta",
    "Constant",
    "Exponential",
    "Gamma",
    "LogNormal",
    "Normal",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
]


class Distribution(Initialization):
    """An initialiser with scalar parameters, kept as quantities in one unit under their own names."""

    def _read(self, unit: Any, *, optional: tuple[str, ...] = (), **given: Any) -> None:
        """Set `self.unit` and the parameters that share it. An `optional` one may be None or infinite."""
        values = {
            name: as_scalar(name, value, finite=name not in optional)
            for name, value in given.items()
            if value is not None or name not in optional
        }
        self.unit = common_unit(*values.values()) if unit is None else as_unit("unit", unit)
        vars(self).update(dict.fromkeys(given))
        for name, value in values.items():
            is_plain = unit is not None and value.unit.is_unitless
            setattr(self, name, Values(value.data if is_plain else value.to(self.unit, name), self.unit).quantity)

    def _read_plain(self, **given: Any) -> None:
        """Set positive parameters that have no unit."""
        for name, value in given.items():
            setattr(self, name, as_scalar(name, value).to(u.UNITLESS, name))
            self._require_positive(name)

    def _number(self, name: str) -> Any:
        value = getattr(self, name)
        return None if value is None else u.get_mantissa(value)

    def _require_positive(self, name: str, *, or_zero: bool = False) -> None:
        number = self._number(name)
        if not is_traced(number) and (number < 0 or (number == 0 and not or_zero)):
            wanted = "must not be negative" if or_zero else "must be positive"
            raise InvalidValueError(f"{name} {wanted}, but got {format_quantity(getattr(self, name))}.")

    def _require_order(self, lower: str, upper: str, remark: str = "") -> None:
        numbers = self._number(lower), self._number(upper)
        if not any(each is None or is_traced(each) for each in numbers) and numbers[0] > numbers[1]:
            shown = [f"{name}={format_quantity(getattr(self, name))}" for name in (lower, upper)]
            raise InvalidValueError(f"{lower} must not exceed {upper}{remark}, but got {' and '.join(shown)}.")

    def _kernel(self, function: Any, key: Any, *names: str) -> Kernel:
        return Kernel(Partial(function, key, *(real(self._number(name)) for name in names)), self.unit)


def _constant(value: Any, at: Synapses) -> Any:
    return value


class Constant(Distribution):
    """One value for every synapse. A result stores it as one scalar."""

    def __init__(self, value: Any, unit: Any = None) -> None:
        self._read(unit, value=value)

    @property
    def constant(self) -> Values:
        return Values(self._number("value"), self.unit)

    def kernel(self, context: Context) -> Kernel:
        return Kernel(Partial(_constant, real(self._number("value"))), self.unit)


class Uniform(Distribution):
    """Uniform on [low, high)."""

    def __init__(self, low: Any, high: Any, unit: Any = None) -> None:
        self._read(unit, low=low, high=high)
        self._require_order("low", "high")

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.uniform, context.key(), "low", "high")


class Normal(Distribution):
    """Normal with this mean and standard deviation, which may be 0."""

    def __init__(self, mean: Any, std: Any, unit: Any = None) -> None:
        self._read(unit, mean=mean, std=std)
        self._require_positive("std", or_zero=True)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.normal, context.key(), "mean", "std")


# One function object for each regime, since a compiled kernel is found again by its function.
_TRUNCATED = {each: functools.partial(variates.truncated_normal, regime=each) for each in (0, 1, 2, None)}


class TruncatedNormal(Distribution):
    """A normal conditioned on [low, high], as if draws outside were redrawn, far tails included.

    `mean` and `std` are those of the normal before it is cut. Either bound may be left out.
    """

    def __init__(self, mean: Any, std: Any, low: Any = None, high: Any = None, unit: Any = None) -> None:
        self._read(unit, optional=("low", "high"), mean=mean, std=std, low=low, high=high)
        self._require_positive("std", or_zero=True)
        self._require_order("low", "high")
        for name, unbounded in (("low", -np.inf), ("high", np.inf)):
            number = self._number(name)
            if number is not None and not is_traced(number) and np.isinf(number):
                if number != unbounded:
                    raise InvalidValueError(f"{name}={number} leaves no value to draw.")
                setattr(self, name, None)
        if not is_traced(self._number("std")) and self._number("std") == 0:
            self._require_order("low", "mean", " when std is 0")
            self._require_order("mean", "high", " when std is 0")

    def kernel(self, context: Context) -> Kernel:
        names = "mean", "std", "low", "high"
        numbers = [self._number(name) for name in names]
        regime = None if any(map(is_traced, numbers)) else int(variates.truncation_regime(*numbers))
        return self._kernel(_TRUNCATED[regime], context.key(), *names)


class LogNormal(Distribution):
    """Log-normal with this mean and deviation of the values, not of their logarithm.

    For inhibitory weights, write ``-LogNormal(...)``.
    """

    def __init__(self, mean: Any, std: Any, unit: Any = None) -> None:
        self._read(unit, mean=mean, std=std)
        self._require_positive("mean")
        self._require_positive("std", or_zero=True)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.log_normal, context.key(), "mean", "std")


class Exponential(Distribution):
    """Exponential with mean `scale`."""

    def __init__(self, scale: Any, unit: Any = None) -> None:
        self._read(unit, scale=scale)
        self._require_positive("scale", or_zero=True)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.exponential, context.key(), "scale")


class _ShapeAndScale(Distribution):
    def __init__(self, shape: Any, scale: Any, unit: Any = None) -> None:
        self._read_plain(shape=shape)
        self._read(unit, scale=scale)
        self._require_positive("scale", or_zero=True)


class Gamma(_ShapeAndScale):
    """Gamma, with mean ``shape * scale``."""

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.gamma, context.key(), "shape", "scale")


class Weibull(_ShapeAndScale):
    """Weibull: a value exceeds x with probability ``exp(-(x / scale) ** shape)``."""

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.weibull, context.key(), "shape", "scale")


class Beta(Distribution):
    """Beta(alpha, beta), stretched from [0, 1] to [low, high]."""

    def __init__(self, alpha: Any, beta: Any, low: Any = 0.0, high: Any = 1.0, unit: Any = None) -> None:
        self._read_plain(alpha=alpha, beta=beta)
        self._read(unit, low=low, high=high)
        self._require_order("low", "high")

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.beta, (context.key(), context.key()), "alpha", "beta", "low", "high")
