"""Arithmetic on single values: Python's numbers, and quantities written as text."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable

import brainunit as u

from braincfg.core.errors import BraincfgError, UnitError
from braincfg.core.units import angle_power, as_scalar, format_quantity, is_ratio, parse_quantity, product, quotient

_LARGEST_INTEGER = 2**64


class FormulaError(Exception):
    """An error in a formula. Whoever asked for the formula's value adds where it was written."""


def _power(base: float, exponent: float) -> float:
    """Raise to a power. Whole numbers give a whole number, since a rule reads 1 as a count and 1.0 as a share."""
    rounded = math.pow(base, exponent)
    is_whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return base**exponent if is_whole and abs(rounded) < _LARGEST_INTEGER else rounded


# Operations go by NumPy's names.
OPERATIONS: dict[str, Callable] = {
    "add": operator.add, "subtract": operator.sub, "multiply": operator.mul, "divide": operator.truediv,
    "floor_divide": operator.floordiv, "mod": operator.mod, "power": _power, "negative": operator.neg,
    "positive": operator.pos, "less": operator.lt, "less_equal": operator.le, "greater": operator.gt,
    "greater_equal": operator.ge, "equal": operator.eq, "not_equal": operator.ne, "abs": abs, "ceil": math.ceil,
    "exp": math.exp, "floor": math.floor, "log": math.log, "log1p": math.log1p, "maximum": max, "minimum": min,
    "rint": lambda value: round(value), "sqrt": math.sqrt,
}  # fmt: skip
COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
NEED_ONE_UNIT = ("add", "subtract", "floor_divide", "mod", "abs", "maximum", "minimum", *COMPARISONS)
NEED_NO_UNIT = ("power", "ceil", "exp", "floor", "log", "log1p", "rint", "sqrt")
_SCALINGS: dict[Callable, Callable] = {operator.mul: product, operator.truediv: quotient}

quantity_of = functools.lru_cache(maxsize=1024)(parse_quantity)


def is_number(value: object) -> bool:
    try:
        return isinstance(value, int | float) or (isinstance(value, str) and quantity_of(value) is not None)
    except UnitError:
        return False


def operate(operation: str, operands: list[object]) -> float | str:
    """Apply one of `OPERATIONS` to numbers, and to quantities written as text."""
    function, alike, plain = OPERATIONS[operation], operation in NEED_ONE_UNIT, operation in NEED_NO_UNIT
    try:
        if not all(isinstance(each, int | float | str) for each in operands):
            raise FormulaError(f"arithmetic needs numbers or quantities, but got {operands!r:.80}.")
        numbers = [quantity_of(each) if isinstance(each, str) else each for each in operands]
        units = [each.unit for each in numbers if isinstance(each, u.Quantity)]
        if units and (alike or plain):
            unit = u.UNITLESS if plain else units[0]
            result = function(*(as_scalar("An operand", each, finite=False).to(unit, "An operand") for each in numbers))
            has_no_unit = isinstance(result, bool) or function is operator.floordiv
            result = result if has_no_unit else u.Quantity(result, unit=unit)
        elif function in _SCALINGS and any(map(angle_power, units)):  # brainunit would give plain radians
            result = _SCALINGS[function](*(as_scalar("An operand", each) for each in numbers)).quantity
        else:
            result = function(*numbers)
        if isinstance(result, u.Quantity):
            value = as_scalar("The result", result)
            return float(value.data) if is_ratio(value.unit) else format_quantity(value.quantity)
        if isinstance(result, int) and abs(result) > _LARGEST_INTEGER:
            raise OverflowError("the result is too large")
        return result if isinstance(result, int) else float(result)
    except (BraincfgError, ArithmeticError, TypeError, ValueError) as error:
        raise FormulaError(f"{str(error).rstrip('.')}.") from None
