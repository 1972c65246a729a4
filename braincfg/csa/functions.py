"""The elementary masks, and the functions that put connection sets together and take them apart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.units import format_quantity
from braincfg.csa.combinations import Valued, bare, intersection
from braincfg.csa.integers import IntervalSet
from braincfg.csa.masks import EMPTY, FULL, Cross, Diagonal
from braincfg.csa.pairs import NO_PAIRS
from braincfg.csa.sets import ConnectionSet, as_node, wrap
from braincfg.csa.terms import reseeded
from braincfg.csa.values import ValueOf, ValueSet, vset

empty = wrap(EMPTY)
full = wrap(FULL)
oneToOne = wrap(Diagonal())


def cross(set0: Any, set1: Any) -> ConnectionSet:
    """Every pair of a source in `set0` and a target in `set1`. A tuple (first, last) includes its end."""
    return wrap(Cross(IntervalSet(set0), IntervalSet(set1)))


def cset(mask: Any, *valueSets: Any) -> ConnectionSet:
    """The connections of `mask` with these values, each anything that `vset` takes or None.

    `mask` may be a list of pairs or a rule. With no value sets, it keeps the values that it has.
    """
    node = as_node(mask)
    if valueSets:
        node = Valued(bare(node), tuple(None if each is None else vset(each) for each in valueSets))
    return wrap(node)


def mask(cset: Any) -> ConnectionSet:
    """The connections of `cset` without their values."""
    return wrap(bare(as_node(cset)))


def arity(cset: Any) -> int:
    """The number of value sets."""
    node = as_node(cset)
    return len(node.among(NO_PAIRS).values) if node.arity is None else node.arity


def value(cset: Any, k: int) -> ValueSet:
    """Value set `k`, counted from 0. That of a sum gives a pair's first value, and 0 where there is no pair."""
    node, k = as_node(cset), checks.count("k", k)
    if node.arity is not None and k >= node.arity:
        raise InvalidValueError(f"{node!r:.200} has {node.arity} value sets, so there is no value {k}.")
    return (node.values[k] if isinstance(node, Valued) else None) or ValueOf(node, k)


def partition(c: Any, masks: Sequence[Any], selected: int, seed: int | None = None) -> ConnectionSet:
    """The part of `c` within ``masks[selected]``. Processes that give one `seed` get parts of one network."""
    if checks.count("selected", selected) >= len(masks):
        raise InvalidValueError(f"selected must be below the number of masks, {len(masks)}, but got {selected}.")
    node = as_node(c) if seed is None else reseeded(as_node(c), checks.seed("seed", seed), fixed=True)
    return wrap(intersection(node, bare(as_node(masks[int(selected)]))))


def tabulate(cset: Any) -> None:
    """Print a finite connection set, one connection a line: source, target and values, separated by tabs."""
    for connection in wrap(as_node(cset)):
        print(*(format_quantity(each) if hasattr(each, "unit") else each for each in connection), sep="\t")
