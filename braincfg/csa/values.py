"""Value sets: functions from pairs to numbers, which may have a unit."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cached_property
from typing import Any

import brainunit as u
import numpy as np

from braincfg.conn.algebra.values import aligned, product, quotient
from braincfg.conn.base import Connectivity, is_factor
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.core.units import Values, as_scalar
from braincfg.csa.callables import call_on_each, numbers_of
from braincfg.csa.masks import Node
from braincfg.csa.pairs import Pairs, Window
from braincfg.csa.terms import Chance, Term, term
from braincfg.init.arithmetic import Arithmetic as InitArithmetic
from braincfg.init.base import Initialization
from braincfg.init.evaluation import Context, evaluate
from braincfg.kernels.variates import Synapses


@term
class ValueSet(Term):
    """A function from pairs to values; `vset` makes one. ``v(i, j)`` takes indices or arrays of them.

    Value sets combine with one another and with constants through ``+ - * / **`` and negation.
    """

    @property
    def domain(self) -> Window:
        """The pairs that have a value."""
        return Window()

    def support(self) -> tuple[Node, float] | None:
        """A cheap mask outside which the value is 0, and about the mean value inside it."""
        return None

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        raise InvalidTypeError("Make a value set with vset(...).")

    def at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        """The values of pairs in any order."""
        return Values(np.empty(0)) if not len(pre) and self.calls_functions else self._at(pre, post)

    def __call__(self, i: Any, j: Any) -> Any:
        pre, post = np.broadcast_arrays(i, j)
        data, unit = self.at(checks.indices("i", pre.ravel()), checks.indices("j", post.ravel()))
        data = np.broadcast_to(data, pre.size).reshape(pre.shape)
        return Values(data if pre.shape else data.item(), unit).quantity

    def _combined(self, symbol: str, other: Any, *, reflected: bool = False) -> Any:
        is_operand = isinstance(other, ValueSet | Initialization | u.Quantity) or is_factor(other)
        if not is_operand and (not callable(other) or isinstance(other, Connectivity)):
            return NotImplemented
        return arithmetic(other, symbol, self) if reflected else arithmetic(self, symbol, other)

    def __add__(self, other: Any) -> ValueSet:
        return self._combined("+", other)

    def __radd__(self, other: Any) -> ValueSet:
        return self._combined("+", other, reflected=True)

    def __sub__(self, other: Any) -> ValueSet:
        return self._combined("-", other)

    def __rsub__(self, other: Any) -> ValueSet:
        return self._combined("-", other, reflected=True)

    def __mul__(self, other: Any) -> ValueSet:
        return self._combined("*", other)

    def __rmul__(self, other: Any) -> ValueSet:
        return self._combined("*", other, reflected=True)

    def __truediv__(self, other: Any) -> ValueSet:
        return self._combined("/", other)

    def __rtruediv__(self, other: Any) -> ValueSet:
        return self._combined("/", other, reflected=True)

    def __pow__(self, other: Any) -> ValueSet:
        return self._combined("**", other)

    def __rpow__(self, other: Any) -> ValueSet:
        return self._combined("**", other, reflected=True)

    def __neg__(self) -> ValueSet:
        return arithmetic(-1, "*", self)


@term
class Constant(ValueSet):
    value: Values

    def text(self, spell: Callable[[Any], str]) -> str:
        return f"vset({spell(self.value.quantity)})"

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        return self.value


@term
class Function(ValueSet):
    function: Callable[..., Any]

    pattern = "vset({function})"

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        return call_on_each(self.function, [pre.astype(np.int64), post.astype(np.int64)])


@term
class Table(ValueSet):
    """The entries of a (source, target) matrix."""

    matrix: Values

    def text(self, spell: Callable[[Any], str]) -> str:
        return f"vset({spell(self.matrix.quantity)})"

    @property
    def domain(self) -> Window:
        return Window(*map(range, self.matrix.data.shape))

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        if not self.domain.has(pre, post).all():
            raise InvalidValueError(
                f"A connection lies outside the matrix of values of shape {self.matrix.data.shape}."
            )
        return self.matrix.take((pre, post))


@term
class Variates(ValueSet):
    """One draw of an initialiser for each pair."""

    initialiser: Initialization
    chance: Chance

    pattern = "vset({initialiser}{seed})"

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        kernel = self.initialiser.kernel(Context(self.chance.key("values")))
        return evaluate(kernel, Synapses(pre, post, np.zeros(len(pre), np.uint32)))


def _power(base: Values, exponent: Values) -> Values:
    power = exponent.to(u.UNITLESS, "An exponent")
    if not base.unit.is_unitless and not exponent.is_constant:
        raise UnitError("A value set with a unit can only be raised to a constant power.")
    stays_whole = exponent.is_constant and power >= 0
    data = np.power(base.data, power) if stays_whole else np.float_power(base.data, power)
    return Values(data, base.unit if base.unit.is_unitless else base.unit ** float(power))


def apply(left: Values, symbol: str, right: Values) -> Values:
    """Whole numbers stay whole, unless they would overflow."""
    if all(np.asarray(each.data).dtype.kind in "iu" for each in (left, right)):
        real = _calculate(left.astype(np.dtype(np.float64)), symbol, right)
        if np.any(np.abs(real.data) >= 2.0**62):
            return real
    return _calculate(left, symbol, right)


def _calculate(left: Values, symbol: str, right: Values) -> Values:
    if symbol in ("+", "-"):
        first, second, unit = aligned(left, right, f"Each side of {symbol!r}")
        return Values((operator.add if symbol == "+" else operator.sub)(first, second), unit)
    return {"*": product, "/": quotient, "**": _power}[symbol](left, right)


@term
class Arithmetic(ValueSet):
    left: ValueSet
    symbol: str
    right: ValueSet

    def text(self, spell: Callable[[Any], str]) -> str:
        return f"({spell(self.left)} {self.symbol} {spell(self.right)})"

    @cached_property
    def domain(self) -> Window:
        return self.left.domain & self.right.domain

    def support(self) -> tuple[Node, float] | None:
        sides = {"*": [(self.left, self.right), (self.right, self.left)], "/": [(self.left, self.right)]}
        for side, other in sides.get(self.symbol, ()):
            if found := side.support():
                factor = other.value if isinstance(other, Constant) else Values(1.0)
                return found[0], float(apply(Values(found[1]), self.symbol, factor).data)
        return None

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        return apply(self.left.at(pre, post), self.symbol, self.right.at(pre, post))


@term
class ValueOf(ValueSet):
    """Value `index` of the first connection of `node` on each pair, or 0 where it has none."""

    node: Node
    index: int

    pattern = "value({node}, {index})"

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        asked = Pairs(pre, post)
        found = self.node.among(asked.sorted().distinct())
        values = found.values[self.index] if self.index < len(found.values) else None
        if values is None:
            raise InvalidValueError(f"{self.node!r:.200} has no value {self.index}.")
        starts, counts = found.runs(asked)
        padded = np.append(np.broadcast_to(values.data, len(found)), 0)
        return Values(padded[np.where(counts, starts, -1)], values.unit)


def arithmetic(left: Any, symbol: str, right: Any) -> ValueSet:
    left, right = vset(left), vset(right)
    if symbol == "/" and isinstance(right, Constant) and right.value.data == 0:
        raise InvalidValueError("Cannot divide a value set by zero.")
    if isinstance(left, Constant) and isinstance(right, Constant):
        return Constant(apply(left.value, symbol, right.value))
    return Arithmetic(left, symbol, right)


def _value_set_sides(x: InitArithmetic) -> list[Any]:
    """The operands of ``initialiser * valueSet``, where the initialiser took the value set for one of its kind."""
    sides = [getattr(each, "function", each) for each in x.operands]
    holds_one = any(
        isinstance(each, ValueSet) or (isinstance(each, InitArithmetic) and _value_set_sides(each)) for each in sides
    )
    return sides if holds_one else []


def vset(x: Any, *, seed: int | None = None) -> ValueSet:
    """A value set.

    Args:
        x: A number or a quantity, which every pair gets; a function of (source, target), written for scalars
            or for arrays; a (source, target) matrix; or an initialiser, of which each pair gets one draw.
        seed: Fixes an initialiser's draws.
    """
    if isinstance(x, u.Quantity) and isinstance(x.mantissa, ValueSet):  # brainunit 0.5's quantity * valueSet
        return arithmetic(x.unit, "*", x.mantissa)
    if isinstance(x, InitArithmetic) and (sides := _value_set_sides(x)):
        return arithmetic(sides[0], x.op, sides[1])
    if isinstance(x, Initialization):
        if x.needs_order or x.needs_distance:
            raise InvalidValueError(f"{x!r} needs more than a pair of indices. Give it as .replace(weight=...).")
        return Variates(x, Chance.of(seed)) if x.constant is None else Constant(x.constant)
    if seed is not None:
        raise InvalidValueError(f"Only an initialiser takes a seed, but vset got {x!r:.80}.")
    if isinstance(x, ValueSet):
        return x
    if isinstance(x, Term | Connectivity):
        raise InvalidTypeError(f"Expected a value set, but got {x!r:.80}.")
    if callable(x):
        return Function(x)
    values = numbers_of("A value set", x)
    if values.is_constant:
        as_scalar("A value set", values)
        return Constant(values)
    if values.data.ndim != 2:
        raise InvalidValueError(f"A value set's array must be a matrix, but has shape {values.data.shape}.")
    return Table(Values(values.data.copy(), values.unit))
