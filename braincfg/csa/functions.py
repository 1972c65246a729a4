"""The elementary masks, and the functions that put connection sets together and take them apart."""

from __future__ import annotations

from collections.abc import Sequence

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.types import Seed, ValueLike
from braincfg.core.units import format_quantity
from braincfg.csa.combinations import Valued, bare, intersection
from braincfg.csa.integers import IntegersLike, IntervalSet
from braincfg.csa.masks import EMPTY, FULL, Cross, Diagonal
from braincfg.csa.pairs import NO_PAIRS
from braincfg.csa.sets import ConnectionSet, SetLike, as_node, wrap
from braincfg.csa.terms import reseeded
from braincfg.csa.values import ValueOf, ValueSet, vset

empty = wrap(EMPTY)
"""The mask without any pair."""

full = wrap(FULL)
"""The infinite mask of all pairs."""

oneToOne = wrap(Diagonal())
"""The infinite mask of the pairs (i, i)."""


def cross(set0: IntegersLike, set1: IntegersLike) -> ConnectionSet:
    """The mask of every pair of a source in `set0` and a target in `set1`.

    Multiply an infinite set by a finite `cross` to count it or iterate over it. The product keeps all copies of a pair.

    Args:
        set0: The sources, as anything that `IntervalSet` takes. A tuple (first, last) includes its end.
        set1: The targets, likewise.

    Examples:
        >>> from braincfg.csa import cross
        >>> list(cross((0, 1), [5, 7]))
        [(0, 5), (1, 5), (0, 7), (1, 7)]
    """
    return wrap(Cross(IntervalSet(set0), IntervalSet(set1)))


def cset(mask: SetLike, *valueSets: ValueLike | None) -> ConnectionSet:
    """The connection set with the pairs of `mask` and the given value sets.

    When the set is called with sizes, its first value set gives the weights and its second the delays.

    Args:
        mask: A connection set, a rule or a list of pairs. If no value sets follow, it keeps the values that it has.
        *valueSets: Each is anything that `vset` takes, or None to leave that value out.

    Examples:
        >>> from braincfg.csa import cset
        >>> list(cset([(0, 1), (2, 3)], 0.5, lambda i, j: i + j))
        [(0, 1, 0.5, 1), (2, 3, 0.5, 5)]
    """
    node = as_node(mask)
    if valueSets:
        node = Valued(bare(node), tuple(None if each is None else vset(each) for each in valueSets))
    return wrap(node)


def mask(cset: SetLike) -> ConnectionSet:
    """The connections of `cset` without their values. A repeated pair stays repeated.

    Args:
        cset: A connection set, a rule or a list of pairs.

    Examples:
        >>> from braincfg.csa import cset, mask
        >>> list(mask(cset([(0, 1)], "2 nS")))
        [(0, 1)]
    """
    return wrap(bare(as_node(cset)))


def arity(cset: SetLike) -> int:
    """The number of value sets of a connection set. It is 0 for a mask.

    Args:
        cset: A connection set, a list of pairs, or a rule that has sizes of its own.

    Examples:
        >>> from braincfg.csa import arity, cset, full
        >>> arity(full), arity(cset(full, "2 nS", "1 ms"))
        (0, 2)
    """
    node = as_node(cset)
    return len(node.among(NO_PAIRS).values) if node.arity is None else node.arity


def value(cset: SetLike, k: int) -> ValueSet:
    """One of the value sets of a connection set.

    A set that `cset` made gives back the value set that it was given. For others, such as a sum, the value set gives
    the value of a pair's first connection, and 0 where there is none.

    Args:
        cset: A connection set or a rule.
        k: Which value set, counted from 0.

    Examples:
        >>> from braincfg.csa import cset, full, value
        >>> value(cset(full, 1.0, lambda i, j: i * j), 1)(3, 4)
        12
    """
    node, k = as_node(cset), checks.count("k", k)
    if node.arity is not None and k >= node.arity:
        raise InvalidValueError(f"{node!r:.200} has {node.arity} value sets, so there is no value {k}.")
    return (node.values[k] if isinstance(node, Valued) else None) or ValueOf(node, k)


def partition(c: SetLike, masks: Sequence[SetLike], selected: int, seed: Seed | None = None) -> ConnectionSet:
    """The part of `c` within ``masks[selected]``, for building one network in several processes.

    Args:
        c: A connection set, a rule or a list of pairs.
        masks: One mask for each process.
        selected: The index of this process's mask.
        seed: Fixes the random parts of `c` that have no seed of their own. Processes that give the same seed get parts
            of the same network.

    Examples:
        >>> from braincfg.csa import cross, partition, random
        >>> halves = [cross((0, 9), (0, 4)), cross((0, 9), (5, 9))]
        >>> sum(len(partition(random(N=30) * cross((0, 9), (0, 9)), halves, k, seed=1)) for k in (0, 1))
        30
    """
    if checks.count("selected", selected) >= len(masks):
        raise InvalidValueError(f"selected must be below the number of masks, {len(masks)}, but got {selected}.")
    node = as_node(c) if seed is None else reseeded(as_node(c), checks.seed("seed", seed), fixed=True)
    return wrap(intersection(node, bare(as_node(masks[int(selected)]))))


def tabulate(cset: SetLike) -> None:
    """Print a finite connection set, ordered by target and then by source.

    Each line has one connection: its source, its target and its values, separated by tabs.

    Args:
        cset: A connection set, a rule or a list of pairs.

    Examples:
        >>> from braincfg.csa import cset, tabulate
        >>> tabulate(cset([(2, 0), (0, 1)], "1.5 nS"))  # doctest: +NORMALIZE_WHITESPACE
        2 0 1.5 nS
        0 1 1.5 nS
    """
    for connection in wrap(as_node(cset)):
        print(*(format_quantity(each) if hasattr(each, "unit") else each for each in connection), sep="\t")
