"""Giving the operands of a combination their seeds.

An operand without a seed of its own draws from a numbered stream of the combination's seed. Two operands
share a stream only if they are one rule, as in ``a | a.T``, which their fresh entropy reveals.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

from braincfg.conn.algebra.derived import DerivedConnectivity
from braincfg.conn.base import Connectivity


def changed(rule: Connectivity, **attributes: Any) -> Connectivity:
    """A copy of `rule` with other attributes, made without checking or copying its arguments again."""
    copied = copy.copy(rule)
    vars(copied).update(attributes)
    return copied


def _parts(rule: Any) -> dict[str, Connectivity]:
    """The operands that draw from the streams of an enclosing combination, by attribute."""
    return {name: getattr(rule, name) for name in getattr(rule, "operand_names", ())}


def unseeded(rule: Connectivity) -> Iterator[Connectivity]:
    """The rules within `rule`, itself included, that need a stream, from left to right."""
    if isinstance(rule, DerivedConnectivity):
        if rule.inherits_seed:
            yield from unseeded(rule.base_connectivity)
    elif not rule.has_own_seed:
        yield rule
        for part in _parts(rule).values():
            yield from unseeded(part)


def seeded(rule: Connectivity, seeds: Iterator[int], *, is_own: bool = True) -> Connectivity:
    """`rule` with the next of `seeds` in each of its `unseeded` rules."""
    if rule.has_own_seed:
        return rule
    if isinstance(rule, DerivedConnectivity):
        base = seeded(rule.base_connectivity, seeds, is_own=is_own)
        return changed(rule, base_connectivity=base, seed=base.seed, has_own_seed=is_own)
    seed = next(seeds)
    parts = {name: seeded(part, seeds, is_own=is_own) for name, part in _parts(rule).items()}
    return changed(rule, seed=seed, has_own_seed=is_own, **parts)
