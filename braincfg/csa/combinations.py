"""Sums, intersections, differences and complements of nodes, and nodes with values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial, reduce
from itertools import combinations
from operator import or_
from typing import Any

import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.core.units import Values
from braincfg.csa.integers import N
from braincfg.csa.masks import FULL, Cross, Node
from braincfg.csa.pairs import Pairs, Window, unequal_arities
from braincfg.csa.terms import Spell, term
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
        crosses = [each for each in self.terms if isinstance(each, Cross)]
        overlaps = (a.sources * b.sources and a.targets * b.targets for a, b in combinations(crosses, 2))
        return len(crosses) == len(self.terms) and not any(overlaps)

    def text(self, spell: Spell) -> str:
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
    """The union. A pair has the copies and the values of the first term that holds it."""

    symbol = "|"

    @property
    def repeats(self) -> bool:
        return any(each.repeats for each in self.terms)

    count = Node.count

    def _merged(self, found: list[Pairs]) -> Pairs:
        merged = found[0]
        for more in found[1:]:
            merged = super()._merged([merged, more.select(~is_among(more.keys, merged.keys))])
        return merged


@term
class Intersection(Node):
    """The intersection. A pair has the smaller number of copies, with the left values, or the right if there are none.

    The cheaper side is listed, and the other is tested on its pairs.
    """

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

    def _intersected(self, left: Pairs, right: Pairs) -> Pairs:
        """Intersect the connections that the two sides have on the same pairs."""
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
                yield self._intersected(part, other) if lists_left else self._intersected(other, part)

    def among(self, pairs: Pairs) -> Pairs:
        left = self.left.among(pairs)
        return self._intersected(left, self.right.among(left.distinct()))


@term
class Wrapper(Node):
    """A node that is computed from the connections of `inner`. What a subclass does not override, `inner` answers."""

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
        """Turn some connections of `inner` into this node's."""
        return pairs

    def _parts(self, window: Window) -> Iterable[Pairs]:
        return map(self._finished, self.inner.parts(window))

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return self.inner.contains(pre, post)

    def among(self, pairs: Pairs) -> Pairs:
        return self._finished(self.inner.among(pairs))


@term
class Difference(Wrapper):
    """The multiset difference: each connection of `removed` takes away one copy of `inner`'s, the last first."""

    removed: Node

    pattern = "({inner} - {removed})"

    def size(self, window: Window) -> float:
        inside = self.removed.narrowed(window)
        return self.inner.size(window) * max(1 - self.removed.size(inside) / max(window.area, 1), 1 / 64)

    def count(self, window: Window) -> int | None:
        if self.inner.repeats or self.removed.repeats or (whole := self.inner.count(window)) is None:
            return None
        lost = intersection(self.inner, self.removed).count(window)
        return None if lost is None else whole - lost

    def _finished(self, pairs: Pairs) -> Pairs:
        if not len(pairs):
            return pairs
        if not self.inner.repeats:
            return pairs.select(~self.removed.contains(pairs.pre, pairs.post))
        lost = self.removed.among(pairs.distinct()).runs(pairs)[1]
        return pairs.select(pairs.copy_numbers() < pairs.runs(pairs)[1] - lost)

    contains = Node.contains


@term
class Complement(Difference):
    """The pairs that `removed` does not have. Its `inner` is always `FULL`."""

    pattern = "~{removed}"
    only_restricts = True

    def contains(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        return ~self.removed.contains(pre, post)

    among = Node.among


@term
class Valued(Wrapper):
    """The connections of `inner` with these values in place of its own. With none, it is the bare mask."""

    values: tuple[ValueSet | None, ...]

    @cached_property
    def arity(self) -> int:
        return len(self.values)

    def text(self, spell: Spell) -> str:
        return f"{'cset' if self.values else 'mask'}({', '.join(map(spell, (self.inner, *self.values)))})"

    def _finished(self, pairs: Pairs) -> Pairs:
        values = (None if each is None else each.at(pairs.pre, pairs.post) for each in self.values)
        return pairs.with_values(tuple(values))


@term
class Reworked(Wrapper):
    """The connections of `inner`, with value k replaced by ``value symbol operands[k]``. None leaves it as it is."""

    symbol: str
    operands: tuple[ValueSet | None, ...]

    def text(self, spell: Spell) -> str:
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


def _check_operands(operands: tuple[ValueSet | None, ...], values: Sequence[object]) -> None:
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
    """Apply an `operation` that only selects pairs to the mask of `node`, so that dropped pairs get no values."""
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


union = partial(summed, kind=Union)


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
    return Complement(FULL, bare(node))
