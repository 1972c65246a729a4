"""Connection sets as users hold them. Each is also a rule, so it can be called with sizes."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping
from typing import Any, Self, Unpack

import numpy as np

from braincfg.conn.base import Connectivity, PointConnectivity, is_factor
from braincfg.conn.engine.protocol import DrawnBy, Sizes
from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law, kind_of
from braincfg.core.spec import show, to_plain
from braincfg.core.types import RuleOptions, SizeLike
from braincfg.core.units import Values
from braincfg.core.value_checks import check_delays, check_weights
from braincfg.csa import combinations, reading
from braincfg.csa.masks import EMPTY, Listed, Node
from braincfg.csa.moves import transposed
from braincfg.csa.pairs import NO_PAIRS, Pairs, Slots, Window
from braincfg.csa.printing import written
from braincfg.csa.rules import RuleNode, as_block
from braincfg.csa.terms import natural_seed, reseeded
from braincfg.csa.values import ValueSet, vset
from braincfg.init.base import Initialization


class ConnectionSet(PointConnectivity):
    """A multiset of (source, target) pairs, lazy and possibly infinite, with zero or more value sets.

    It is the connection set of Djurfeldt (2012), "The connection-set algebra". ``+`` is the multiset sum, ``*``
    the intersection, ``-`` the difference and ``~`` the complement. A finite one has a length and iterates by
    target, then source. Called with sizes, it gives that corner of itself as a `ConnectionResult`, whose weights
    and delays are its first two values.

    The functions of `braincfg.csa` make connection sets. The constructor reads one from text, for configs.

    Args:
        expression: The text, such as ``"random(p) - oneToOne"``. It is parsed and never run as Python.
        where: What its other names stand for: numbers, quantities, further expressions, rules or initialisers.
    """

    _has_own_operators = True
    drawn_by: DrawnBy = "row"

    def __init__(self, expression: Any, where: Mapping[str, Any] | None = None, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        if isinstance(expression, str):
            from braincfg.csa.parsing import parse  # the language is made of this module's functions

            expression = parse(expression, where)
        elif where:
            raise InvalidValueError("where explains the names in a text, but expression is not one.")
        self._node = as_node(expression)
        # A copy must have the same random parts, which reading the text again would not give.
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

    def _others(self) -> dict[str, Any]:
        return {name: value for name, value in self._arguments.items() if name != "expression" and value is not None}

    def to_config(self) -> dict[str, Any]:
        text, where = written(self._node)
        config = {"expression": text} | ({"where": where} if where else {}) | self._others()
        return {"_target_": ConnectionSet.target()} | to_plain(type(self).__name__, config)

    def _identity(self) -> Any:
        try:
            return ConnectionSet, repr(self.to_config())
        except TypeError:  # it holds a function
            return ConnectionSet, id(self._node), repr(self._others())

    def __repr__(self) -> str:
        others = ", ".join(f"{name}={show(value)}" for name, value in self._others().items())
        return f"({self._node!r}).replace({others})" if others else repr(self._node)

    def sizes(self, pre_size: SizeLike | None, post_size: SizeLike | None) -> Sizes:
        """Without sizes, a finite set takes the smallest that hold it."""
        if pre_size is None and self.pre_size is None and (window := self._node.narrowed()).is_finite:
            return window.rows.stop, window.cols.stop if post_size is None else post_size
        return super().sizes(pre_size, post_size)

    def _in_frame(self, frame: Frame) -> Node:
        node = self._node if frame.seed == self._natural_seed else reseeded(self._node, frame.seed)
        return node.in_frame(frame)

    def law(self, frame: Frame) -> Law:
        node = self._in_frame(frame)
        window = node.narrowed(Window(range(frame.n_pre), range(frame.n_post)))
        count = node.count(window) if window.area else 0
        expected = node.size(window) if count is None else count
        weights, delays, *_ = map(kind_of, (*node.among(NO_PAIRS).values, None, None))
        return Law(
            expected,
            exact=count is not None,
            multapses=node.repeats,
            estimated=count is None,
            own_weights=weights,
            own_delays=delays,
        )

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return {"rule": ConnectionSet.__name__}

    def _valued(self, pairs: Pairs, rows: range, models: Slots) -> Block:
        """The pairs as a block whose values are in the units of `models`."""
        block = as_block(pairs, rows)
        for name, check, values, model in zip(
            ("weight", "delay"), (check_weights, check_delays), pairs.values, models, strict=False
        ):
            if values is not None and model is not None and getattr(self, name) is None:
                what = f"The connection set's {name}"
                data = values.to(model.unit, what) if np.size(values.data) else values.data
                block = block.replace(**{f"{name}s": check(what, Values(data, model.unit))})
        return block

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        node = self._in_frame(frame).prepared(Window(rows, cols))
        models = node.among(NO_PAIRS).values
        if models and node.calls_functions:
            models = next((part.values for part in node.parts(Window(rows, cols)) if len(part)), models)
        return lambda rows: self._valued(node.held(Window(rows, cols), "One band of rows with"), rows, models)

    def __len__(self) -> int:
        return reading.length(self.node)

    def __bool__(self) -> bool:
        return reading.has_any(self.node)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return reading.connections(self.node)

    def __contains__(self, connection: Any) -> bool:
        return reading.has(self.node, connection)

    def _calculated(self, symbol: str, other: Any) -> ConnectionSet:
        given = other if isinstance(other, tuple) else (other,)
        operands = tuple(None if each is None else vset(each) for each in given)
        return wrap(combinations.reworked(self.node, symbol, operands))

    def __add__(self, other: Any) -> Any:
        if _is_value(other):
            return self._calculated("+", other)
        return wrap(combinations.summed(self.node, as_node(other))) if _is_set(other) else NotImplemented

    def __radd__(self, other: Any) -> Any:
        if isinstance(other, int) and other == 0:  # where sum() starts
            return self
        return wrap(as_node(other)) + self if _is_set(other) else self.__add__(other)

    def __sub__(self, other: Any) -> Any:
        if _is_value(other):
            return self._calculated("-", other)
        return wrap(combinations.difference(self.node, as_node(other))) if _is_set(other) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return wrap(as_node(other)) - self if _is_set(other) else NotImplemented

    def __mul__(self, other: Any) -> Any:
        return self._calculated("*", other) if _is_value(other) else self.__and__(other)

    def __rmul__(self, other: Any) -> Any:
        return self._calculated("*", other) if _is_value(other) else self.__rand__(other)

    def __and__(self, other: Any) -> Any:
        return wrap(combinations.intersection(self.node, as_node(other))) if _is_set(other) else NotImplemented

    def __rand__(self, other: Any) -> Any:
        return wrap(as_node(other)) & self if _is_set(other) else NotImplemented

    def __or__(self, other: Any) -> Any:
        if not _is_set(other):
            return NotImplemented
        return wrap(combinations.summed(self.node, as_node(other), combinations.Union))

    def __ror__(self, other: Any) -> Any:
        return wrap(as_node(other)) | self if _is_set(other) else NotImplemented

    def __truediv__(self, other: Any) -> Any:
        return self._calculated("/", other) if _is_value(other) else NotImplemented

    def __invert__(self) -> ConnectionSet:
        return wrap(combinations.complement(self.node))

    @property
    def T(self) -> ConnectionSet:
        """``transpose * self``."""
        return wrap(transposed(self.node))

    def weight_scale(self, factor: Any) -> ConnectionSet:
        """The same connections with their first value times `factor`."""
        return self._calculated("*", factor)

    def delay_scale(self, factor: Any) -> ConnectionSet:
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
    """A connection set without values."""


def wrap(node: Node) -> ConnectionSet:
    return Mask(node) if node.arity == 0 else ConnectionSet(node)


def _is_value(other: Any) -> bool:
    return is_factor(other) or isinstance(other, ValueSet | Initialization | tuple)


def _is_set(other: Any) -> bool:
    return isinstance(other, Connectivity | list | set) or (isinstance(other, np.ndarray) and other.ndim > 0)


def as_node(given: Any) -> Node:
    """The node of a connection set, of a rule or of a list of pairs."""
    if isinstance(given, Node):
        return given
    if isinstance(given, Connectivity):
        return given.node if isinstance(given, ConnectionSet) else RuleNode.of(given)
    if not _is_set(given):
        raise InvalidTypeError(f"Expected a connection set, a rule or a list of pairs, but got {given!r:.80}.")
    if not len(given):
        return EMPTY
    is_array = isinstance(given, np.ndarray) and given.shape[1:] == (2,)
    if not is_array and any(isinstance(each, numbers.Number) or len(each) != 2 for each in given):
        raise InvalidValueError(f"A list of connections holds (source, target) pairs, but got {given!r:.80}.")
    pre, post = np.array(given if is_array else list(given)).T
    return Listed(Pairs(checks.indices("The sources", pre), checks.indices("The targets", post)).sorted())
