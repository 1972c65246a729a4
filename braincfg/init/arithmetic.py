"""Initialisers made of other initialisers."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.spec import show
from braincfg.core.units import Values, as_scalar, as_values, common_unit, conversion, is_traced
from braincfg.init.base import Context, Initialization, Kernel, call_foreign, real, table_kernel
from braincfg.init.distributions import Constant
from braincfg.kernels.keys import Key
from braincfg.kernels.variates import Synapses, uniform_and_rest

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class _Foreign(Initialization):
    """Another library's initialiser, or any function of ``(size, **kwargs)``."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    @property
    def needs_order(self) -> bool:
        return True

    def kernel(self, context: Context) -> Kernel:
        return table_kernel(call_foreign(self.function, context))


def as_initialization(name: str, value: Any) -> Initialization:
    """An initialiser from one of ours, one that can only be called, a scalar or an array."""
    if isinstance(value, Initialization) and not value._mutable:
        return value
    if isinstance(value, type):
        raise InvalidTypeError(f"{name} is the class {value.__name__}. Call it, as in {value.__name__}(...).")
    if callable(value):
        return _Foreign(value)
    values = as_values(name, value)
    return Constant((as_scalar(name, value) if values.is_constant else values).quantity)


def shared_unit(operands: Sequence[Initialization], units: Sequence[Any], name: str) -> tuple[Any, list[float]]:
    """The unit of operands that must be alike, and the factor that takes each one there."""
    unit = common_unit(*(Values(1.0, each) for each in units))
    factors = []
    for operand, own in zip(operands, units, strict=True):
        constant = operand.constant
        is_zero = constant is not None and not is_traced(constant.data) and constant.data == 0
        factors.append(1.0 if is_zero and own.is_unitless else conversion(own, unit, name))
    return unit, factors


def _apply(operation: Any, left: Partial, right: Partial, factors: tuple, at: Synapses) -> jax.Array:
    return operation(left(at) * factors[0], right(at) * factors[1])


_APPLY = {symbol: functools.partial(_apply, operation) for symbol, operation in _OPERATORS.items()}


class Arithmetic(Initialization):
    """``left + right``, or the same with ``-``, ``*`` or ``/``: what the operators on initialisers make."""

    def __init__(self, left: Any, op: str, right: Any) -> None:
        self.left, self.right = as_initialization("left", left), as_initialization("right", right)
        self.op = checks.choice("op", op, list(_OPERATORS))
        divisor = self.right.constant if op == "/" else None
        if divisor is not None and not is_traced(divisor.data) and divisor.data == 0:
            raise InvalidValueError("Cannot divide by zero.")
        if self.left.unit is not None and self.right.unit is not None:
            self.unit = self._units(self.left.unit, self.right.unit)[0]

    @property
    def operands(self) -> tuple[Initialization, ...]:
        return self.left, self.right

    def _units(self, left: Any, right: Any) -> tuple[Any, list[float]]:
        if self.op in "+-":
            return shared_unit(self.operands, (left, right), f"Each side of {self.op!r}")
        if right.is_unitless:
            return left, [1.0, 1.0]
        unit = _OPERATORS[self.op](left, right)
        return (u.UNITLESS, [unit.magnitude, 1.0]) if unit.dim.is_dimensionless else (unit, [1.0, 1.0])

    @property
    def constant(self) -> Values | None:
        left, right = self.left.constant, self.right.constant
        if left is None or right is None:
            return None
        unit, factors = self._units(left.unit, right.unit)
        return Values(_OPERATORS[self.op](left.data * factors[0], right.data * factors[1]), unit)

    def kernel(self, context: Context) -> Kernel:
        left, right = self.left.kernel(context), self.right.kernel(context)
        unit, factors = self._units(left.unit, right.unit)
        return Kernel(Partial(_APPLY[self.op], left.draw, right.draw, tuple(map(real, factors))), unit)

    def __repr__(self) -> str:
        if type(self) is not Arithmetic or self.constant is not None:
            return super().__repr__()
        return f"({show(self._arguments['left'])} {self.op} {show(self._arguments['right'])})"


def _clip(base: Partial, low: Any, high: Any, at: Synapses) -> jax.Array:
    return jnp.clip(base(at), low, high)


class Clipped(Initialization):
    """Values beyond a bound are moved onto it: what ``.clip()`` makes."""

    def __init__(self, base_dist: Any, min_val: Any = None, max_val: Any = None) -> None:
        self.base_dist = as_initialization("base_dist", base_dist)
        self.min_val, self.max_val, self.unit = min_val, max_val, self.base_dist.unit
        if self.unit is not None:
            self.bounds(self.unit)

    @property
    def operands(self) -> tuple[Initialization, ...]:
        return (self.base_dist,)

    def bounds(self, unit: Any) -> tuple[Any, Any]:
        """The two bounds in `unit`, or None for a missing one."""
        low, high = (
            None if bound is None else as_scalar(name, bound, finite=False).to(unit, name)
            for name, bound in (("min_val", self.min_val), ("max_val", self.max_val))
        )
        if isinstance(low, float) and isinstance(high, float) and low > high:
            raise InvalidValueError(f"min_val={show(self.min_val)} exceeds max_val={show(self.max_val)}.")
        return low, high

    def kernel(self, context: Context) -> Kernel:
        base = self.base_dist.kernel(context)
        return Kernel(Partial(_clip, base.draw, *map(real, self.bounds(base.unit))), base.unit)


def _mix(key: Key, ends: jax.Array, parts: list[Partial], factors: jax.Array, at: Synapses) -> jax.Array:
    choice = uniform_and_rest(key, at)[0]
    values = parts[-1](at) * factors[-1]
    for index in reversed(range(len(parts) - 1)):
        values = jnp.where(choice <= ends[index], parts[index](at) * factors[index], values)
    return values


class Mixture(Initialization):
    """Each synapse draws from one of `distributions`, chosen in proportion to `weights` or else evenly."""

    def __init__(self, distributions: Sequence[Any], weights: Sequence[float] | None = None) -> None:
        if not isinstance(distributions, list | tuple) or not distributions:
            raise InvalidTypeError(f"distributions must be a list of initialisers, but got {distributions!r}.")
        self.distributions = tuple(
            as_initialization(f"distributions[{index}]", each) for index, each in enumerate(distributions)
        )
        given = [1] * len(distributions) if weights is None else np.atleast_1d(weights)
        shares = np.array([checks.number(f"weights[{index}]", each) for index, each in enumerate(given)])
        if len(shares) != len(distributions) or shares.min() < 0 or not shares.any():
            raise InvalidValueError(
                f"weights must be {len(distributions)} numbers, none negative and not all 0, but got {weights!r}."
            )
        self.weights = tuple((shares / shares.sum()).tolist())
        units = [each.unit for each in self.distributions]
        if all(unit is not None for unit in units):
            self.unit = shared_unit(self.distributions, units, "Every distribution")[0]

    @property
    def operands(self) -> tuple[Initialization, ...]:
        return self.distributions

    def kernel(self, context: Context) -> Kernel:
        key, parts = context.key(), [each.kernel(context) for each in self.distributions]
        unit, factors = shared_unit(self.distributions, [part.unit for part in parts], "Every distribution")
        ends = real(np.cumsum(self.weights))
        return Kernel(Partial(_mix, key, ends, [part.draw for part in parts], real(factors)), unit)
