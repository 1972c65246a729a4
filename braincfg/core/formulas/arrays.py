"""Arithmetic on values that differ between neurons or pairs. It checks their units, and builds a `Term` without any."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core.errors import BraincfgError
from braincfg.core.formulas.scalars import COMPARISONS, NEED_ONE_UNIT, FormulaError, is_number, quantity_of
from braincfg.core.types import Unit
from braincfg.core.unit_text import angle_power, format_quantity, format_unit, is_angle, is_ratio
from braincfg.core.units import Values, as_values, common_unit, conversion, product, quotient
from braincfg.kernels.terms import Term, applied, constant

_COUNTS = {"clip": (3,), "arctan2": (2,), "log": (1, 2), "maximum": range(2, 500), "minimum": range(2, 500)}
_MIRRORED = {"greater": "less", "greater_equal": "less_equal"}
_HIGHEST_POWER = 64


@dataclass(frozen=True)
class Varying:
    """A value for each neuron or each pair, in `unit`."""

    term: Term
    unit: Unit = u.UNITLESS

    def to(self, unit: Unit, name: str = "An operand") -> Term:
        """The numbers in `unit`."""
        term = applied("number", self.term) if self.term.kind == "b" else self.term
        if term.is_constant:
            return constant(Values(term.data, self.unit).to(unit, name))
        return _scaled(term, conversion(self.unit, unit, name))

    def __repr__(self) -> str:
        return "text" if self.term.kind == "U" else "a value for each neuron"


@dataclass(frozen=True)
class Choice:
    """The list or mapping that each neuron picked from a parameter, as in the first half of ``P[pre.a][post.b]``."""

    picks: Term
    entries: list[object]

    def __repr__(self) -> str:
        return "a list or a mapping for each neuron"


@contextlib.contextmanager
def _as_formula_errors() -> Iterator[None]:
    try:
        yield
    except BraincfgError as error:
        raise FormulaError(str(error)) from None


def _scaled(term: Term, factor: float) -> Term:
    return term if factor == 1 else applied("multiply", term, constant(factor))


def as_number(value: object) -> Varying:
    """Any operand of arithmetic as a `Varying`."""
    if isinstance(value, Varying) and value.term.kind != "U":
        return value
    if isinstance(value, int | float):
        return Varying(constant(value))
    if not isinstance(value, str):
        raise FormulaError(f"arithmetic needs numbers or quantities, but got {value!r:.80}.")
    with _as_formula_errors():
        data, unit = as_values("An operand", quantity_of(value))
    return Varying(constant(data), unit)


def as_parameter(value: object) -> object:
    """The value of a formula of parameters. The angle that an inverse function gives becomes plain radians."""
    return value.term.data.item() if isinstance(value, Varying) else value


def _simplest(value: Varying) -> object:
    """A constant as `scalars` has it. Radians stay a `Varying`, which fits both an angle and a plain number."""
    if not value.term.is_constant:
        return value
    if np.isnan(number := value.term.data.item()):
        raise FormulaError("math domain error.")
    if value.unit.is_unitless:
        return number if is_ratio(value.unit) else value
    return format_quantity(u.Quantity(number, unit=value.unit))


def _in_one_unit(operands: Sequence[Varying]) -> tuple[list[Term], Unit]:
    # Constants are converted rather than columns, so that a limit meets the very numbers that the user gave.
    unit = common_unit(*(Values(1.0, each.unit) for each in sorted(operands, key=lambda each: each.term.is_constant)))
    return [each.to(unit) for each in operands], unit


def _is_text(value: object) -> bool:
    return isinstance(value, Varying) and value.term.kind == "U"


def _as_text(value: object) -> Term:
    if not (isinstance(value, str) or _is_text(value)):
        raise FormulaError(f"text goes only with text, which is written in quotes, but met {value!r:.80}.")
    return value.term if isinstance(value, Varying) else constant(value)


def operate(operation: str, operands: Sequence[object], written: str = "") -> object:
    """Apply an operation, which goes by NumPy's name. `written` is its name in the formula, if it is a function."""
    if written and len(operands) not in (counts := _COUNTS.get(operation, (1,))):
        wanted = f"{counts[0]} argument{'s' * (counts[0] > 1)}{' or more' * (len(counts) > 2)}"
        raise FormulaError(f"{written} takes {wanted}, but got {len(operands)}.")
    with _as_formula_errors():
        if operation in COMPARISONS and any(map(_is_text, operands)):
            return Varying(_compared(operation, *map(_as_text, operands)))
        name = f"The argument of {written}" if written else "An operand"
        return _simplest(_on_numbers(operation, list(map(as_number, operands)), name))


def _compared(operation: str, left: Term, right: Term) -> Term:
    if operation == "not_equal":
        return applied("logical_not", _compared("equal", left, right))
    if operation == "equal" and left.side is not None and right.side is not None and left.side > right.side:
        left, right = right, left  # so that both spellings are one term
    return applied(_MIRRORED[operation], right, left) if operation in _MIRRORED else applied(operation, left, right)


def _folded(operation: str, terms: Sequence[Term]) -> Term:
    return (
        applied(operation, *terms)
        if operation == "abs"
        else functools.reduce(functools.partial(applied, operation), terms)
    )


def _on_numbers(operation: str, operands: list[Varying], name: str) -> Varying:
    first = operands[0]
    match operation:
        case "truth":
            return Varying(first.term if first.term.kind == "b" else _compared("not_equal", first.term, constant(0)))
        case "logical_not":
            return Varying(applied(operation, first.term))
        case "logical_and" | "logical_or":
            return Varying(_folded(operation, [each.term for each in operands]))
        case "positive":
            return first
        case "negative":
            return Varying(applied(operation, first.to(first.unit)), first.unit)
        case "multiply" | "divide":
            return _product(operation, *operands)
        case "power":
            return _power(first, operands[1].to(u.UNITLESS, "An exponent"))
        case "sqrt":
            base, unit = _raised(first, 0.5)
            return Varying(applied(operation, base), unit)
        case "sin" | "cos" | "tan":
            if not (first.unit.is_unitless or angle_power(first.unit) == 1):
                raise FormulaError(f"{name} must be an angle or a plain number, but is in {format_unit(first.unit)}.")
            return Varying(applied(operation, first.to(u.radian, name)))
        case "arctan2":
            return Varying(applied(operation, *_in_one_unit(operands)[0]), u.radian)
        case "clip":
            (value, low, high), unit = _in_one_unit(operands)
            if low.is_constant and high.is_constant and low.data > high.data:
                raise FormulaError("clip takes a value, the lower limit and then the upper one.")
            return Varying(applied("minimum", applied("maximum", value, low), high), unit)
    if operation in NEED_ONE_UNIT:
        terms, unit = _in_one_unit(operands)
        if operation in COMPARISONS:
            return Varying(_compared(operation, *terms))
        return Varying(_folded(operation, terms), u.UNITLESS if operation == "floor_divide" else unit)
    values = [applied(operation, each.to(u.UNITLESS, name)) for each in operands]  # a logarithm may have a base
    return Varying(_folded("divide", values), u.radian if operation.startswith("arc") else u.UNITLESS)


def _product(operation: str, left: Varying, right: Varying) -> Varying:
    terms, units = [each.to(each.unit) for each in (left, right)], [Values(1.0, each.unit) for each in (left, right)]
    if is_angle(left.unit) and is_angle(right.unit) and (left.unit.is_unitless or right.unit.is_unitless):
        units = [each.in_radians() for each in units]  # brainunit takes radians for no unit, so degrees would stay
    factor, unit = (product if operation == "multiply" else quotient)(*units)
    return Varying(_scaled(applied(operation, *terms), float(factor)), unit)


def _raised(base: Varying, exponent: float) -> tuple[Term, Unit]:
    """The numbers of `base`, and the unit of their power."""
    if base.unit.is_unitless or not exponent:
        return base.to(base.unit), u.UNITLESS
    if not abs(exponent) <= _HIGHEST_POWER:
        raise FormulaError(f"a quantity cannot be raised to the power {exponent}.")
    return base.to(base.unit), base.unit ** (int(exponent) if exponent.is_integer() else exponent)


def _power(base: Varying, exponent: Term) -> Varying:
    if not exponent.is_constant:
        return Varying(applied("power", base.to(u.UNITLESS, "The base of a power that varies"), exponent))
    numbers, unit = _raised(base, float(exponent.data))
    return Varying(applied("power", numbers, exponent), unit)


def _has_unit(value: object) -> bool:
    return is_number(value) and not as_number(value).unit.is_unitless


def _alternatives(values: Sequence[object]) -> tuple[list[Term], Unit]:
    """Values that stand in for one another: all text, all booleans, or all numbers in one unit."""
    are_words = all(isinstance(each, str) for each in values) and not all(map(_has_unit, values))
    if are_words or any(map(_is_text, values)):
        return list(map(_as_text, values)), u.UNITLESS
    numbers = list(map(as_number, values))
    if all(each.term.kind == "b" for each in numbers):
        return [each.term for each in numbers], u.UNITLESS
    with _as_formula_errors():
        return _in_one_unit(numbers)


def _not_text_of_pairs(term: Term, parts: Sequence[Term]) -> Term:
    if term.operation and any(each.kind == "U" for each in parts):
        raise FormulaError("text can be chosen by one neuron, but not by both of a pair.")
    return term


def either(holds: Varying, chosen: object, otherwise: object) -> Varying:
    """``chosen if holds else otherwise``."""
    terms, unit = _alternatives([chosen, otherwise])
    return Varying(_not_text_of_pairs(applied("where", holds.term, *terms), terms), unit)


def entry_for_each(container: object, key: object, entry: Callable[[object, object], object]) -> Varying | Choice:
    """``container[key]``, where each neuron has its own key or its own container. `entry` looks up one."""
    rows = container if isinstance(container, Choice) else Choice(constant(0), [container])
    keys: list[Any] = [key]
    picks = constant(0)
    if isinstance(key, Varying):
        if key.term.operation or not key.unit.is_unitless:
            raise FormulaError("a key in square brackets must be text or a whole number, and depend on one neuron.")
        distinct, places = np.unique(key.term.data, return_inverse=True)
        keys = [int(each) if isinstance(each, float) and each.is_integer() else each for each in distinct.tolist()]
        picks = Term(places, key.term.side)
    found = [entry(row, each) for row in rows.entries for each in keys]
    if any(isinstance(each, list | dict) for each in found):
        place = applied("add", applied("multiply", rows.picks, constant(len(keys))), picks)
        if place.operation:
            raise FormulaError("a table can be looked up once by each neuron of a pair. Put the other keys first.")
        return Choice(place, found)
    terms, unit = _alternatives(found or [0])
    table = Term(
        np.array([each.data for each in terms]).reshape(len(rows.entries) or 1, -1) if found else np.zeros((1, 1))
    )
    if {rows.picks.side, picks.side} >= {0, 1}:
        table = applied("number", table) if table.kind == "b" else table
        return Varying(_not_text_of_pairs(applied("look_up", table, rows.picks, picks), terms), unit)
    side = picks.side if rows.picks.side is None else rows.picks.side
    return Varying(Term(np.asarray(table.data[rows.picks.data, picks.data]), side), unit)
