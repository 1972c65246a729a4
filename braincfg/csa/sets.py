"""`ConnectionSet`, the public wrapper of an expression tree. It is also a rule, so it can be called with sizes."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Mapping
from functools import partialmethod
from typing import Any, Self, TypeAlias, Unpack

import numpy as np

from braincfg.conn.base import Connectivity, PointConnectivity, is_factor, results_as_rules
from braincfg.conn.engine.labels import joint_labels, labels_without_sizes
from braincfg.conn.engine.operand import with_operands_period
from braincfg.conn.engine.protocol import DrawnBy, HasLabels, Limits, SideLabels, Sizes
from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law, PairLaw, kind_of
from braincfg.core.spec import show, to_plain
from braincfg.core.types import RuleOptions, SizeLike, ValueLike
from braincfg.core.units import Values
from braincfg.core.value_checks import check_delays, check_weights
from braincfg.csa import laws, reading
from braincfg.csa.combinations import complement, difference, intersection, reworked, summed, union
from braincfg.csa.geometries import Metric
from braincfg.csa.labels import by_label, labels_of, matched_under_moves, with_labels_of
from braincfg.csa.masks import EMPTY, Listed, Node
from braincfg.csa.moves import transposed
from braincfg.csa.pairs import NO_PAIRS, Pairs, Slots, Window
from braincfg.csa.rules import RuleNode, as_block
from braincfg.csa.terms import natural_seed, reseeded
from braincfg.csa.text import parse, written
from braincfg.csa.values import ValueSet, vset
from braincfg.init.base import Initialization
from braincfg.results.result import ConnectionResult

SetLike: TypeAlias = Connectivity | list | set | np.ndarray
"""A connection set, a rule of `braincfg.conn`, or a collection of (source, target) pairs."""

_SET_OPERATIONS: dict[str, Callable] = {"+": summed, "-": difference, "*": intersection, "&": intersection, "|": union}


class ConnectionSet(PointConnectivity, HasLabels):
    """A multiset of (source, target) pairs, lazy and possibly infinite, with zero or more value sets.

    It is the connection set of Djurfeldt (2012), "The connection-set algebra". ``a + b`` is the multiset sum, ``a * b``
    and ``a & b`` the intersection, ``a - b`` the difference, ``a | b`` the union and ``~a`` the complement. With a
    number or a value set on the right, ``+ - * /`` change the first value.

    A finite set has a length and iterates by target, then source. Every set is also a rule: called with sizes (m, n),
    it gives its connections from the first m sources to the first n targets as a `ConnectionResult`, whose weights and
    delays are its first two values.

    The functions of `braincfg.csa` make connection sets. The constructor reads one from text, for configs.

    Args:
        expression: Text such as ``"random(p) - oneToOne"``, which is parsed and never run as Python. It may hold
            numbers, quoted quantities, lists, operators, and the functions that make sets, values and geometries. A
            connection set, a rule or a list of pairs may stand in its place.
        where: What the other names in the text stand for: numbers, quantities, further expressions, rules or
            initialisers. A name that is used twice is the same random draw both times.
        weight: Weights as any rule takes them, in place of the set's first value.
        delay: The same for the delays and its second value.
        seed: Replaces the seeds of the random parts that have none of their own.

    Examples:
        >>> from braincfg.csa import ConnectionSet
        >>> c = ConnectionSet("cross(cells, cells) - oneToOne", where={"cells": "ival(0, 2)"})
        >>> len(c), (0, 1) in c, c(2, 3).n_connections
        (6, True, 4)
    """

    _has_own_operators = True
    matches_labels = True
    drawn_by: DrawnBy = "row"

    def __init__(
        self, expression: str | SetLike | Node, where: Mapping[str, Any] | None = None, **options: Unpack[RuleOptions]
    ) -> None:
        super().__init__(**options)
        if not isinstance(expression, str) and where:
            raise InvalidValueError("where explains the names in a text, but expression is not one.")
        self._node = as_node(parse(expression, where) if isinstance(expression, str) else expression)
        # Record the tree and not the text: parsing it again would give a copy other random seeds.
        self._arguments = {name: value for name, value in self._arguments.items() if name != "where"}
        self._arguments["expression"] = self._node
        if any(isinstance(each, RuleNode) and each.rule.drawn_by != "row" for each in self._node.walk()):
            self.drawn_by = "whole"

    def _finish(self) -> None:
        super()._finish()
        self._natural_seed = None if self.has_own_seed else natural_seed(self._node)
        self.seed = self.seed if self._natural_seed is None else self._natural_seed
        if self.weight is not None or self.delay is not None:
            self.node: Node = RuleNode.of(self)
        else:
            self.node = reseeded(self._node, self.seed, fixed=True) if self.has_own_seed else self._node

    def _options(self) -> dict[str, object]:
        return {name: value for name, value in self._arguments.items() if name != "expression" and value is not None}

    def to_config(self) -> dict[str, Any]:
        text, where = written(self._node)
        config = {"expression": text} | ({"where": where} if where else {}) | self._options()
        return {"_target_": ConnectionSet.target()} | to_plain(type(self).__name__, config)

    def _identity(self) -> tuple:
        try:
            return ConnectionSet, repr(self.to_config())
        except TypeError:  # it holds a function
            return ConnectionSet, id(self._node), repr(self._options())

    def __repr__(self) -> str:
        others = ", ".join(f"{name}={show(value)}" for name, value in self._options().items())
        return f"({self._node!r}).replace({others})" if others else repr(self._node)

    def sizes(self, pre_size: SizeLike | None, post_size: SizeLike | None, same_population: bool | None) -> Sizes:
        """A call's sizes. If it gives none, a finite set takes the smallest that hold its connections and labels."""
        if pre_size is None and self.pre_size is None:
            window = by_label(self._node, same_population is not False).narrowed()
            if window.is_finite:
                labels = joint_labels(labels_without_sizes(self, same_population))
                is_apart = same_population is False  # the window is then that of the rules as one population
                n_pre, n_post = (
                    side.stop if own is None else len(own) if is_apart else max(side.stop, len(own))
                    for side, own in zip(window, labels, strict=True)
                )
                return n_pre, n_post if post_size is None else post_size
        return super().sizes(pre_size, post_size, same_population)

    def labels_within(self, one_population: bool, limits: Limits) -> list[SideLabels]:
        return labels_of(self._node, one_population)

    def complete(self, frame: Frame) -> Frame:
        frame = with_labels_of(self._node, frame)
        if frame.pre.positions is None or any(isinstance(term, Metric) for term in self._node.walk()):
            return frame  # a metric would start to wrap if the frame took a rule's period
        return with_operands_period(
            frame, [term.opened for term in self._in_frame(frame).walk() if isinstance(term, RuleNode)]
        )

    def _in_frame(self, frame: Frame) -> Node:
        node = self._node if frame.seed == self._natural_seed else reseeded(self._node, frame.seed)
        return matched_under_moves(node.in_frame(frame))

    def law(self, frame: Frame) -> Law:
        node = self._in_frame(frame)
        window = node.narrowed(Window(range(frame.n_pre), range(frame.n_post)))
        count = node.count(window) if window.area else 0
        weights, delays, *_ = map(kind_of, (*node.among(NO_PAIRS).values, None, None))
        expected, exact = (node.size(window), False) if count is None else (count, True)
        return Law(expected, exact, multapses=node.repeats, estimated=not exact, own_weights=weights, own_delays=delays)

    def pair_law(self, frame: Frame) -> PairLaw | None:
        return laws.pair_law(self._in_frame(frame)) if laws.is_random(self._node) else None

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return {"rule": ConnectionSet.__name__}

    def _valued(self, pairs: Pairs, rows: range, examples: Slots) -> Block:
        """The pairs as a block, with their first two values as weights and delays in the units of `examples`."""
        block = as_block(pairs, rows)
        roles = ("weight", check_weights), ("delay", check_delays)
        for (name, check), values, example in zip(roles, pairs.values, examples, strict=False):
            if values is not None and example is not None and getattr(self, name) is None:
                what = f"The connection set's {name}"
                data = values.to(example.unit, what) if np.size(values.data) else values.data
                block = block.replace(**{f"{name}s": check(what, Values(data, example.unit))})
        return block

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        node = self._in_frame(frame).prepared(Window(rows, cols))
        examples = node.among(NO_PAIRS).values
        if examples and node.calls_functions:
            examples = next((part.values for part in node.parts(Window(rows, cols)) if len(part)), examples)
        return lambda rows: self._valued(node.held(Window(rows, cols), "One band of rows with"), rows, examples)

    def __len__(self) -> int:
        node = by_label(self.node)
        window = reading.finite_window(node, "counted")
        count = node.count(window) if window.area else 0
        return sum(map(len, node.prepared(window).parts(window))) if count is None else count

    def __bool__(self) -> bool:
        return reading.has_any(by_label(self.node))

    def __iter__(self) -> Iterator[tuple]:
        return reading.connections(by_label(self.node))

    def __contains__(self, connection: object) -> bool:
        return reading.has(by_label(self.node), connection)

    def _calculated(self, symbol: str, other: Any) -> ConnectionSet:
        given = other if isinstance(other, tuple) else (other,)
        operands = tuple(None if each is None else vset(each) for each in given)
        return wrap(reworked(self.node, symbol, operands))

    def _applied(self, symbol: str, other: object) -> ConnectionSet:
        """``self symbol other``. A number or a value set changes the values, and another set changes the pairs."""
        if symbol in "+-*/" and (is_factor(other) or isinstance(other, ValueSet | Initialization | tuple)):
            return self._calculated(symbol, other)
        if symbol in _SET_OPERATIONS and _is_set(other):
            return wrap(_SET_OPERATIONS[symbol](self.node, as_node(other)))
        return NotImplemented

    def _reflected(self, symbol: str, other: object) -> ConnectionSet:
        """``other symbol self``."""
        if symbol == "+" and isinstance(other, int) and other == 0:  # where sum() starts
            return self
        if _is_set(other):
            return wrap(as_node(other))._applied(symbol, self)
        return self._applied(symbol, other) if symbol in "+*" else NotImplemented

    __add__, __radd__ = partialmethod(_applied, "+"), partialmethod(_reflected, "+")
    __sub__, __rsub__ = partialmethod(_applied, "-"), partialmethod(_reflected, "-")
    __mul__, __rmul__ = partialmethod(_applied, "*"), partialmethod(_reflected, "*")
    __and__, __rand__ = partialmethod(_applied, "&"), partialmethod(_reflected, "&")
    __or__, __ror__ = partialmethod(_applied, "|"), partialmethod(_reflected, "|")
    __truediv__ = partialmethod(_applied, "/")

    def __invert__(self) -> ConnectionSet:
        return wrap(complement(self.node))

    @property
    def T(self) -> ConnectionSet:
        """``transpose * self``."""
        return wrap(transposed(self.node))

    def weight_scale(self, factor: ValueLike) -> ConnectionSet:
        """The same connections with their first value times `factor`."""
        return self._calculated("*", factor)

    def delay_scale(self, factor: ValueLike) -> ConnectionSet:
        """The same connections with their second value times `factor`."""
        return self._calculated("*", (None, factor))

    def replace(self, **changes: Any) -> Self:
        """A copy with a ``weight``, a ``delay`` or a ``seed``. It has the same connections, unless the seed is new."""
        changed = ConnectionSet(**self._arguments | changes)
        if not changes.keys() & {"seed", "expression"}:
            vars(changed).update(seed=self.seed, _natural_seed=self._natural_seed)
            if isinstance(changed.node, RuleNode) and changed.node.rule is changed:
                vars(changed)["node"] = RuleNode.of(changed)
        return changed  # type: ignore[return-value]


class Mask(ConnectionSet):
    """The form of `ConnectionSet` that has no value sets.

    `cross`, ``random(p)`` and the other functions of `braincfg.csa` return a `Mask` where they know that their result
    has no values. The constructor takes the arguments of `ConnectionSet`, and does not check for values.

    Examples:
        >>> from braincfg.csa import Mask, cset, oneToOne
        >>> isinstance(oneToOne, Mask), isinstance(cset(oneToOne, 2.0), Mask)
        (True, False)
    """


def wrap(node: Node) -> ConnectionSet:
    return Mask(node) if node.arity == 0 else ConnectionSet(node)


def _is_set(other: object) -> bool:
    is_array = isinstance(other, np.ndarray) and other.ndim > 0
    return is_array or isinstance(other, Connectivity | ConnectionResult | list | set)


def as_node(given: Any) -> Node:
    """The node of a connection set, of a rule or of a list of pairs."""
    if isinstance(given, Node):
        return given
    if isinstance(given, Connectivity | ConnectionResult):
        return given.node if isinstance(given, ConnectionSet) else RuleNode.of(results_as_rules(given))
    if not _is_set(given):
        raise InvalidTypeError(f"Expected a connection set, a rule or a list of pairs, but got {given!r:.80}.")
    if not len(given):
        return EMPTY
    is_array = isinstance(given, np.ndarray) and given.shape[1:] == (2,)
    if not is_array and any(isinstance(each, numbers.Number) or len(each) != 2 for each in given):
        raise InvalidValueError(f"A list of connections holds (source, target) pairs, but got {given!r:.80}.")
    pre, post = np.array(given if is_array else list(given)).T
    return Listed(Pairs(checks.indices("The sources", pre), checks.indices("The targets", post)).sorted())
