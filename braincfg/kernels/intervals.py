"""Interval arithmetic: bounds on a `Term` over many groups of pairs at once, from the ranges of its columns.

NaN at either end means that nothing is known, and that the value may not be a number. The basic operations round
monotonically, so the same operation on the ends bounds them exactly. The others are widened by a few last digits.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from braincfg.kernels.terms import Term, function_of, in_order

_SLACK = 2.0**-50
_EXACT_AND_RISING = ("floor", "ceil", "rint", "sqrt", "number", "minimum", "maximum", "logical_and", "logical_or")
_RANGES = {
    "exp": (0, np.inf), "log": (-np.inf, np.inf), "log1p": (-np.inf, np.inf), "tanh": (-1, 1),
    "arcsin": (-np.pi / 2, np.pi / 2), "arctan": (-np.pi / 2, np.pi / 2), "arccos": (0, np.pi),
}  # fmt: skip


class Interval(NamedTuple):
    """Bounds for each group. Those of a test are booleans: whether it surely holds, and whether it may.

    `least` bounds the magnitude from below. A step half-way round a periodic box has either sign, but is not short.
    """

    low: np.ndarray
    high: np.ndarray
    least: np.ndarray | None = None


def enclosure(term: Term, given: Sequence[bytes] = ()) -> Callable[[Callable[[Term], Interval]], Interval]:
    """The function that bounds `term`, given a function that gives the range of each column and of the keys `given`."""
    steps = in_order([term], given)
    last_use = {operand.key: step.key for step in steps for operand in step.operands}

    def enclose(range_of: Callable[[Term], Interval]) -> Interval:
        known: dict[bytes, Interval] = {}
        with np.errstate(all="ignore"):
            for step in steps:
                for operand in step.operands:
                    if operand.key in given:
                        known[operand.key] = range_of(operand)
                if step.operation:
                    known[step.key] = _bounds(step.operation, *(known[each.key] for each in step.operands))
                else:
                    known[step.key] = Interval(step.data, step.data) if step.side is None else range_of(step)
                for operand in step.operands:
                    if last_use[operand.key] == step.key:
                        known.pop(operand.key, None)
        return known[term.key]

    return enclose


def _unknown_where(is_unknown: np.ndarray, bounds: Interval) -> Interval:
    if not is_unknown.any():
        return bounds
    return Interval(np.where(is_unknown, np.nan, bounds.low), np.where(is_unknown, np.nan, bounds.high))


def _finite(bounds: Interval) -> Interval:
    """Infinite ends may hide inf - inf or 0 * inf between them. This also spreads NaN from one end to the other."""
    return _unknown_where(~np.isfinite(bounds.high - bounds.low), bounds)


def _widened(bounds: Interval, lowest: float = -np.inf, highest: float = np.inf) -> Interval:
    low, high = bounds.low - np.abs(bounds.low) * _SLACK, bounds.high + np.abs(bounds.high) * _SLACK
    return _finite(Interval(np.maximum(low, lowest), np.minimum(high, highest)))


def _corners(operation: str, a: Interval, b: Interval) -> Interval:
    """Bounds on a function that is monotonic in each operand."""
    lefts, rights = ((each.low,) if each.low is each.high else each[:2] for each in (a, b))
    values = [function_of(operation)(left, right) for left in lefts for right in rights]
    return _finite(Interval(functools.reduce(np.minimum, values), functools.reduce(np.maximum, values)))


def _magnitude(a: Interval) -> Interval:
    least = np.maximum(np.maximum(a.low, -a.high), 0) if a.least is None else a.least
    return Interval(least, np.maximum(-a.low, a.high))


def _with_least(least: np.ndarray, bounds: Interval) -> Interval:
    return bounds._replace(least=np.where(np.isnan(bounds.low), np.nan, least))


def _has_zero(a: Interval) -> np.ndarray:
    return (a.low <= 0) & (a.high >= 0)


def _select(holds: np.ndarray, chosen: Interval, otherwise: Interval) -> Interval:
    return Interval(np.where(holds, chosen.low, otherwise.low), np.where(holds, chosen.high, otherwise.high))


def _between(low: float, high: float) -> Interval:
    return Interval(np.asarray(low), np.asarray(high))


def _scaled(operation: str, a: Interval, b: Interval) -> Interval:
    found = _corners(operation, a, b)
    if a.least is not None or b.least is not None:
        least = function_of(operation)(_magnitude(a).low, _magnitude(b)[operation == "divide"])
        found = _with_least(least, found)
    return _unknown_where(_has_zero(b), found) if operation == "divide" else found


def _wrapped(a: Interval, period: Interval) -> Interval:
    low, high = (function_of("wrap")(end, period.low) for end in a[:2])
    seams = np.rint(a.high / period.low) - np.rint(a.low / period.low)
    # The rounding of a long step's turns may leave a little more than half of the period.
    half = period.low / 2 + _SLACK * (period.low + np.maximum(-a.low, a.high))
    least = np.where(seams > 0, np.minimum(low, -high) * (seams == 1), np.maximum(low, -high))
    return _with_least(np.maximum(least, 0), _finite(_select(seams > 0, Interval(-half, half), Interval(low, high))))


def _remainder(a: Interval, b: Interval) -> Interval:
    is_one_turn = (b.low == b.high) & (a.low // b.low == a.high // b.low)
    whole_range = Interval(np.minimum(b.low, 0), np.maximum(b.high, 0))
    found = _select(is_one_turn, Interval(a.low % b.low, a.high % b.low), whole_range)
    return _unknown_where(_has_zero(b) | ~np.isfinite(a.high - a.low), found)


def _reaches(a: Interval, phase: float, period: float) -> np.ndarray:
    """Whether an interval may hold `phase` plus a multiple of `period`."""
    low, high = (a.low - phase) / period, (a.high - phase) / period
    slack = _SLACK * (1 + np.maximum(-low, high))
    return np.floor(high + slack) >= low - slack


def _wave(operation: str, a: Interval) -> Interval:
    crest = np.pi / 2 if operation == "sin" else 0.0
    ends = [function_of(operation)(end) for end in a[:2]]
    low = np.where(_reaches(a, crest + np.pi, 2 * np.pi), -1, np.minimum(*ends))
    high = np.where(_reaches(a, crest, 2 * np.pi), 1, np.maximum(*ends))
    return _unknown_where(np.isnan(ends[0] + ends[1]), _widened(Interval(low, high), -1, 1))


def _power(base: Interval, exponent: Interval) -> Interval:
    is_whole = (exponent.low == exponent.high) & (exponent.low % 1 == 0)
    base = _select(is_whole & (exponent.low % 2 == 0), _magnitude(base), base)
    is_undefined = ((base.low < 0) & ~is_whole) | (_has_zero(base) & (exponent.low < 0))
    return _unknown_where(is_undefined, _widened(_corners("power", base, exponent)))


def _looked_up(table: np.ndarray, rows: Interval, columns: Interval) -> Interval:
    """The entry if a group has one row and one column, and otherwise the extremes of that row, column or table."""
    row, column = (
        np.where(each.low == each.high, each.low, -1).astype(np.intp) for each in (rows, columns)
    )  # -1 is the added row or column
    ends = []
    for extreme in (np.min, np.max):
        with_rows = np.column_stack([table, extreme(table, axis=1)])
        ends.append(np.vstack([with_rows, extreme(with_rows, axis=0)])[row, column])
    return Interval(*ends)


def _either(holds: Interval, chosen: Interval, otherwise: Interval) -> Interval:
    first, second = _select(holds.low, chosen, otherwise), _select(holds.high, chosen, otherwise)
    return Interval(np.minimum(first.low, second.low), np.maximum(first.high, second.high))


def _bounds(operation: str, a: Interval, *others: Interval) -> Interval:
    function, b = function_of(operation), others[0] if others else a
    match operation:
        case "add":
            return _finite(Interval(a.low + b.low, a.high + b.high))
        case "subtract":
            return _finite(Interval(a.low - b.high, a.high - b.low))
        case "multiply" | "divide":
            return _scaled(operation, a, b)
        case "negative" | "logical_not":
            return Interval(function(a.high), function(a.low), a.least)
        case "abs" | "square":
            return Interval(*map(function, _magnitude(a)[:2]))
        case "less":
            return Interval(a.high < b.low, ~(a.low >= b.high))
        case "less_equal":
            return Interval(a.high <= b.low, ~(a.low > b.high))
        case "equal":
            return Interval((a.low == b.high) & (a.high == b.low), ~((a.low > b.high) | (a.high < b.low)))
        case "where":
            return _either(a, *others)
        case "look_up":
            return _looked_up(a.low, *others)
        case "wrap":
            return _wrapped(a, b)
        case "mod":
            return _remainder(a, b)
        case "floor_divide":
            return _unknown_where(_has_zero(b), _corners(operation, a, b))
        case "power":
            return _power(a, b)
        case "sin" | "cos":
            return _wave(operation, a)
        case "tan":
            return _unknown_where(_reaches(a, np.pi / 2, np.pi), _widened(Interval(np.tan(a.low), np.tan(a.high))))
        case "arctan2":
            return _select(_has_zero(a) & (b.low <= 0), _between(-np.pi, np.pi), _widened(_corners(operation, a, b)))
    low, high = (function(*(each[end] for each in (a, *others))) for end in (0, 1))
    if operation in _EXACT_AND_RISING:
        return _unknown_where(np.isnan(low), Interval(low, high))
    return _widened(Interval(high, low) if operation == "arccos" else Interval(low, high), *_RANGES[operation])
