"""Reading a node as a Python collection: whether it is finite, whether it is empty, and its members."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, repeat

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.units import Values
from braincfg.csa.masks import Node
from braincfg.csa.pairs import Pairs, Window, check_index
from braincfg.kernels import dispatch

_TUPLES_AT_ONCE = 1 << 12
_SEARCH_BUDGET = 1 << 26  # pairs that are tried before an infinite set is left undecided


def finite_window(node: Node, action: str) -> Window:
    """The window that holds all of `node`. If there is none, the error names the `action`, such as "counted"."""
    window = node.narrowed()
    if node.needs_call:
        raise InvalidValueError(
            f"{node!r:.200} depends on sizes or positions, so it cannot be {action}. Call it: c(pre_size, post_size)."
        )
    if not window.is_finite:
        raise InvalidValueError(
            f"{node!r:.200} is infinite, so it cannot be {action}. Intersect it with a finite set, as in "
            "cross(range(100), range(100)) * c."
        )
    return window


def has_any(node: Node) -> bool:
    """Whether `node` has a connection. It searches ever larger corners, and raises if an infinite set shows none."""
    whole = finite_window(node, "tested for emptiness") if node.needs_call else node.narrowed()
    for bits in range(4, 33):
        corner = Window(*(range(side.start, min(side.start + (1 << bits), checks.MOST_NEURONS)) for side in whole))
        corner = node.narrowed(corner & whole)
        if not whole.is_finite and corner.area and node.cost(corner) > _SEARCH_BUDGET:
            break
        if any(map(len, node.parts(corner))):
            return True
        if corner == whole:
            return False
    if whole.is_finite:
        return any(map(len, node.parts(whole)))
    raise InvalidValueError(
        f"{node!r:.200} is infinite and has no connection as far as it was searched, so it may or may not be "
        "empty. Intersect it with a finite set."
    )


def has(node: Node, connection: object) -> bool:
    """Whether `node` has a pair, or a pair with the given values."""
    if not isinstance(connection, tuple | list) or len(connection) < 2:
        raise InvalidTypeError(f"A connection is a tuple (source, target), but got {connection!r:.80}.")
    if not all(isinstance(index, int | np.integer) and index >= 0 for index in connection[:2]):
        return False
    check_index(max(connection[:2]))
    pair = Pairs(*(np.array([index], np.int32) for index in connection[:2]))  # type: ignore[arg-type]
    if len(connection) == 2:
        return bool(node.contains(pair.pre, pair.post)[0])
    return tuple(connection) in _tuples(node.among(pair))


def connections(node: Node) -> Iterator[tuple]:
    return chain.from_iterable(map(_tuples, _by_target(node, finite_window(node, "iterated").checked())))


def _by_target(node: Node, window: Window) -> Iterator[Pairs]:
    """Parts in the order of (target, source): bands of columns, halved until one fits in a chunk."""
    window = node.narrowed(window)
    if len(window.cols) <= 1:
        yield from node.parts(window)
    elif (band := _if_small(node, window)) is not None:
        yield from (each.take(np.argsort(each.post, kind="stable")) for each in band)
    else:
        middle = len(window.cols) // 2
        for cols in (window.cols[:middle], window.cols[middle:]):
            yield from _by_target(node, Window(window.rows, cols))


def _if_small(node: Node, window: Window) -> list[Pairs] | None:
    """The window's connections in at most one part, or None if they are too many. It counts, since `size` may err."""
    if node.size(window) > dispatch.CHUNK_SYNAPSES:
        return None
    parts, total = [], 0
    for part in filter(len, node.parts(window)):
        parts.append(part)
        total += len(part)
        if total > 2 * dispatch.CHUNK_SYNAPSES:
            return None
    return [Pairs.join(parts)] if parts else []


def _column(values: Values | None) -> Iterable[object]:
    if values is None:
        return repeat(None)
    numbers = repeat(np.asarray(values.data).item()) if values.is_constant else values.data.tolist()
    return numbers if values.unit.is_unitless else (number * values.unit for number in numbers)


def _tuples(pairs: Pairs) -> Iterator[tuple]:
    for start in range(0, len(pairs), _TUPLES_AT_ONCE):
        some = pairs.take(slice(start, start + _TUPLES_AT_ONCE))
        yield from zip(some.pre.tolist(), some.post.tolist(), *map(_column, some.values), strict=False)
