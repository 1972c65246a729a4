"""Arithmetic on single values: Python's numbers, and quantities written as text."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import brainunit as u

from braincfg.core.errors import BraincfgError, UnitError
from braincfg.core.types import Unit
from braincfg.core.unit_text import angle_power, format_number, is_ratio, number_and_unit, parse_quantity, remembered
from braincfg.core.units import Values, as_scalar, product, quotient

_LARGEST_INTEGER = 2**64
_NUMBERS = frozenset((int, float))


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
    try:
        if _NUMBERS.issuperset(map(type, operands)):
            result = OPERATIONS[operation](*operands)
        elif all(isinstance(each, int | float | str) for each in operands):
            result = _with_units(operation, operands)
        else:
            raise FormulaError(f"arithmetic needs numbers or quantities, but got {operands!r:.80}.")
        if isinstance(result, Values) and not math.isfinite(result.data):
            result = u.Quantity(result.data, unit=result.unit)  # as the error will show it
        if isinstance(result, u.Quantity | Values):
            data, unit = as_scalar("The result", result)
            return float(data) if is_ratio(unit) else format_number(data, unit)
        if isinstance(result, int) and abs(result) > _LARGEST_INTEGER:
            raise OverflowError("the result is too large")
        return result if isinstance(result, int) else float(result)
    except (BraincfgError, ArithmeticError, TypeError, ValueError) as error:
        raise FormulaError(f"{str(error).rstrip('.')}.") from None


def _with_units(operation: str, operands: list) -> Any:
    """Work on the bare numbers wherever that is the same, since making a quantity takes far longer than the sum."""
    function, plain = OPERATIONS[operation], operation in NEED_NO_UNIT
    parts = [number_and_unit(each) if isinstance(each, str) else (each, None) for each in operands]
    numbers, units = [number for number, _ in parts], [unit for _, unit in parts if unit is not None]
    if not units:
        return function(*numbers)
    if plain or operation in NEED_ONE_UNIT:
        unit = u.UNITLESS if plain else units[0]
        result = function(*(as_scalar("An operand", each, finite=False).to(unit, "An operand") for each in operands))
        return result if isinstance(result, bool) or function is operator.floordiv else Values(result, unit)
    if function in _SCALINGS and any(map(angle_power, units)):  # brainunit would give plain radians
        return _SCALINGS[function](*(as_scalar("An operand", each) for each in operands)).quantity
    if (unit := _unit_of_result(function, *(unit for _, unit in parts))) is not None:
        return Values(function(*numbers), unit)
    return function(*(quantity_of(each) if isinstance(each, str) else each for each in operands))


@remembered
def _unit_of_result(function: Callable, *units: Unit | None) -> Unit | None:
    """The unit of a product, a quotient or a change of sign. It is None if the units cancel."""
    result = function(*(1.0 if unit is None else u.Quantity(1.0, unit=unit) for unit in units))
    is_kept = isinstance(result, u.Quantity) and abs(result.mantissa) == 1 and not is_ratio(result.unit)
    return result.unit if is_kept else None
