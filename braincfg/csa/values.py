"""Value sets: functions from pairs to numbers, which may have a unit."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import cached_property, partialmethod

import brainunit as u
import numpy as np

from braincfg.conn.base import Connectivity, is_factor
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.core.types import ArrayLike, Quantity, Seed, ValueLike
from braincfg.core.units import Values, aligned, as_scalar, as_values, product, quotient
from braincfg.csa.masks import Node
from braincfg.csa.pairs import Pairs, Window
from braincfg.csa.terms import Chance, Seeded, Spell, Term, term
from braincfg.init.arithmetic import Arithmetic as InitArithmetic
from braincfg.init.base import Initialization
from braincfg.init.evaluation import Context, evaluate
from braincfg.kernels.variates import Synapses

_FEW = 4  # arrays are padded beyond this length, so that their results cannot be mistaken for one point


@term
class ValueSet(Term):
    """A function from (source, target) pairs to numbers, which may have a unit.

    `vset` and the metrics make value sets, and `cset` puts them on a mask. They combine with one another, with
    constants, initialisers and functions through ``+ - * / **`` and negation. Nothing is computed until a pair is asked
    for.

    Examples:
        >>> from braincfg.csa import vset
        >>> gap = vset(lambda i, j: j - i)
        >>> (2 * gap**2 + 1)(1, 4)
        19
    """

    @property
    def domain(self) -> Window:
        """The pairs that have a value."""
        return Window()

    def support(self) -> tuple[Node, float] | None:
        """A mask that is cheap to list and outside which the value is 0, and roughly the mean value inside it."""
        return None

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        raise InvalidTypeError("Make a value set with vset(...).")

    def at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        """The values of pairs in any order."""
        return Values(np.empty(0)) if not len(pre) and self.calls_functions else self._at(pre, post)

    def __call__(self, i: int | ArrayLike, j: int | ArrayLike) -> Quantity:
        """The value of one pair, or an array with the values of many.

        Args:
            i: A source's index, or an array of them.
            j: The same for the targets. It is broadcast against `i`.

        Examples:
            >>> from braincfg.csa import vset
            >>> vset(lambda i, j: 10 * i + j)(2, [0, 1, 2]).tolist()
            [20, 21, 22]
        """
        pre, post = np.broadcast_arrays(i, j)
        data, unit = self.at(checks.indices("i", pre.ravel()), checks.indices("j", post.ravel()))
        data = np.broadcast_to(data, pre.size).reshape(pre.shape)
        return Values(data if pre.shape else data.item(), unit).quantity

    def _combined(self, symbol: str, other: ValueLike, *, reflected: bool = False) -> ValueSet:
        is_operand = isinstance(other, ValueSet | Initialization | u.Quantity) or is_factor(other)
        if not is_operand and (not callable(other) or isinstance(other, Connectivity)):
            return NotImplemented
        return arithmetic(other, symbol, self) if reflected else arithmetic(self, symbol, other)

    __add__, __radd__ = partialmethod(_combined, "+"), partialmethod(_combined, "+", reflected=True)
    __sub__, __rsub__ = partialmethod(_combined, "-"), partialmethod(_combined, "-", reflected=True)
    __mul__, __rmul__ = partialmethod(_combined, "*"), partialmethod(_combined, "*", reflected=True)
    __truediv__, __rtruediv__ = partialmethod(_combined, "/"), partialmethod(_combined, "/", reflected=True)
    __pow__, __rpow__ = partialmethod(_combined, "**"), partialmethod(_combined, "**", reflected=True)

    def __neg__(self) -> ValueSet:
        return arithmetic(-1, "*", self)


@term
class Constant(ValueSet):
    value: Values

    pattern = "vset({value})"

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        return self.value


def numbers_of(name: str, value: object) -> Values:
    """`as_values`, except that whole numbers stay whole."""
    if isinstance(value, int | np.integer | np.bool_ | np.ndarray | list | tuple):
        entries: Sequence = value if isinstance(value, list | tuple) else [value]
        if all(isinstance(entry, int) for entry in entries) and max(map(abs, entries), default=0) >= 2**63:
            return Values(np.asarray(value, np.float64))
        if not any(hasattr(entry, "unit") for entry in entries[:1]) and np.asarray(value).dtype.kind in "biu":
            return Values(np.asarray(value, np.int64))
    return as_values(name, value)


def call_on_each(function: Callable[..., object], columns: Sequence[np.ndarray], shape_ndim: int = 0) -> Values:
    """Call `function` on each row of `columns`, and stack the results along the last axis.

    One result has `shape_ndim` axes. The function gets whole arrays if it accepts them, and if the results match those
    of single calls for the first, middle and last row. Otherwise it gets Python scalars, and its errors are raised as
    they are.
    """
    name, length = f"What {getattr(function, '__name__', 'the function')} returns", len(columns[0])

    def agrees_at(place: int) -> bool:
        try:
            one = numbers_of(name, function(*(column[place].item() for column in columns)))
            return one.unit.dim == unit.dim and np.allclose(data[..., place], one.to(unit), 1e-5, 0, True)
        except Exception:  # written for arrays alone
            return True

    try:
        with np.errstate(all="ignore"):
            data, unit = numbers_of(name, function(*(np.resize(column, max(length, _FEW + 1)) for column in columns)))
        fits = np.ndim(data) == shape_ndim + 1 and data.shape[-1] == max(length, _FEW + 1)
    except Exception:  # written for scalars
        fits = False
    if fits and all(map(agrees_at, {0, length // 2, length - 1})):
        return Values(data[..., :length], unit)

    each = numbers_of(name, list(map(function, *(column.tolist() for column in columns))))
    if np.ndim(each.data) != shape_ndim + 1:
        wanted = "the coordinates of one point" if shape_ndim else "one number"
        raise InvalidValueError(f"{name} must be {wanted}, but has shape {each.data.shape[1:]}.")
    return Values(each.data.T, each.unit)


@term
class Function(ValueSet):
    function: Callable[..., object]

    pattern = "vset({function})"
    calls_functions = True

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        return call_on_each(self.function, [pre.astype(np.int64), post.astype(np.int64)])


@term
class Table(ValueSet):
    """The entries of a (source, target) matrix."""

    matrix: Values

    pattern = "vset({matrix})"

    @property
    def domain(self) -> Window:
        return Window(*map(range, self.matrix.data.shape))

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        shape = self.matrix.data.shape
        if not self.domain.has(pre, post).all():
            raise InvalidValueError(f"A connection lies outside the matrix of values of shape {shape}.")
        return self.matrix.take((pre, post))


@term
class Variates(ValueSet, Seeded):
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
    """Compute ``left symbol right`` with units. Whole numbers stay whole, unless they would overflow."""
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

    def text(self, spell: Spell) -> str:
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


def arithmetic(left: ValueLike, symbol: str, right: ValueLike) -> ValueSet:
    left, right = vset(left), vset(right)
    if symbol == "/" and isinstance(right, Constant) and right.value.data == 0:
        raise InvalidValueError("Cannot divide a value set by zero.")
    if isinstance(left, Constant) and isinstance(right, Constant):
        return Constant(apply(left.value, symbol, right.value))
    return Arithmetic(left, symbol, right)


def _value_set_sides(x: InitArithmetic) -> list[ValueLike]:
    """The two operands of `x` if it holds a value set, and otherwise none.

    In ``initialiser * valueSet`` the initialiser's operator runs first, and wraps the value set like any callable.
    """
    sides = [getattr(each, "function", each) for each in x.operands]
    nested = (_value_set_sides(each) for each in sides if isinstance(each, InitArithmetic))
    return sides if any(isinstance(each, ValueSet) for each in sides) or any(nested) else []


def vset(x: ValueLike, *, seed: Seed | None = None) -> ValueSet:
    """Make a value set, which gives each (source, target) pair a number.

    A function is called with whole arrays of indices if it accepts them, and otherwise once for each pair, which is far
    slower. It may be called more than once for a pair, and from several threads.

    Args:
        x: A number or a quantity, which every pair gets; a function of (source, target); a (source, target) matrix; or
            an initialiser, of which each pair gets one draw.
        seed: Fixes an initialiser's draws, whatever the seed of a call.

    Examples:
        >>> from braincfg.csa import vset
        >>> vset(3)(5, 7), vset([[1, 2], [3, 4]])(1, 0), vset(lambda i, j: i * j)(5, 7)
        (3, 3, 35)
    """
    if isinstance(x, u.Quantity) and isinstance(x.mantissa, ValueSet):  # brainunit 0.5's quantity * valueSet
        return arithmetic(x.unit, "*", x.mantissa)
    if isinstance(x, InitArithmetic) and (sides := _value_set_sides(x)):
        return arithmetic(sides[0], x.op, sides[1])
    if isinstance(x, Initialization):
        if x.needs_order or x.needs_distance or x.needs_neurons:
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
