"""The probability of each pair, for the expressions whose pairs are independent."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import reduce

import numpy as np

from braincfg.conn.engine.build import Build
from braincfg.core.law import PairLaw, are_independent
from braincfg.csa.combinations import Difference, Intersection, Reworked, Sum, Union, Valued
from braincfg.csa.distance import Trials
from braincfg.csa.masks import Bernoulli, Node
from braincfg.csa.moves import Held, Transposed
from braincfg.csa.rules import RuleNode
from braincfg.csa.terms import Seeded
from braincfg.kernels.membership import pair_keys


def is_random(node: Node) -> bool:
    return any(isinstance(term, Seeded) for term in node.walk())


def pair_law(node: Node) -> PairLaw | None:
    """The law of `node`, or None if its pairs may depend on each other."""
    if (law := _within_hull(node)) is None:
        return None
    return PairLaw(node.narrowed().has, seeds=frozenset()) & law


def _within_hull(node: Node) -> PairLaw | None:
    if isinstance(node, Bernoulli):
        return PairLaw(lambda pre, post: np.full(len(pre), node.prob), seeds=frozenset([node.chance.drawing_seed]))
    if isinstance(node, Trials):
        return PairLaw(_in_any_order(node._test), seeds=frozenset([node.chance.drawing_seed]))
    if isinstance(node, RuleNode):
        return Build(*node.opened).pair_law
    if isinstance(node, Valued | Reworked | Held):
        return pair_law(node.inner)
    if not is_random(node):
        return None if node.repeats else PairLaw(_in_any_order(node.contains), seeds=frozenset())
    if isinstance(node, Transposed):
        return (law := pair_law(node.inner)) and law.transposed()
    if isinstance(node, Intersection | Difference | Sum):
        return _of_operands(node)
    return None


def _of_operands(node: Intersection | Difference | Sum) -> PairLaw | None:
    operands = [each for each in node.children() if isinstance(each, Node)]
    laws = [law for each in operands if not each.repeats and (law := pair_law(each))]
    if len(laws) < len(operands) or not are_independent(laws):
        return None
    if isinstance(node, Difference):
        return laws[0] & ~laws[1]
    if isinstance(node, Intersection):
        return laws[0] & laws[1]
    union = reduce(PairLaw.__or__, laws)
    if isinstance(node, Union):
        return union
    return dataclasses.replace(union, mean=lambda pre, post: np.sum([law.mean(pre, post) for law in laws], axis=0))


def _in_any_order(test: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Callable[..., np.ndarray]:
    """`test`, which takes sorted and distinct pairs, for any pairs."""

    def tested(pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        keys, places = np.unique(pair_keys(pre, post), return_inverse=True)
        return test((keys >> 32).astype(np.int32), keys.astype(np.int32))[places].astype(np.float64)

    return tested
