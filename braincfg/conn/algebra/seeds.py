"""Giving the operands of a combination their seeds.

An operand without a seed of its own draws from a numbered stream of the combination's seed. Two operands share a
stream only if they are one rule, as in ``a | a.T``. They are recognised by the seed that the rule drew when it
was made, which copies of it keep.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import TypeVar

from braincfg.conn.engine.protocol import HasOperands, Rule

SomeRule = TypeVar("SomeRule", bound=Rule)


def _operands(rule: Rule) -> dict[str, Rule]:
    return {name: getattr(rule, name) for name in rule.operand_names} if isinstance(rule, HasOperands) else {}


def _inherits_seed(rule: Rule) -> bool:
    return isinstance(rule, HasOperands) and rule.inherits_seed


def unseeded(rule: Rule) -> Iterator[Rule]:
    """The rules within `rule`, itself included, that need a stream, from left to right."""
    if rule.has_own_seed:
        return
    if not _inherits_seed(rule):
        yield rule
    for operand in _operands(rule).values():
        yield from unseeded(operand)


def seeded(rule: SomeRule, seeds: Iterator[int], *, is_own: bool = True) -> SomeRule:
    """A copy of `rule` with the next of `seeds` in each of its `unseeded` rules. No argument is checked again."""
    if rule.has_own_seed:
        return rule
    seed = None if _inherits_seed(rule) else next(seeds)
    operands = {name: seeded(operand, seeds, is_own=is_own) for name, operand in _operands(rule).items()}
    if seed is None:
        [seed] = (operand.seed for operand in operands.values())
    copied = copy.copy(rule)
    vars(copied).update(operands, seed=seed, has_own_seed=is_own)
    return copied
