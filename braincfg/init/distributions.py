"""The distributions of weights and delays.

A parameter is a number, a quantity or text such as ``"1.5 ms"``. The values take the unit of the first
parameter that has one, and the others are converted. ``unit=`` gives a unit to plain numbers. An array
broadcasts against the values; in a rule, it has one entry a synapse.
"""

from __future__ import annotations

import functools
from typing import Any

import brainunit as u
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from braincfg.core.errors import InvalidValueError
from braincfg.core.spec import show
from braincfg.core.units import Values, as_scalar, as_unit, as_values, common_unit, is_traced
from braincfg.core.value_checks import check_finite
from braincfg.init.base import Context, Initialization, Kernel, real, table_kernel
from braincfg.kernels import variates
from braincfg.kernels.variates import Synapses


class Distribution(Initialization):
    """An initialiser whose parameters are kept as quantities in one unit, under their own names."""

    _takes_arrays = False
    _has_arrays = False

    @property
    def needs_order(self) -> bool:
        return self._has_arrays or super().needs_order

    def _parameter(self, name: str, given: Any, *, finite: bool = True) -> Values:
        values = as_values(name, given)
        if values.is_constant or not self._takes_arrays:
            return as_scalar(name, given, finite=finite)
        self._has_arrays = True
        return check_finite(name, values)

    def _read(self, unit: Any, *, optional: tuple[str, ...] = (), **given: Any) -> None:
        """Set `self.unit` and the parameters that share it. An `optional` one may be None or infinite."""
        values = {
            name: self._parameter(name, value, finite=name not in optional)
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
            setattr(self, name, self._parameter(name, value).to(u.UNITLESS, name))
            self._require_positive(name)

    def _number(self, name: str) -> Any:
        value = getattr(self, name)
        return None if value is None else u.get_mantissa(value)

    def _require_positive(self, name: str, *, or_zero: bool = False) -> None:
        number = self._number(name)
        if not is_traced(number) and np.any(number < 0 if or_zero else number <= 0):
            wanted = "must not be negative" if or_zero else "must be positive"
            raise InvalidValueError(f"{name} {wanted}, but got {show(getattr(self, name))}.")

    def _require_order(self, lower: str, upper: str, remark: str = "", where: Any = True) -> None:
        low, high = numbers = self._number(lower), self._number(upper)
        if any(each is None or is_traced(each) for each in (*numbers, where)):
            return
        _broadcast_shape(self, low, high, where)
        if np.any((low > high) & where):
            shown = [f"{name}={show(getattr(self, name))}" for name in (lower, upper)]
            raise InvalidValueError(f"{lower} must not exceed {upper}{remark}, but got {' and '.join(shown)}.")

    def _kernel(self, function: Any, context: Context, key: Any, *names: str) -> Kernel:
        """The kernel ``function(key, *parameters, synapses)``."""
        parameters = [real(self._number(name)) for name in names]
        if not self._has_arrays:
            return Kernel(Partial(function, key, *parameters), self.unit)
        shape = context.full_shape(self)
        if _broadcast_shape(self, np.broadcast_to(0, shape), *parameters) != shape:
            raise InvalidValueError(f"The parameters of {self!r} are larger than the shape {shape} asked for.")
        tables = [
            None if each is None else table_kernel(Values(jnp.broadcast_to(each, shape))).draw for each in parameters
        ]
        return Kernel(Partial(_each_with_its_own, Partial(function, key), tables), self.unit)


def _broadcast_shape(owner: Distribution, *arrays: Any) -> tuple[int, ...]:
    shapes = [np.shape(each) for each in arrays]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(str(shape) for shape in shapes if shape)
        raise InvalidValueError(f"The shapes {listed} in {owner!r} do not broadcast together.") from None


def _each_with_its_own(function: Partial, tables: list[Partial | None], at: Synapses) -> Any:
    return function(*(None if table is None else table(at) for table in tables), at)


class _Elementwise(Distribution):
    """A distribution whose parameters may be arrays, which broadcast against the values."""

    _takes_arrays = True


def _constant(key: None, value: Any, at: Synapses) -> Any:
    return value


class Constant(_Elementwise):
    """One value for every synapse. A result stores it as one scalar."""

    def __init__(self, value: Any, unit: Any = None) -> None:
        self._read(unit, value=value)

    @property
    def constant(self) -> Values | None:
        return None if self._has_arrays else Values(self._number("value"), self.unit)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(_constant, context, None, "value")


class Uniform(_Elementwise):
    """Uniform on [low, high)."""

    def __init__(self, low: Any, high: Any, unit: Any = None) -> None:
        self._read(unit, low=low, high=high)
        self._require_order("low", "high")

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.uniform, context, context.key(), "low", "high")


class Normal(_Elementwise):
    """Normal with this mean and standard deviation, which may be 0."""

    def __init__(self, mean: Any, std: Any, unit: Any = None) -> None:
        self._read(unit, mean=mean, std=std)
        self._require_positive("std", or_zero=True)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.normal, context, context.key(), "mean", "std")


# One function object for each regime, since a compiled kernel is found again by its function.
_TRUNCATED = {each: functools.partial(variates.truncated_normal, regime=each) for each in (0, 1, 2, None)}


class TruncatedNormal(_Elementwise):
    """A normal conditioned on [low, high], as if draws outside were redrawn, far tails included.

    `mean` and `std` are those of the normal before it is cut. Either bound may be left out.
    """

    def __init__(self, mean: Any, std: Any, low: Any = None, high: Any = None, unit: Any = None) -> None:
        self._read(unit, optional=("low", "high"), mean=mean, std=std, low=low, high=high)
        self._require_positive("std", or_zero=True)
        self._require_order("low", "high")
        for name, unbounded in (("low", -np.inf), ("high", np.inf)):
            number = self._number(name)
            if isinstance(number, float) and np.isinf(number):
                if number != unbounded:
                    raise InvalidValueError(f"{name}={number} leaves no value to draw.")
                setattr(self, name, None)
        for lower, upper in (("low", "mean"), ("mean", "high")):
            self._require_order(lower, upper, " when std is 0", where=self._number("std") == 0)

    def kernel(self, context: Context) -> Kernel:
        names = "mean", "std", "low", "high"
        numbers = [self._number(name) for name in names]
        regime = None if self._has_arrays or any(map(is_traced, numbers)) else int(variates.truncation_regime(*numbers))
        return self._kernel(_TRUNCATED[regime], context, context.key(), *names)


class LogNormal(_Elementwise):
    """Log-normal with this mean and deviation of the values, not of their logarithm.

    For inhibitory weights, write ``-LogNormal(...)``.
    """

    def __init__(self, mean: Any, std: Any, unit: Any = None) -> None:
        self._read(unit, mean=mean, std=std)
        self._require_positive("mean")
        self._require_positive("std", or_zero=True)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.log_normal, context, context.key(), "mean", "std")


class Exponential(_Elementwise):
    """Exponential with mean `scale`."""

    def __init__(self, scale: Any, unit: Any = None) -> None:
        self._read(unit, scale=scale)
        self._require_positive("scale", or_zero=True)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.exponential, context, context.key(), "scale")


class _ShapeAndScale(_Elementwise):
    def __init__(self, shape: Any, scale: Any, unit: Any = None) -> None:
        self._read_plain(shape=shape)
        self._read(unit, scale=scale)
        self._require_positive("scale", or_zero=True)


class Gamma(_ShapeAndScale):
    """Gamma, with mean ``shape * scale``."""

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.gamma, context, context.key(), "shape", "scale")


class Weibull(_ShapeAndScale):
    """Weibull: a value exceeds x with probability ``exp(-(x / scale) ** shape)``."""

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.weibull, context, context.key(), "shape", "scale")


class Beta(_Elementwise):
    """Beta(alpha, beta), stretched from [0, 1] to [low, high]."""

    def __init__(self, alpha: Any, beta: Any, low: Any = 0.0, high: Any = 1.0, unit: Any = None) -> None:
        self._read_plain(alpha=alpha, beta=beta)
        self._read(unit, low=low, high=high)
        self._require_order("low", "high")

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.beta, context, (context.key(), context.key()), "alpha", "beta", "low", "high")
