"""Parsing a formula, and walking its tree."""

from __future__ import annotations

import ast
import functools
import keyword
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from braincfg.core.errors import suggest
from braincfg.core.formulas import arrays, scalars
from braincfg.core.formulas.arrays import Varying
from braincfg.core.formulas.scalars import FormulaError, is_number

CONSTANTS = {"null": None, "true": True, "false": False, "pi": math.pi, "inf": math.inf}
_LONGEST = 500
_FUNCTIONS = {
    "abs": "abs", "acos": "arccos", "asin": "arcsin", "atan": "arctan", "atan2": "arctan2", "ceil": "ceil",
    "clip": "clip", "cos": "cos", "exp": "exp", "floor": "floor", "log": "log", "log1p": "log1p", "max": "maximum",
    "min": "minimum", "round": "rint", "sin": "sin", "sqrt": "sqrt", "tan": "tan", "tanh": "tanh",
}  # fmt: skip
_OPERATORS: dict[type, str] = {
    ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide", ast.FloorDiv: "floor_divide",
    ast.Mod: "mod", ast.Pow: "power", ast.USub: "negative", ast.UAdd: "positive", ast.Lt: "less",
    ast.LtE: "less_equal", ast.Gt: "greater", ast.GtE: "greater_equal", ast.Eq: "equal", ast.NotEq: "not_equal",
}  # fmt: skip
_INSTEAD: dict[type, str] = {
    ast.BitXor: " Write ** for a power.", ast.BitAnd: " Write 'and' for &.", ast.BitOr: " Write 'or' for |.",
    ast.Invert: " Write 'not' for ~.",
}  # fmt: skip
_RESERVED = set(keyword.kwlist) - {"if", "else", "and", "or", "not", "True", "False", "None"}


@dataclass(frozen=True)
class Interpreter:
    """Works out formulas.

    Attributes:
        look_up: Gives the value of a name, or raises a `FormulaError`.
        literal: The names whose values are compared as text, even if they look like numbers.
        sides: For ``pre`` and ``post`` in a formula of a pair, the function that gives an attribute.
        raises_units: Whether a power or a root of a quantity is allowed, as in ``sigma ** 2``.
    """

    look_up: Callable[[str], object]
    literal: Collection[str] = ()
    sides: Mapping[str, Callable[[str], Varying]] = field(default_factory=dict)
    raises_units: bool = False

    def compute(self, tree: ast.expr) -> object:
        """The value of a parsed formula. It is a `Varying` if it differs between neurons or pairs."""
        match tree:
            case ast.Constant(value) if value is None or isinstance(value, int | float | str):
                return value
            case ast.Name(name):
                return self.look_up(name)
            case ast.IfExp(test, body, orelse):
                if isinstance(holds := _truth(self.compute(test)), Varying):
                    return arrays.either(holds, self.compute(body), self.compute(orelse))
                return self.compute(body if holds else orelse)
            case ast.BoolOp(op, values):
                return _joined(map(self.compute, values), needs_all=isinstance(op, ast.And))
            case ast.UnaryOp(ast.Not(), operand):
                return _negated(self.compute(operand))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return self._operate(_OPERATORS[type(op)], [self.compute(operand)])
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return self._operate(_OPERATORS[type(op)], [self.compute(left), self.compute(right)])
            case ast.Compare(left, [ast.In() | ast.NotIn() as op], [ast.List(listed) | ast.Tuple(listed)]):
                own = left, self.compute(left)
                tests = (self._compare("equal", own, (each, self.compute(each))) for each in listed)
                is_listed = _joined(tests, needs_all=False)
                return is_listed if isinstance(op, ast.In) else _negated(is_listed)
            case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
                return _joined(self._chain(left, ops, others), needs_all=True)
            case ast.Attribute(ast.Name(side), name) | ast.Subscript(ast.Name(side), ast.Constant(str(name))) if (
                side in self.sides
            ):
                return self.sides[side](name)
            case ast.Subscript(container, key):
                return _entry(self.compute(container), self.compute(key))
            case ast.Attribute(container, attribute):
                return _entry(self.compute(container), attribute)
            case ast.Call(ast.Name(name), arguments, []):
                if name not in _FUNCTIONS:
                    raise FormulaError(f"{name} is none of {', '.join(_FUNCTIONS)}.{suggest(name, _FUNCTIONS)}")
                return self._operate(_FUNCTIONS[name], [self.compute(argument) for argument in arguments], name)
        advice = _INSTEAD.get(type(getattr(tree, "op", None)), "")
        raise FormulaError(f"{ast.unparse(tree)!r:.80} is not allowed in a formula.{advice}")

    def _operate(self, operation: str, operands: list[object], written: str = "") -> object:
        kinds = set(map(type, operands))
        raises_unit = self.raises_units and operation in ("power", "sqrt") and any(issubclass(k, str) for k in kinds)
        if raises_unit or operation not in scalars.OPERATIONS or Varying in kinds:
            return arrays.operate(operation, operands, written)
        return scalars.operate(operation, operands)

    def _chain(self, first: ast.expr, ops: list[ast.cmpop], others: list[ast.expr]) -> Iterator[object]:
        left = first, self.compute(first)
        for op, other in zip(ops, others, strict=True):
            right = other, self.compute(other)
            yield self._compare(_OPERATORS[type(op)], left, right)
            left = right

    def _compare(self, operation: str, *sides: tuple[ast.expr, object]) -> object:
        operands = [value for _, value in sides]
        if operation in ("equal", "not_equal") and not any(isinstance(each, Varying) for each in operands):
            if any(isinstance(tree, ast.Name) and tree.id in self.literal for tree, _ in sides):
                return scalars.OPERATIONS[operation](*map(str, operands))
            if not all(map(is_number, operands)):
                return scalars.OPERATIONS[operation](*operands)
        return self._operate(operation, operands)


def _truth(value: object) -> object:
    if isinstance(value, arrays.Choice):
        raise FormulaError("a test needs one value for each neuron, but got a list or a mapping.")
    return arrays.operate("truth", [value]) if isinstance(value, Varying) else bool(value)


def _negated(value: object) -> object:
    holds = _truth(value)
    return arrays.operate("logical_not", [holds]) if isinstance(holds, Varying) else not holds


def _joined(values: Iterable[object], *, needs_all: bool) -> object:
    """Whether all of `values` hold, or any. It stops at the first that decides for every neuron."""
    undecided = []
    for holds in map(_truth, values):
        if isinstance(holds, Varying):
            undecided.append(holds)
        elif holds != needs_all:
            return holds
    return arrays.operate("logical_and" if needs_all else "logical_or", undecided) if undecided else needs_all


@functools.lru_cache(maxsize=1024)
def parse(text: str) -> tuple[ast.expr, int]:
    """The tree of a formula, and the number of its parts."""
    if len(text) > _LONGEST:
        raise FormulaError(f"it exceeds the limit of {_LONGEST} characters.")
    try:
        tree = ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        if reserved := _RESERVED.intersection(re.findall(r"\w+", text)):
            raise FormulaError(f"{min(reserved)!r} is reserved in formulas. Name a parameter otherwise.") from None
        raise FormulaError("it is not arithmetic. Put a quantity in quotes, as in = 2 * '1.5 ms'.") from None
    return tree, sum(isinstance(each, ast.expr) for each in ast.walk(tree))


def _entry(container: object, key: object) -> object:
    if isinstance(container, arrays.Choice) or isinstance(key, Varying):
        return arrays.entry_for_each(container, key, _entry)
    if isinstance(container, Mapping) and isinstance(key, str) and key in container:
        return container[key]
    if isinstance(container, list) and isinstance(key, int) and -len(container) <= key < len(container):
        return container[key]
    near = suggest(key, container) if isinstance(container, Mapping) else ""
    raise FormulaError(f"{container!r:.60} has no entry {key!r}.{near}")
