"""Reading an expression from text. The syntax is a small part of Python's, and nothing is run as Python."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Mapping
from typing import Any

from braincfg import csa
from braincfg.conn.base import Connectivity
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, UnitError, suggest
from braincfg.core.units import as_values, parse_quantity

_BINARY = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
}
_UNARY: dict[type, Any] = {ast.USub: operator.neg, ast.Invert: operator.invert}
# What a text may name. Nothing here prints, plots or sets the global seed.
_WORDS = (
    "IntervalSet", "N", "ival", "empty", "full", "oneToOne", "cross", "cset", "vset", "mask", "value", "arity",
    "partition", "random", "block", "block1", "repeat", "shift", "transpose", "fix", "disc", "rectangle", "gaussian",
    "geometry", "grid2d", "grid3d", "random2d", "random3d", "euclidMetric2d", "euclidMetric3d",
    "euclidToroidMetric2d", "euclidToroidMetric3d",
)  # fmt: skip
_NAMES: dict[str, Any] = {"range": range, "inf": math.inf} | {name: getattr(csa, name) for name in _WORDS}


class _UnknownNameError(InvalidValueError):
    pass


class _Reader:
    def __init__(self, where: Mapping[str, Any]) -> None:
        self._where = where
        self._known: dict[str, Any] = {}
        self._open: list[str] = []

    def read(self, text: str) -> Any:
        return self._value(ast.parse(" ".join(text.split()), mode="eval").body)

    def _named(self, name: str) -> Any:
        if name not in self._where:
            if name not in _NAMES:
                raise _UnknownNameError(f"the name {name!r} is unknown.{suggest(name, [*self._where, *_NAMES])}")
            return _NAMES[name]
        if name in self._open:
            raise InvalidValueError(f"{name!r} is defined by itself: {' -> '.join([*self._open, name])}.")
        if name not in self._known:
            self._open.append(name)
            self._known[name] = self._meaning(name, self._where[name])
            self._open.pop()
        return self._known[name]

    def _meaning(self, name: str, given: Any) -> Any:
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
                return csa.transpose * self._value(inner)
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


def _calculated(op: ast.operator, left: Any, right: Any) -> Any:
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


def parse(text: str, where: Mapping[str, Any] | None) -> Any:
    if not isinstance(where, Mapping | None):
        raise InvalidTypeError(f"where must map names to their meanings, but got {where!r:.80}.")
    try:
        return _Reader(where or {}).read(text)
    except (SyntaxError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
        kind = UnitError if isinstance(error, UnitError) else InvalidValueError
        raise kind(f"Cannot read {text!r:.200}: {_cause(error)}") from None
