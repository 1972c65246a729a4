"""The operators of the algebra. Each is applied with ``*``, as in ``block(10) * random(0.5)``."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import brainunit as u

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.operators import TakesOverArrays
from braincfg.core.spec import show
from braincfg.core.types import Seed, ValueLike
from braincfg.core.units import Values, as_scalar
from braincfg.csa.combinations import on_mask
from braincfg.csa.distance import Disc, Gaussian, Rectangle, Trials
from braincfg.csa.geometries import Length, Metric, lengths, metric
from braincfg.csa.masks import Bernoulli, Node
from braincfg.csa.moves import Fixed, Move, MovedValues, Shift, Stretch, Tile, moved, transposed
from braincfg.csa.reading import finite_window
from braincfg.csa.sampling import sampled
from braincfg.csa.sets import ConnectionSet, SetLike, as_node, wrap
from braincfg.csa.terms import Chance
from braincfg.csa.values import Constant, ValueSet, vset


class Operator(TakesOverArrays):
    """An operator of the algebra, which ``operator * operand`` applies.

    A product such as ``a * operator`` is again an operator, which means ``a * (operator * operand)``. So those brackets
    are optional. Besides the operators that functions return, there are `random`, `transpose`, which turns each (i, j)
    into (j, i), and `fix`, which evaluates a finite set once and keeps it in memory.
    """

    def __init__(self, name: str, apply: Callable[[Any], object]) -> None:
        self._name, self._apply = name, apply

    def __mul__(self, operand: object) -> Any:
        return operand.__rmul__(self) if isinstance(operand, Operator) else self._apply(operand)

    def __rmul__(self, left: object) -> Operator:
        return Operator(f"{left!r} * {self!r}", lambda operand: left * (self * operand))

    def __neg__(self) -> Operator:
        return self.__rmul__(-1)

    def __repr__(self) -> str:
        return self._name


def _check_finite(node: Node, action: str) -> Node:
    if not node.needs_call:
        finite_window(node, action)
    return node


def _trials(seed: Seed | None, operand: ValueLike) -> ConnectionSet | Operator:
    values = vset(operand)
    if isinstance(values, Constant):
        return random(values.value.to(u.UNITLESS, "A probability"), seed=seed)
    return wrap(Trials(values, Chance.of(seed)))


def _sample(kind: str, number: int, seed: Seed | None, operand: SetLike) -> ConnectionSet:
    node = _check_finite(as_node(operand), "sampled")
    return wrap(on_mask(lambda inner: sampled(inner, kind, number, Chance.of(seed)), node))


class Random(Operator):
    """The type of `random`, which makes random masks and samples.

    ``random(p)`` has each pair with probability p. ``random * valueSet`` has each pair with its value as the
    probability. ``random(N=n)``, ``random(fanIn=n)`` and ``random(fanOut=n)`` are operators that sample a finite set.
    """

    def __call__(
        self,
        p: float | None = None,
        *,
        N: int | None = None,
        fanIn: int | None = None,
        fanOut: int | None = None,
        seed: Seed | None = None,
    ) -> ConnectionSet | Operator:
        """A random mask, or an operator that samples a finite set with replacement.

        Give one of `p`, `N`, `fanIn` and `fanOut`. A random mask is one fixed, infinite set: all its windows and all
        uses of the same object agree. Listing it costs time in proportion to its connections, and not to the pairs.

        Args:
            p: The probability of each pair, which gives a mask.
            N: The number of connections to draw in all.
            fanIn: The number to draw for each target that has any.
            fanOut: The number to draw for each source that has any.
            seed: Fixes the draws, whatever the seed of a call. Alone, it gives the operator of ``random(seed=1) *
                valueSet``.

        Examples:
            >>> from braincfg.csa import cross, random
            >>> 900 < random(0.1, seed=1)(100).n_connections < 1100
            True
            >>> (random(fanIn=2) * cross(range(10), range(3)))().in_degrees.tolist()
            [2, 2, 2]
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


def _length(name: str, given: Length, *, finite: bool = False) -> Values:
    length = as_scalar(name, given, finite=finite)
    if length.data < 0:
        raise InvalidValueError(f"{name} must not be negative, but got {show(given)}.")
    return length


def disc(r: Length) -> Operator:
    """The operator that makes the mask of the pairs that are less than `r` apart: ``disc(r) * metric``.

    With a metric, a k-d tree finds the pairs, so the cost follows their number. With any other value set, every pair is
    tested.

    Args:
        r: The radius, with a unit of length if the positions have one. A pair at exactly this distance is left out.

    Examples:
        >>> from braincfg.csa import disc, euclidMetric2d, grid2d
        >>> near = disc(0.11) * euclidMetric2d(grid2d(10))
        >>> near(100, rows=range(55, 56)).post_indices.tolist()
        [45, 54, 55, 56, 65]
    """
    radius = _length("r", r)
    return Operator(f"disc({show(r)})", lambda operand: wrap(Disc(vset(operand), radius)))


def rectangle(width: Length, height: Length) -> Operator:
    """The operator that makes the mask of the pairs with ``|dx| < width / 2`` and ``|dy| < height / 2``.

    In ``rectangle(width, height) * g``, the operand is a geometry, a tuple of the sources' and the targets' geometries,
    or a 2-D metric.

    Args:
        width: The rectangle's side along x, with a unit of length if the positions have one.
        height: The same along y.

    Examples:
        >>> from braincfg.csa import grid2d, rectangle
        >>> (rectangle(0.5, 0.1) * grid2d(10))(100, rows=range(55, 56)).post_indices.tolist()
        [53, 54, 55, 56, 57]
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


def gaussian(sigma: Length, cutoff: Length) -> Operator:
    """The operator that turns distances d into the value set ``exp(-d² / (2 sigma²))``, which is 0 from `cutoff` on.

    ``gaussian(sigma, cutoff) * metric`` serves as weights, or as probabilities in ``random * valueSet``. There only the
    pairs within `cutoff` are tried.

    Args:
        sigma: The width, with a unit of length if the positions have one.
        cutoff: The distance from which the value is 0. It may be infinite.

    Examples:
        >>> from braincfg.csa import euclidMetric2d, gaussian, grid2d
        >>> bell = gaussian(0.1, 0.25) * euclidMetric2d(grid2d(10))
        >>> bell(0, [0, 1, 2, 3]).round(2).tolist()
        [1.0, 0.61, 0.14, 0.0]
    """
    width, reach = _length("sigma", sigma, finite=True), _length("cutoff", cutoff)
    if width.data == 0:
        raise InvalidValueError("sigma must be positive, but got 0.")
    reach.to(width.unit, "cutoff")
    return Operator(f"gaussian({show(sigma)}, {show(cutoff)})", lambda operand: Gaussian(vset(operand), width, reach))


def _mover(name: str, axis: type[Shift], M: int, N: int | None, minimum: int) -> Operator:
    steps = checks.count("M", M, minimum), checks.count("N", M if N is None else N, minimum)
    if max(steps) > checks.MOST_NEURONS:
        raise InvalidValueError(f"{name} takes numbers up to {checks.MOST_NEURONS:,}, but got {max(steps):,}.")
    move = Move(name, *map(axis, steps))

    def apply(operand: SetLike | ValueSet) -> ConnectionSet | ValueSet:
        return MovedValues(operand, move) if isinstance(operand, ValueSet) else wrap(moved(as_node(operand), move))

    return Operator(repr(move), apply)


def block(M: int, N: int | None = None) -> Operator:
    """The operator that expands each connection into a block of `M` sources by `N` targets.

    (i, j) is in ``block(M, N) * c`` if (i // M, j // N) is in ``c``. It applies to a connection set, whose values it
    keeps, or to a value set.

    Args:
        M: The number of sources in a block.
        N: The number of targets in a block; by default `M`.

    Examples:
        >>> from braincfg.csa import block
        >>> list(block(2, 1) * [(1, 5)])
        [(2, 5), (3, 5)]
    """
    return _mover("block", Stretch, M, N, 1)


def block1(N: int) -> Operator:
    """The operator ``block(N, N)``, which expands each connection into a square block.

    Args:
        N: The number of sources, and of targets, in a block.

    Examples:
        >>> from braincfg.csa import block1, oneToOne
        >>> (block1(5) * oneToOne)(20).n_connections
        100
    """
    return block(N, N)


def repeat(M: int, N: int | None = None) -> Operator:
    """The operator that tiles the infinite matrix with the first `M` sources and `N` targets of its operand.

    (i, j) is in ``repeat(M, N) * c`` if (i % M, j % N) is in ``c``. It applies to a connection set, whose values it
    keeps, or to a value set.

    Args:
        M: The number of sources in a tile.
        N: The number of targets in a tile; by default `M`.

    Examples:
        >>> from braincfg.csa import cross, repeat
        >>> list(cross(0, range(8)) * (repeat(3) * [(0, 1)]))
        [(0, 1), (0, 4), (0, 7)]
    """
    return _mover("repeat", Tile, M, N, 1)


def shift(M: int, N: int) -> Operator:
    """The operator that moves each connection (i, j) to (i + M, j + N).

    A connection that would get a negative index is dropped. The operator applies to a connection set, whose values it
    keeps, or to a value set.

    Args:
        M: What is added to the sources. It may be negative.
        N: The same for the targets.

    Examples:
        >>> from braincfg.csa import oneToOne, shift
        >>> (shift(0, 1) * oneToOne)(4).post_indices.tolist()
        [1, 2, 3]
    """
    return _mover("shift", Shift, M, N, -checks.MOST_NEURONS)


def _transpose(operand: SetLike | ValueSet) -> ConnectionSet | ValueSet:
    return MovedValues(operand) if isinstance(operand, ValueSet) else wrap(transposed(as_node(operand)))


def _fix(operand: SetLike) -> ConnectionSet:
    node = _check_finite(as_node(operand), "fixed")
    return wrap(Fixed(node, node.narrowed()))


random = Random("random", partial(_trials, None))
"""``random(p)`` is a random mask, ``random * valueSet`` one with a probability for each pair, and ``random(N=n)``,
``random(fanIn=n)`` and ``random(fanOut=n)`` are operators that sample a finite set with replacement."""

transpose = Operator("transpose", _transpose)
"""The operator that turns each (i, j) of a connection set or a value set into (j, i)."""

fix = Operator("fix", _fix)
"""The operator that evaluates a finite connection set once, on first use, and keeps it in memory."""
