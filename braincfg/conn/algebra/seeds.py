"""Giving the operands of a combination their seeds.

An operand without a seed of its own draws from a numbered stream of the combination's seed. Two operands share a
stream only if they are one rule, as in ``a | a.T``. They are recognised by the seed that the rule drew when it
was made, which copies of it keep.
"""

from __future__ import annotations

from collections.abc import Iterator

from braincfg.conn.engine.protocol import HasOperands, Rule, SomeRule, operands_of, with_attributes


def _inherits_seed(rule: Rule) -> bool:
    return isinstance(rule, HasOperands) and rule.inherits_seed


def unseeded(rule: Rule) -> Iterator[Rule]:
    """The rules within `rule`, itself included, that need a stream, from left to right."""
    if rule.has_own_seed:
        return
    if not _inherits_seed(rule):
        yield rule
    for operand in operands_of(rule).values():
        yield from unseeded(operand)


def seeded(rule: SomeRule, seeds: Iterator[int], *, is_own: bool = True) -> SomeRule:
    """A copy of `rule` with the next of `seeds` in each of its `unseeded` rules. No argument is checked again."""
    if rule.has_own_seed:
        return rule
    seed = None if _inherits_seed(rule) else next(seeds)
    operands = {name: seeded(operand, seeds, is_own=is_own) for name, operand in operands_of(rule).items()}
    if seed is None:
        [seed] = (operand.seed for operand in operands.values())
    return with_attributes(rule, **operands, seed=seed, has_own_seed=is_own)
