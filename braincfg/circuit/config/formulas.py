"""Formulas such as ``= round(20683 * n_scale)``: arithmetic on a circuit's parameters, without `eval`."""

from __future__ import annotations

import ast
import functools
import keyword
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeGuard

import brainunit as u

from braincfg.circuit.config.nodes import MOST_DEPTH, Budget, Node
from braincfg.core.errors import BraincfgError, InvalidValueError, UnitError, suggest
from braincfg.core.units import angle_power, as_scalar, format_quantity, is_ratio, parse_quantity, product, quotient

_LONGEST = 500
_LARGEST_INTEGER = 2**64
_CONSTANTS = {"null": None, "true": True, "false": False, "pi": math.pi, "inf": math.inf}
_FUNCTIONS: dict[str, Callable] = {
    "abs": abs, "ceil": math.ceil, "exp": math.exp, "floor": math.floor, "log": math.log, "log1p": math.log1p,
    "max": max, "min": min, "round": lambda value: round(value), "sqrt": math.sqrt,
}  # fmt: skip
_TAKE_UNITS = ("abs", "max", "min")


def _power(base: float, exponent: float) -> float:
    """Raise to a power. Whole numbers give a whole number, since a rule reads 1 as a count and 1.0 as a share."""
    rounded = math.pow(base, exponent)
    is_whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return base**exponent if is_whole and abs(rounded) < _LARGEST_INTEGER else rounded


_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: _power, ast.USub: operator.neg,
    ast.UAdd: operator.pos, ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
    ast.Eq: operator.eq, ast.NotEq: operator.ne,
}  # fmt: skip
_SCALINGS: dict[Callable, Callable] = {operator.mul: product, operator.truediv: quotient}
_NEED_ONE_UNIT = (ast.Add, ast.Sub, ast.FloorDiv, ast.Mod, ast.cmpop)
_RESERVED = set(keyword.kwlist) - {"if", "else", "and", "or", "not", "True", "False", "None"}
_VERBATIM = ("_target_", "path")


def is_formula(value: object) -> TypeGuard[str]:
    return isinstance(value, str) and value.startswith("=")


def names_in(value: object) -> set[str]:
    """Every word in the formulas anywhere within `value`."""
    if isinstance(value, Mapping | list):
        entries = value.values() if isinstance(value, Mapping) else value
        return set().union(*(names_in(entry) for entry in entries if not isinstance(entry, int | float)))
    return set(re.findall(r"\w+", value)) if is_formula(value) else set()


class Scope:
    """The names that formulas may use: the keys of `sections`. A name's own formula is worked out when first needed."""

    def __init__(
        self, sections: Sequence[Node], budget: Budget, outer: Scope | None = None, *, verbatim: bool = False
    ) -> None:
        self._budget, self._outer, self._verbatim = budget, outer, verbatim
        entries = [(name, value, section.at(name)) for section in sections for name, value in section.items()]
        # Python's parser normalises names, which turns the micro sign into a Greek mu.
        self._written = {unicodedata.normalize("NFKC", name): (value, path) for name, value, path in entries}
        self._ends: dict[str, str] = {}
        self._known: dict[str, object] = {}
        self._pending: list[str] = []

    def between(self, pre: str, post: str, sections: Sequence[Node]) -> Scope:
        """The scope of a table's cell. `pre` and `post` are names, even if they look like formulas or quantities."""
        inner = Scope(sections, self._budget, self)
        inner._ends = {"pre": pre, "post": post}
        inner._known |= inner._ends
        return inner

    def evaluate(self, value: object, path: str) -> Any:
        """`value` with every formula in it worked out."""
        if isinstance(value, Mapping):
            node = Node(getattr(value, "path", path))
            self._budget.spend(path, len(value))
            for key, entry in value.items():
                node[key] = entry if key in _VERBATIM else self.evaluate(entry, node.at(key))
            return node
        if isinstance(value, list):
            self._budget.spend(path, len(value))
            return [
                entry if type(entry) in (int, float) else self.evaluate(entry, f"{path}.{index}")
                for index, entry in enumerate(value)
            ]
        if self._verbatim or not is_formula(value):
            return value
        try:
            tree, size = _parse(value[1:].strip())
            result = self._compute(tree)
        except _FormulaError as error:
            raise InvalidValueError(f"{path}: cannot work out {value!r:.120}: {error}") from None
        self._budget.spend(path, 1 + size // 10)
        # A mapping or a list is counted and copied like one that was written here.
        return self.evaluate(result, path) if isinstance(result, Mapping | list) else result

    def _look_up(self, name: str, seen: tuple[str, ...] = ()) -> object:
        if name not in self._known and name in self._written:
            if name in self._pending or len(self._pending) > MOST_DEPTH:
                raise _FormulaError(f"{name} depends on itself, or on too long a chain of others.")
            self._pending.append(name)
            self._known[name] = self.evaluate(*self._written[name])
            self._pending.pop()
        if name in self._known:
            return self._known[name]
        seen = (*seen, *self._written, *self._known)
        if self._outer is not None:
            return self._outer._look_up(name, seen)
        if name not in _CONSTANTS:
            raise _FormulaError(f"there is no parameter {name!r}.{suggest(name, seen)}")
        return _CONSTANTS[name]

    def _compute(self, tree: ast.expr) -> object:
        match tree:
            case ast.Constant(value) if value is None or isinstance(value, int | float | str):
                return value
            case ast.Name(name):
                return self._look_up(name)
            case ast.IfExp(test, body, orelse):
                return self._compute(body if self._compute(test) else orelse)
            case ast.BoolOp(op, values):
                return (all if isinstance(op, ast.And) else any)(self._compute(value) for value in values)
            case ast.UnaryOp(ast.Not(), operand):
                return not self._compute(operand)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _apply(_OPERATORS[type(op)], [self._compute(operand)])
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
                operands = [self._compute(left), self._compute(right)]
                function = _OPERATORS[type(op)]
                if isinstance(op, ast.Eq | ast.NotEq):
                    if any(isinstance(side, ast.Name) and side.id in self._ends for side in (left, right)):
                        return function(*map(str, operands))
                    if not all(map(_is_number, operands)):
                        return function(*operands)
                return _apply(function, operands, alike=isinstance(op, _NEED_ONE_UNIT), plain=function is _power)
            case ast.Subscript(container, key):
                return _entry(self._compute(container), self._compute(key))
            case ast.Attribute(container, attribute):
                return _entry(self._compute(container), attribute)
            case ast.Call(ast.Name(name), arguments, []):
                if name not in _FUNCTIONS:
                    raise _FormulaError(f"{name} is none of {', '.join(_FUNCTIONS)}.{suggest(name, _FUNCTIONS)}")
                operands = [self._compute(argument) for argument in arguments]
                return _apply(_FUNCTIONS[name], operands, alike=True, plain=name not in _TAKE_UNITS)
        raise _FormulaError(f"{ast.unparse(tree)!r:.80} is not allowed in a formula.")


class _FormulaError(Exception):
    """An error in a formula. `Scope.evaluate` adds the formula's place in the config."""


@functools.lru_cache(maxsize=1024)
def _parse(text: str) -> tuple[ast.expr, int]:
    if len(text) > _LONGEST:
        raise _FormulaError(f"it exceeds the limit of {_LONGEST} characters.")
    try:
        tree = ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        if reserved := _RESERVED.intersection(re.findall(r"\w+", text)):
            raise _FormulaError(f"{min(reserved)!r} is reserved in formulas. Name a parameter otherwise.") from None
        raise _FormulaError("it is not arithmetic. Put a quantity in quotes, as in = 2 * '1.5 ms'.") from None
    return tree, sum(isinstance(each, ast.expr) for each in ast.walk(tree))


def _entry(container: object, key: object) -> object:
    if isinstance(container, Mapping) and isinstance(key, str) and key in container:
        return container[key]
    if isinstance(container, list) and isinstance(key, int) and -len(container) <= key < len(container):
        return container[key]
    near = suggest(key, container) if isinstance(container, Mapping) else ""
    raise _FormulaError(f"{container!r:.60} has no entry {key!r}.{near}")


_quantity = functools.lru_cache(maxsize=1024)(parse_quantity)


def _is_number(value: object) -> bool:
    try:
        return isinstance(value, int | float) or (isinstance(value, str) and _quantity(value) is not None)
    except UnitError:
        return False


def _apply(function: Callable, operands: list[object], *, alike: bool = False, plain: bool = False) -> float | str:
    """Apply `function` to numbers, and to quantities written as text.

    With `alike`, the operands are converted to one unit first. With `plain`, they must have no unit.
    """
    try:
        if not all(isinstance(each, int | float | str) for each in operands):
            raise _FormulaError(f"arithmetic needs numbers or quantities, but got {operands!r:.80}.")
        numbers = [_quantity(each) if isinstance(each, str) else each for each in operands]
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
        raise _FormulaError(f"{str(error).rstrip('.')}.") from None
