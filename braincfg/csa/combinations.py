"""Sums, intersections, differences and complements of nodes, and nodes with values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial, reduce
from operator import or_
from typing import Any

import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.core.units import Values
from braincfg.csa.integers import N
from braincfg.csa.masks import FULL, Cross, Node
from braincfg.csa.pairs import Pairs, Window, unequal_arities
from braincfg.csa.terms import term
from braincfg.csa.values import ValueSet, apply, arithmetic
from braincfg.kernels.membership import is_among


@term
class Sum(Node):
    """The multiset sum. The copies of a pair follow the order of the terms."""

    terms: tuple[Node, ...]

    symbol = "+"

    @cached_property
    def arity(self) -> int | None:
        return next((each.arity for each in self.terms if each.arity is not None), None)

    @property
    def repeats(self) -> bool:
        return not self.only_restricts

    @cached_property
    def only_restricts(self) -> bool:
        if not all(isinstance(each, Cross) for each in self.terms):
            return False
        crosses: Any = self.terms
        pairs = ((a, b) for index, a in enumerate(crosses) for b in crosses[:index])
        return not any(a.sources * b.sources and a.targets * b.targets for a, b in pairs)

    def text(self, spell: Callable[[Any], str]) -> str:
        return f"({f' {self.symbol} '.join(map(spell, self.terms))})"

    def hull(self, window: Window) -> Window:
        return reduce(or_, (each.narrowed(window) for each in self.terms))

    def size(self, window: Window) -> float:
        return sum(each.size(each.narrowed(window)) for each in self.terms)

    def cost(self, window: Window) -> float:
        return sum(each.cost(each.narrowed(window)) for each in self.terms)

    def count(self, window: Window) -> int | None:
        counts = [each.count(window) for each in self.terms]
        return None if None in counts else sum(counts)  # type: ignore[arg-type]

    def _merged(self, found: list[Pairs]) -> Pairs:
        joined = Pairs.join(found)
        return joined.sorted() if sum(map(bool, found)) > 1 else joined

    def _parts(self, window: Window) -> Iterable[Pairs]:
        for piece in window.pieces(lambda piece: self.size(piece) / 2):
            yield self._merged([each.listed(piece) for each in self.terms])

    def among(self, pairs: Pairs) -> Pairs:
        return self._merged([each.among(pairs) for each in self.terms])


@term
class Union(Sum):
    """Each pair as the first term that has it gives it."""

    symbol = "|"

    @property
    def repeats(self) -> bool:
        return any(each.repeats for each in self.terms)

    def count(self, window: Window) -> None:
        return None

    def _merged(self, found: list[Pairs]) -> Pairs:
        merged = found[0]
        for more in found[1:]:
            merged = super()._merged([merged, more.select(~is_among(more.keys, merged.keys))])
        return merged


@term
class Intersection(Node):
    """The fewer copies of each pair, with the left values or else the right ones. The cheaper side is listed."""

    left: Node
    right: Node

    pattern = "({left} * {right})"

    @cached_property
    def arity(self) -> int | None:
        return self.right.arity if self.left.arity == 0 else self.left.arity

    @cached_property
    def repeats(self) -> bool:
        sides = self.left, self.right
        return any(side.repeats for side in sides) and all(side.repeats or side.only_restricts for side in sides)

    @cached_property
    def only_restricts(self) -> bool:
        return self.left.only_restricts and self.right.only_restricts

    def hull(self, window: Window) -> Window:
        return self.right.hull(self.left.hull(window))

    def size(self, window: Window) -> float:
        left, right = self.left.size(window), self.right.size(window)
        return min(left * right / max(window.area, 1), max(left, right))

    def cost(self, window: Window) -> float:
        return min(self.left.cost(window), self.right.cost(window))

    def count(self, window: Window) -> int | None:
        for box, other in ((self.left, self.right), (self.right, self.left)):
            if isinstance(box, Cross) and box.count(window) == box.hull(window).area:
                return other.count(box.hull(window))
        return None

    def _met(self, left: Pairs, right: Pairs) -> Pairs:
        if self.left.only_restricts:
            return right.select(is_among(right.keys, left.keys))
        starts, counts = right.runs(left)
        numbers = 0 if self.right.only_restricts else left.copy_numbers()
        is_kept = numbers < counts
        return left.select(is_kept) if left.values or not right.values else right.take((starts + numbers)[is_kept])

    def _parts(self, window: Window) -> Iterable[Pairs]:
        lists_left = self.left.cost(window) <= self.right.cost(window)
        listed, tested = (self.left, self.right) if lists_left else (self.right, self.left)
        is_filter = tested.arity == 0 and (tested.only_restricts or not (listed.repeats or self.repeats))
        for part in filter(len, listed.parts(window)):
            if is_filter:
                yield part.select(tested.contains(part.pre, part.post))
            else:
                other = tested.among(part.distinct())
                yield self._met(part, other) if lists_left else self._met(other, part)

    def among(self, pairs: Pairs) -> Pairs:
        left = self.left.among(pairs)
        return self._met(left, self.right.among(left.distinct()))


@term
class Difference(Node):
    """The multiset difference: each connection on the right removes one copy on the left, the last first."""

    left: Node
    right: Node

    pattern = "({left} - {right})"

    @cached_property
    def arity(self) -> int | None:
        return self.left.arity

    @cached_property
    def repeats(self) -> bool:
        return self.left.repeats

    def hull(self, window: Window) -> Window:
        return self.left.hull(window)

    def size(self, window: Window) -> float:
        inside = self.right.narrowed(window)
        return self.left.size(window) * max(1 - self.right.size(inside) / max(window.area, 1), 1 / 64)

    def cost(self, window: Window) -> float:
        return self.left.cost(window)

    def count(self, window: Window) -> int | None:
        if self.left.repeats or self.right.repeats or (whole := self.left.count(window)) is None:
            return None
        removed = intersection(self.left, self.right).count(window)
        return None if removed is None else whole - removed

    def _reduced(self, left: Pairs) -> Pairs:
        if not len(left):
            return left
        if not self.left.repeats:
            return left.select(~self.right.contains(left.pre, left.post))
        removed = self.right.among(left.distinct()).runs(left)[1]
        return left.select(left.copy_numbers() < left.runs(left)[1] - removed)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        return map(self._reduced, self.left.parts(window))

    def among(self, pairs: Pairs) -> Pairs:
        return self._reduced(self.left.among(pairs))


@term
class Complement(Node):
    inner: Node

    pattern = "~{inner}"

    @property
    def only_restricts(self) -> bool:
        return True

    def size(self, window: Window) -> float:
        return Difference(FULL, self.inner).size(window)

    def cost(self, window: Window) -> float:
        return window.area

    def count(self, window: Window) -> int | None:
        return Difference(FULL, self.inner).count(window)

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return ~self.inner.contains(pre, post)


@term
class Wrapper(Node):
    """The pairs of `inner`, as often as it has them."""

    inner: Node

    @cached_property
    def arity(self) -> int | None:
        return self.inner.arity

    @cached_property
    def repeats(self) -> bool:
        return self.inner.repeats

    def hull(self, window: Window) -> Window:
        return self.inner.hull(window)

    def size(self, window: Window) -> float:
        return self.inner.size(window)

    def cost(self, window: Window) -> float:
        return self.inner.cost(window)

    def count(self, window: Window) -> int | None:
        return self.inner.count(window)

    def _finished(self, pairs: Pairs) -> Pairs:
        return pairs

    def _parts(self, window: Window) -> Iterable[Pairs]:
        return map(self._finished, self.inner.parts(window))

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return self.inner.contains(pre, post)

    def among(self, pairs: Pairs) -> Pairs:
        return self._finished(self.inner.among(pairs))


@term
class Valued(Wrapper):
    """The connections of `inner` with these values in place of its own. With none, it is the bare mask."""

    values: tuple[ValueSet | None, ...]

    @property
    def arity(self) -> int:  # type: ignore[override]
        return len(self.values)

    def text(self, spell: Callable[[Any], str]) -> str:
        return f"{'cset' if self.values else 'mask'}({', '.join(map(spell, (self.inner, *self.values)))})"

    def _finished(self, pairs: Pairs) -> Pairs:
        return pairs.with_values(
            tuple(None if each is None else each.at(pairs.pre, pairs.post) for each in self.values)
        )


@term
class Reworked(Wrapper):
    """The connections of `inner`, with each of its first values combined with one of `operands`, unless None."""

    symbol: str
    operands: tuple[ValueSet | None, ...]

    def text(self, spell: Callable[[Any], str]) -> str:
        return f"({spell(self.inner)} {self.symbol} ({', '.join(map(spell, self.operands))},))"

    def _finished(self, pairs: Pairs) -> Pairs:
        _check_operands(self.operands, pairs.values)
        values: list[Any] = list(pairs.values)
        for index, operand in enumerate(self.operands):
            if operand is None:
                continue
            own, other = values[index], operand.at(pairs.pre, pairs.post)
            is_unknown = not len(pairs) and self.calls_functions and not (own.is_constant and other.is_constant)
            values[index] = Values(np.empty(0)) if is_unknown else apply(own, self.symbol, other)
        return pairs.with_values(tuple(values))


def _check_operands(operands: tuple[ValueSet | None, ...], values: Sequence[Any]) -> None:
    for index, operand in enumerate(operands):
        if operand is not None and (index >= len(values) or values[index] is None):
            raise InvalidValueError(
                f"This connection set has no value {index} to calculate with. Give it values with cset(mask, ...)."
            )


def reworked(node: Node, symbol: str, operands: tuple[ValueSet | None, ...]) -> Node:
    if node.arity is not None:
        _check_operands(operands, node.values if isinstance(node, Valued) else range(node.arity))
    if not isinstance(node, Valued):
        return Reworked(node, symbol, operands)
    sides = zip(node.values, operands, strict=False)
    changed = (own if operand is None else arithmetic(own, symbol, operand) for own, operand in sides)
    return Valued(node.inner, (*changed, *node.values[len(operands) :]))


def bare(node: Node) -> Node:
    """The mask of `node`."""
    if node.arity == 0:
        return node
    if isinstance(node, Sum):
        return reduce(partial(summed, kind=type(node)), map(bare, node.terms))
    return bare(node.inner) if isinstance(node, Valued) else Valued(node, ())


def on_mask(operation: Callable[[Node], Node], node: Node) -> Node:
    """An operation that moves no pair. It goes beneath the value sets, so they only see the pairs that stay."""
    if isinstance(node, Valued) and node.values:
        return Valued(operation(node.inner), node.values)
    return operation(node)


def summed(left: Node, right: Node, kind: type[Sum] = Sum) -> Node:
    for side, other in ((left, right), (right, left)):
        if isinstance(side, Cross) and not (side.sources and side.targets):
            return other
    if len(arities := {left.arity, right.arity} - {None}) > 1:
        raise unequal_arities(arities)  # type: ignore[arg-type]
    return kind(tuple(each for side in (left, right) for each in (side.terms if type(side) is kind else (side,))))


def intersection(left: Node, right: Node) -> Node:
    if isinstance(left, Valued) and left.values:
        return on_mask(lambda inner: intersection(inner, bare(right)), left)
    if isinstance(right, Valued) and right.values and left.arity == 0:
        return on_mask(lambda inner: intersection(left, inner), right)
    if isinstance(left, Cross) and isinstance(right, Cross):
        return Cross(left.sources * right.sources, left.targets * right.targets)
    return Intersection(left, right)


def difference(left: Node, right: Node) -> Node:
    return on_mask(lambda inner: Difference(inner, bare(right)), left)


def complement(node: Node) -> Node:
    if isinstance(node, Cross):
        return summed(Cross(~node.sources, N), Cross(node.sources, ~node.targets))
    return Complement(bare(node))
