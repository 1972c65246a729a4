"""The operators of the algebra. Each is applied with ``*``, as in ``block(10) * random(0.5)``."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import brainunit as u

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.spec import show
from braincfg.core.units import Values, as_scalar
from braincfg.csa.combinations import on_mask
from braincfg.csa.distance import Disc, Gaussian, Rectangle, Trials
from braincfg.csa.geometries import Metric, lengths, metric
from braincfg.csa.masks import Bernoulli, Node
from braincfg.csa.moves import Fixed, Move, MovedValues, Shift, Stretch, Tile, moved, transposed
from braincfg.csa.reading import finite_window
from braincfg.csa.sampling import sampled
from braincfg.csa.sets import ConnectionSet, as_node, wrap
from braincfg.csa.terms import Chance
from braincfg.csa.values import Constant, ValueSet, vset


class Operator:
    """``operator * operand`` applies it. What stands to its left waits for that, so brackets are optional."""

    # NumPy and brainunit leave `quantity * operator` to us.
    __array_ufunc__ = None
    __array_priority__ = 10_000

    def __init__(self, name: str, apply: Callable[[Any], Any]) -> None:
        self._name, self._apply = name, apply

    def __mul__(self, operand: Any) -> Any:
        if isinstance(operand, Operator):
            return operand.__rmul__(self)
        return self._apply(operand)

    def __rmul__(self, left: Any) -> Operator:
        return Operator(f"{left!r} * {self!r}", lambda operand: left * (self * operand))

    def __neg__(self) -> Operator:
        return self.__rmul__(-1)

    def __repr__(self) -> str:
        return self._name


def _check_finite(node: Node, action: str) -> Node:
    if not node.needs_call:
        finite_window(node, action)
    return node


def _trials(seed: int | None, operand: Any) -> ConnectionSet:
    values = vset(operand)
    if isinstance(values, Constant):
        return random(values.value.to(u.UNITLESS, "A probability"), seed=seed)
    return wrap(Trials(values, Chance.of(seed)))


def _sample(kind: str, number: int, seed: int | None, operand: Any) -> ConnectionSet:
    node = _check_finite(as_node(operand), "sampled")
    return wrap(on_mask(lambda inner: sampled(inner, kind, number, Chance.of(seed)), node))


class Random(Operator):
    """``random(p)`` is a mask, and ``random * valueSet`` one whose probability differs from pair to pair."""

    def __call__(
        self,
        p: float | None = None,
        *,
        N: int | None = None,
        fanIn: int | None = None,
        fanOut: int | None = None,
        seed: int | None = None,
    ) -> Any:
        """A random mask, or an operator that samples a finite set with replacement.

        Args:
            p: The probability of each pair. The mask is one fixed, infinite set.
            N: The number of connections to draw.
            fanIn: The number to draw for each target that has any.
            fanOut: The number to draw for each source that has any.
            seed: Fixes the draws, whatever the seed of a call. Alone, it gives ``random(seed=1) * valueSet``.
        """
        options = {"p": p, "N": N, "fanIn": fanIn, "fanOut": fanOut}
        given = {name: value for name, value in options.items() if value is not None}
        if len(given) > 1 or (not given and seed is None):
            raise InvalidTypeError(
                f"random takes one of p, N, fanIn and fanOut, but got {' and '.join(given) or 'none'}."
            )
        seed = None if seed is None else checks.seed("seed", seed)
        if p is not None:
            return wrap(Bernoulli(checks.probability("p", p), Chance.of(seed)))
        if not given:
            return Operator(f"random(seed={seed})", partial(_trials, seed))
        [(kind, number)] = given.items()
        return Operator(f"random({kind}={number})", partial(_sample, kind, checks.count(kind, number), seed))


def _length(name: str, given: Any, *, finite: bool = False) -> Values:
    length = as_scalar(name, given, finite=finite)
    if length.data < 0:
        raise InvalidValueError(f"{name} must not be negative, but got {show(given)}.")
    return length


def disc(r: Any) -> Operator:
    """``disc(r) * metric`` is the mask of the pairs that are less than `r` apart."""
    radius = _length("r", r)
    return Operator(f"disc({show(r)})", lambda operand: wrap(Disc(vset(operand), radius)))


def rectangle(width: Any, height: Any) -> Operator:
    """``rectangle(w, h) * g`` is the mask of the pairs less than w / 2 apart in x and h / 2 in y.

    The operand is a geometry, a tuple of the sources' and the targets', or a 2-D metric.
    """
    sides = lengths(width=_length("width", width), height=_length("height", height))
    radius = Values(math.hypot(*sides.data) / 2, sides.unit)

    def apply(operand: Any) -> ConnectionSet:
        if not isinstance(operand, Metric):
            operand = metric(2, *(operand if isinstance(operand, tuple) and len(operand) == 2 else (operand, None)))
        if operand.axes != 2:
            raise InvalidValueError(f"rectangle works in two dimensions, but got {operand!r:.80}.")
        return wrap(Rectangle(operand, radius, sides))

    return Operator(f"rectangle({show(width)}, {show(height)})", apply)


def gaussian(sigma: Any, cutoff: Any) -> Operator:
    """``gaussian(sigma, cutoff) * metric`` is the value set exp(-d² / 2 sigma²), and 0 from `cutoff` on."""
    width, reach = _length("sigma", sigma, finite=True), _length("cutoff", cutoff)
    if width.data == 0:
        raise InvalidValueError("sigma must be positive, but got 0.")
    reach.to(width.unit, "cutoff")
    return Operator(f"gaussian({show(sigma)}, {show(cutoff)})", lambda operand: Gaussian(vset(operand), width, reach))


def _mover(name: str, axis: type[Shift], M: Any, N: Any, minimum: int) -> Operator:
    steps = checks.count("M", M, minimum), checks.count("N", M if N is None else N, minimum)
    if max(steps) > checks.MOST_NEURONS:
        raise InvalidValueError(f"{name} takes numbers up to {checks.MOST_NEURONS:,}, but got {max(steps):,}.")
    move = Move(name, *map(axis, steps))

    def apply(operand: Any) -> Any:
        return MovedValues(operand, move) if isinstance(operand, ValueSet) else wrap(moved(as_node(operand), move))

    return Operator(repr(move), apply)


def block(M: int, N: int | None = None) -> Operator:
    """Expands each connection into `M` sources by `N` targets; `N` is `M` by default."""
    return _mover("block", Stretch, M, N, 1)


def block1(N: int) -> Operator:
    """``block(N, N)``."""
    return block(N, N)


def repeat(M: int, N: int | None = None) -> Operator:
    """Tiles the infinite matrix with the operand's first `M` sources and `N` targets; `N` is `M` by default."""
    return _mover("repeat", Tile, M, N, 1)


def shift(M: int, N: int) -> Operator:
    """Moves (i, j) to (i + M, j + N). What lands on a negative index is dropped."""
    return _mover("shift", Shift, M, N, -checks.MOST_NEURONS)


def _transpose(operand: Any) -> Any:
    return MovedValues(operand) if isinstance(operand, ValueSet) else wrap(transposed(as_node(operand)))


def _fix(operand: Any) -> ConnectionSet:
    node = _check_finite(as_node(operand), "fixed")
    return wrap(Fixed(node, node.narrowed()))


random = Random("random", partial(_trials, None))
transpose = Operator("transpose", _transpose)
fix = Operator("fix", _fix)
