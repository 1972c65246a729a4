"""Expressions as text: `parse` reads one, and `written` writes what `parse` reads back.

The syntax is a small part of Python's, and nothing is run as Python.
"""

from __future__ import annotations

import ast
import math
import operator
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import brainunit as u
import numpy as np

from braincfg.conn.base import Connectivity
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, UnitError, suggest
from braincfg.core.units import as_values, format_quantity, parse_quantity
from braincfg.csa.integers import IntervalSet
from braincfg.csa.moves import Move
from braincfg.csa.terms import Term, replaceable_seeds, without_outer_brackets

_BINARY = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
}
_UNARY: dict[type, Callable] = {ast.USub: operator.neg, ast.Invert: operator.invert}

WORDS: dict[str, Any] = {"range": range, "inf": math.inf}
"""What a text may name. The algebra's functions lie above this module, so the package's ``__init__`` adds them."""


class _UnknownNameError(InvalidValueError):
    """A name that is neither in `where` nor a word. A text with one may still be a quantity, such as "ms"."""


class _Reader:
    def __init__(self, where: Mapping[str, object]) -> None:
        self._where = where
        self._known: dict[str, object] = {}
        self._resolving: list[str] = []

    def read(self, text: str) -> object:
        return self._value(ast.parse(" ".join(text.split()), mode="eval").body)

    def _named(self, name: str) -> Any:
        if name not in self._where:
            if name not in WORDS:
                raise _UnknownNameError(f"the name {name!r} is unknown.{suggest(name, [*self._where, *WORDS])}")
            return WORDS[name]
        if name in self._resolving:
            raise InvalidValueError(f"{name!r} is defined by itself: {' -> '.join([*self._resolving, name])}.")
        if name not in self._known:
            self._resolving.append(name)
            self._known[name] = self._meaning(name, self._where[name])
            self._resolving.pop()
        return self._known[name]

    def _meaning(self, name: str, given: object) -> object:
        if isinstance(given, Mapping):
            return as_values(f"where.{name}", given).quantity
        if not isinstance(given, str):
            return given
        try:
            return self.read(given)
        except (SyntaxError, _UnknownNameError) as error:
            try:
                return parse_quantity(given)
            except UnitError:
                raise InvalidValueError(f"in where.{name}, {given!r:.200}, {_cause(error)}") from None

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(str(text)):
                return parse_quantity(text)
            case ast.Constant(int() | float() | None):
                return node.value
            case ast.Name(name):
                return self._named(name)
            case ast.Tuple(entries) | ast.List(entries):
                return (tuple if isinstance(node, ast.Tuple) else list)(map(self._value, entries))
            case ast.Attribute(inner, "T"):
                return WORDS["transpose"] * self._value(inner)
            case ast.UnaryOp(op, operand) if type(op) in _UNARY:
                return _UNARY[type(op)](self._value(operand))
            case ast.BinOp(left, op, right) if type(op) in _BINARY:
                return _calculated(op, self._value(left), self._value(right))
            case ast.Call(ast.Name(name), args, keywords) if all(each.arg for each in keywords):
                function = self._named(name)
                if name in self._where or isinstance(function, Connectivity):
                    raise InvalidValueError(f"{name} is not a function.")
                arguments = [self._value(each) for each in args]
                return function(*arguments, **{str(each.arg): self._value(each.value) for each in keywords})
        raise InvalidValueError(
            f"{ast.unparse(node)!r:.80} is not allowed. An expression has numbers, quoted quantities, names, lists, "
            "operators and calls of the functions of braincfg.csa."
        )


def _calculated(op: ast.operator, left: Any, right: Any) -> object:
    kinds = {type(left), type(right)}
    if kinds <= {int, list, tuple} and kinds != {int}:
        raise InvalidValueError("a list takes no arithmetic. Make it a set with cset(...) or IntervalSet(...).")
    if isinstance(op, ast.Pow) and kinds == {int}:
        math.pow(left, right)  # overflows at once where the exact power would take hours
    return _BINARY[type(op)](left, right)


def _cause(error: Exception) -> str:
    if isinstance(error, SyntaxError):
        return f"{error.msg} at character {error.offset}. A quantity needs quotes, as in disc('0.1 mm')."
    return str(error) if isinstance(error, BraincfgError) else f"{error}."


def parse(text: str, where: Mapping[str, object] | None) -> object:
    if not isinstance(where, Mapping | None):
        raise InvalidTypeError(f"where must map names to their meanings, but got {where!r:.80}.")
    try:
        return _Reader(where or {}).read(text)
    except (SyntaxError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
        kind = UnitError if isinstance(error, UnitError) else InvalidValueError
        raise kind(f"Cannot read {text!r:.200}: {_cause(error)}") from None


def written(root: Term) -> tuple[str, dict[str, object]]:
    """The text of `root`, and what the names in it stand for.

    A value that text cannot hold, such as an array or a rule, gets a name. So does a random part that is used twice,
    since it must stay one draw.
    """
    uses = Counter(id(child) for each in root.walk() for child in each.children())
    names: dict[int, str] = {}
    where: dict[str, object] = {}

    def named(value: object, meaning: object) -> str:
        name = names[id(value)] = f"x{len(where) + 1}"
        where[name] = meaning
        return name

    def spell(value: object) -> str:
        if id(value) in names:
            return names[id(value)]
        if isinstance(value, Term):
            text = value.text(spell)
            is_shared_draw = uses[id(value)] > 1 and replaceable_seeds(value)
            return named(value, without_outer_brackets(text)) if is_shared_draw else text
        if isinstance(value, IntervalSet):
            return value.text()
        if isinstance(value, u.Quantity) and not value.ndim:
            return repr(format_quantity(value))
        if value is None or isinstance(value, int | float | np.generic | Move):
            return repr(value.item() if isinstance(value, np.generic) else value)
        return named(value, value)

    return without_outer_brackets(spell(root)), where
