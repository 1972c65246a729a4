"""What the operators and methods of `Initialization` return, and how their operands become initialisers."""

from __future__ import annotations

import functools
import math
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
from braincfg.core.types import (
    QuantitiesLike,
    QuantityLike,
    Unit,
    UnitLike,
    ValueLike,
)
from braincfg.core.units import Values, as_scalar, as_values, common_unit, conversion, is_ratio, is_traced
from braincfg.init.arguments import Parametric
from braincfg.init.base import Initialization
from braincfg.init.evaluation import Context, Kernel, Real, real
from braincfg.init.foreign import constant_property, foreign_kernel, is_profile, kernel_of_result
from braincfg.init.marginals import Marginal, marginal
from braincfg.kernels.variates import Synapses

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def _constant(key: None, value: Real, at: Synapses) -> Real:
    return value


class Constant(Parametric, Initialization):
    """The same value for every synapse. A result stores it as one scalar.

    Args:
        value: A number, a quantity or text such as ``"1.5 ms"``. It may also be an array that broadcasts against the
            values, which in a rule means one entry a synapse.
        unit: The unit of the values. A plain `value` is taken to be in it, and any other is converted.

    Examples:
        >>> from braincfg import init
        >>> init.Constant("2 nS", unit="pS")(3).mantissa.tolist()
        [2000.0, 2000.0, 2000.0]
    """

    def __init__(self, value: QuantitiesLike, unit: UnitLike | None = None) -> None:
        self._read(unit, value=value)

    @constant_property
    def constant(self) -> Values | None:
        return None if self._has_arrays else Values(self._number("value"), self.unit)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(_constant, context, None, "value")


class _Foreign(Initialization):
    """Another library's initialiser, or any function of ``(size, **kwargs)``."""

    needs_order = True

    def __init__(self, function: Callable[..., QuantitiesLike]) -> None:
        self.function = function

    def kernel(self, context: Context) -> Kernel:
        return foreign_kernel(self.function, context)


def as_initialization(name: str, value: object) -> Initialization:
    """Return one of our initialisers as it is. Wrap any other callable, and make a `Constant` of numbers."""
    if isinstance(value, Initialization) and value._is_immutable():
        return value
    if isinstance(value, type):
        raise InvalidTypeError(f"{name} is the class {value.__name__}. Call it, as in {value.__name__}(...).")
    if callable(value):
        return _Foreign(value)
    values = as_values(name, value)
    return Constant((as_scalar(name, value) if values.is_constant else values).quantity)


def shared_unit(operands: Sequence[Initialization], units: Sequence[Unit], name: str) -> tuple[Unit, list[float]]:
    """Return the common unit of operands of one dimension, and the factor that converts each operand to it."""
    unit = common_unit(*(Values(1.0, each) for each in units))
    pairs = zip(operands, units, strict=True)
    return unit, [1.0 if own.is_unitless and _is_zero(each) else conversion(own, unit, name) for each, own in pairs]


def _is_zero(operand: Initialization) -> bool:
    constant = operand.constant
    return constant is not None and not is_traced(constant.data) and constant.data == 0


def _apply(operation: Callable, left: Partial, right: Partial, factors: tuple, at: Synapses) -> jax.Array:
    return operation(left(at) * factors[0], right(at) * factors[1])


_APPLY = {symbol: functools.partial(_apply, operation) for symbol, operation in _OPERATORS.items()}


class Arithmetic(Initialization):
    """The sum, difference, product or quotient of two initialisers. The operators ``+ - * /`` return one.

    The two sides are drawn independently, even if they are the same object. The sides of a sum or a difference must
    have units of the same dimension.

    Args:
        left: An initialiser, a number, a quantity or an array.
        op: One of ``"+"``, ``"-"``, ``"*"`` and ``"/"``.
        right: The other side, of the same kinds as `left`.

    Examples:
        >>> from braincfg import init
        >>> delay = init.Arithmetic(init.Uniform("0 ms", "1 ms"), "+", "500 us")
        >>> delay == init.Uniform("0 ms", "1 ms") + "500 us"
        True
        >>> bool(delay(100, seed=1).mantissa.min() >= 0.5)
        True
    """

    def __init__(self, left: ValueLike, op: str, right: ValueLike) -> None:
        self.left, self.right = as_initialization("left", left), as_initialization("right", right)
        self.operands = self.left, self.right
        self.op = checks.choice("op", op, list(_OPERATORS))
        if op == "/" and _is_zero(self.right):
            raise InvalidValueError("Cannot divide by zero.")
        if self.left.unit is not None and self.right.unit is not None:
            self.unit = self._units(self.left.unit, self.right.unit)[0]

    def _units(self, left: Unit, right: Unit) -> tuple[Unit, list[float]]:
        """Return the unit of the result, and the factors to multiply the two sides by before the operation."""
        if self.op in "+-":
            return shared_unit(self.operands, (left, right), f"Each side of {self.op!r}")
        if right.is_unitless:
            return left, [1.0, 1.0]
        unit = _OPERATORS[self.op](left, right)
        return (u.UNITLESS, [unit.magnitude, 1.0]) if is_ratio(unit) else (unit, [1.0, 1.0])

    @constant_property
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

    def _marginal_law(self) -> Marginal | None:
        is_right_random = self.right.constant is None
        constant = (self.left if is_right_random else self.right).constant
        law = marginal(self.right if is_right_random else self.left)
        if constant is None or law is None or (self.op == "/" and is_right_random):
            return None
        factors = self._units(self.left.unit, self.right.unit)[1]
        law, number = law.moved(factors[is_right_random]), float(constant.data) * factors[not is_right_random]
        if self.op in "*/":
            return law.moved(number if self.op == "*" else 1 / number)
        if self.op == "+":
            return law.moved(1, number)
        return law.moved(-1, number) if is_right_random else law.moved(1, -number)

    def __repr__(self) -> str:
        if type(self) is not Arithmetic or self.constant is not None:
            return super().__repr__()
        return f"({show(self._arguments['left'])} {self.op} {show(self._arguments['right'])})"


def _bound_in(unit: Unit, name: str, bound: QuantityLike) -> Real:
    value = as_scalar(name, bound, finite=False)
    return (value.in_radians() if unit.is_unitless else value).to(unit, name)


def _clip(base: Partial, low: Real | None, high: Real | None, at: Synapses) -> jax.Array:
    return jnp.clip(base(at), low, high)


class Clipped(Initialization):
    """An initialiser whose values beyond a bound are moved onto that bound. `Initialization.clip` returns one.

    The values pile up on the bounds. To redraw them instead, use `TruncatedNormal`.

    Args:
        base_dist: The initialiser whose values are clipped.
        min_val: The lower bound, or None for no bound.
        max_val: The upper bound, or None for no bound.

    Examples:
        >>> from braincfg import init
        >>> values = init.Clipped(init.Normal(0, 10), -1, 1)(100, seed=1)
        >>> float(values.min()), float(values.max())
        (-1.0, 1.0)
    """

    def __init__(
        self, base_dist: ValueLike, min_val: QuantityLike | None = None, max_val: QuantityLike | None = None
    ) -> None:
        self.base_dist = as_initialization("base_dist", base_dist)
        self.operands = (self.base_dist,)
        self.min_val, self.max_val, self.unit = min_val, max_val, self.base_dist.unit
        if self.unit is not None:
            self.bounds(self.unit)

    def bounds(self, unit: Unit) -> tuple[Real | None, Real | None]:
        """The two bounds in `unit`, or None for a missing one."""
        low, high = (
            None if bound is None else _bound_in(unit, name, bound)
            for name, bound in (("min_val", self.min_val), ("max_val", self.max_val))
        )
        if isinstance(low, float) and isinstance(high, float) and low > high:
            raise InvalidValueError(f"min_val={show(self.min_val)} exceeds max_val={show(self.max_val)}.")
        return low, high

    def kernel(self, context: Context) -> Kernel:
        base = self.base_dist.kernel(context)
        return Kernel(Partial(_clip, base.draw, *map(real, self.bounds(base.unit))), base.unit)

    def _marginal_law(self) -> Marginal | None:
        if (law := marginal(self.base_dist)) is None:
            return None
        low, high = self.bounds(self.unit)
        low, high = -math.inf if low is None else float(low), math.inf if high is None else float(high)
        ends = np.clip([law.low, law.high], low, high)
        return Marginal(lambda x: np.where(x < low, 0, np.where(x >= high, 1, law.cdf(x))), law.size, *ends)


class Compose(Initialization):
    """An initialiser whose values pass through functions, one after another. `Initialization.apply` returns one.

    A function may look at every value, for example to normalise them. So within a rule a window costs as much as the
    whole network, and the rule has no static form for `jax.jit`. Arithmetic and `clip` have neither drawback.

    Args:
        *inits: An initialiser, and then the functions. Each takes all the values so far, with their unit, and returns
            new ones of the same shape.

    Examples:
        >>> from braincfg import init
        >>> init.Compose(init.Constant(-2), abs, lambda values: values / values.sum())(4).tolist()
        [0.25, 0.25, 0.25, 0.25]
    """

    needs_order = True

    def __init__(self, *inits: ValueLike) -> None:
        if not inits:
            raise InvalidValueError("Give an initialiser, and then the functions to apply to its values.")
        self.first = as_initialization("The first argument", inits[0])
        self.operands = (self.first,)
        self.functions: tuple[Any, ...] = inits[1:]
        for function in self.functions:
            if is_profile(function):
                raise InvalidTypeError(
                    f"{function!r} is a function of distance, not of the values. Write initialiser * profile."
                )
            if isinstance(function, Initialization) or not callable(function):
                raise InvalidTypeError(
                    f"Only functions of the values can follow the first initialiser, but got {function!r}. To "
                    "combine two initialisers, use + - * / or Mixture."
                )

    def kernel(self, context: Context) -> Kernel:
        shape = context.full_shape(self)
        drawn, unit = context.draw_all(self.first)
        values = Values(jnp.asarray(drawn), unit).quantity
        for function in self.functions:
            values = function(values)
        return kernel_of_result(self, values, shape)
