"""Matching the neurons of combined rules by their labels.

A combination works on the union of the neurons that its rules name, and puts those labels in its frame. Each rule
with labels of its own is then drawn as it is alone, and `Renumbered` to the frame's order.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import (
    HasLabels,
    Limits,
    Rule,
    SideLabels,
    Sizes,
    operands_of,
    value_sources,
    with_attributes,
)
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law
from braincfg.core.neurons import places_among


class NodeNumbers(np.ndarray):
    """The nodes 0 to n - 1 of a graph. They are indices, and count as labels only beside ids that are among them."""


def with_known_neurons(rule: Rule, frame: Frame) -> Frame:
    """`frame` with the positions and attributes that it lacks, and that a result within `rule` has."""
    rule = rule._rule_to_build()
    return rule.with_known_neurons(frame) if isinstance(rule, HasLabels) else frame


def labels_within(rule: Rule, one_population: bool, limits: Limits = (None, None)) -> list[SideLabels]:
    """The labels of each rule within `rule` that has any."""
    rule = rule._rule_to_build()
    found = rule.labels_within(one_population, limits) if isinstance(rule, HasLabels) else []
    return [(pre, post) for pre, post in found if pre is not None or post is not None]


def _comparable(lists: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The lists in one type. Ids beside names are compared as text, and no id is rounded to a float."""
    is_exact = len({each.dtype.kind for each in lists}) == 1
    return list(lists) if is_exact else [each.astype(str) for each in lists]


def _all_equal(lists: Sequence[np.ndarray]) -> bool:
    first, *others = _comparable(lists)
    return all(np.array_equal(first, other) for other in others)


def _union(lists: Sequence[np.ndarray]) -> np.ndarray:
    """The first list that has every label. If none has: sorted if they all are, and else in order of appearance."""
    if _all_equal(lists):
        return lists[0]
    comparable = _comparable(lists)
    joined = np.concatenate(comparable)
    distinct, firsts = np.unique(joined, return_index=True)
    for each in lists:
        found, counts = np.unique(each, return_counts=True)
        if len(found) < len(each):
            twice = found[counts.argmax()].item()
            raise InvalidValueError(f"Combined rules are matched by label, but {twice!r} names two neurons.")
    if complete := [each for each in lists if len(each) == len(distinct)]:
        return complete[0]
    return distinct if all(np.all(each[1:] > each[:-1]) for each in comparable) else joined[np.sort(firsts)]


def _that_count(lists: Sequence[np.ndarray | None]) -> list[np.ndarray | None]:
    """One side's labels in several rules, with None for `NodeNumbers` that are mere indices."""
    nodes = max((len(each) for each in lists if isinstance(each, NodeNumbers)), default=0)
    ids = [each for each in lists if each is not None and each.dtype.kind != "U" and not isinstance(each, NodeNumbers)]
    are_ids = nodes and any(np.any((each >= 0) & (each < nodes)) for each in ids)
    return [(np.asarray(each) if are_ids else None) if isinstance(each, NodeNumbers) else each for each in lists]


def _by_side(found: Sequence[SideLabels]) -> list[list[np.ndarray]]:
    return [[each for each in _that_count([sides[side] for sides in found]) if each is not None] for side in (0, 1)]


def labels_agree(found: Sequence[SideLabels]) -> bool:
    """Whether all the rules number their neurons alike, so that none needs renumbering."""
    return all(_all_equal(lists) for lists in _by_side(found) if lists)


def joint_labels(found: Sequence[SideLabels]) -> SideLabels:
    """The sources and the targets of a combination of rules with these labels."""
    pre, post = (_union(lists) if lists else None for lists in _by_side(found))
    if pre is not None and post is not None:
        if any(
            own is not None and other is not None and (len(own), len(other)) == (len(pre), len(post))
            for own, other in found
        ):
            return pre, post
        # In a | a.T both sides get all the neurons, and then one order serves both.
        sources, targets = _comparable([pre, post])
        post = pre if np.array_equal(np.sort(sources), np.sort(targets)) else post
    return pre, post


def labels_without_sizes(rule: Rule, same_population: bool | None) -> list[SideLabels]:
    """`labels_within` for a call that gives no sizes. Sides of different sizes are two populations."""
    found = labels_within(rule, same_population is not False)
    pre, post = joint_labels(found)
    return found if pre is None or post is None or len(pre) == len(post) else labels_within(rule, False)


def sizes_for(found: Sequence[SideLabels], sizes: Sizes) -> Sizes:
    """`sizes`, with the number of joint labels on each side that has any."""
    pre, post = joint_labels(found)
    return sizes[0] if pre is None else len(pre), sizes[1] if post is None else len(post)


def with_joint_labels(frame: Frame, found: Sequence[SideLabels]) -> Frame:
    """The frame of a combination, with the union of the labels `found`. An enclosing combination's labels stay.

    If the rules agree with each other but not with the sizes, that side gets no labels, and the rule reports it.
    """
    sides = []
    for role, neurons, labels in zip(("pre", "post"), (frame.pre, frame.post), joint_labels(found), strict=True):
        if neurons.labels is None and labels is not None and len(labels) != neurons.n_neurons:
            if not labels_agree(found):
                raise InvalidValueError(
                    f"The combined rules are matched by label, and name {len(labels):,} {role}synaptic neurons in "
                    f"all, but {role}_size is {neurons.n_neurons:,}. Make the size {len(labels)}, or give every "
                    "rule the population's neurons as labels=."
                )
            labels = None
        sides.append(labels if neurons.labels is None else neurons.labels)
    pre, post = sides
    must_be_equal = frame.identity_stated and frame.is_one_population and not labels_agree(found)
    if must_be_equal and pre is not None and post is not None and not _all_equal([pre, post]):
        raise InvalidValueError("The sources and the targets are one population, but their labels differ.")
    return frame.with_labels(pre, post) if found else frame


def matched(rule: Rule, frame: Frame, limits: Limits = (None, None)) -> Rule:
    """`rule`, changed so that it numbers its neurons as the labels of `frame` do. It is `rule` if it does already."""
    if frame.pre.labels is None and frame.post.labels is None:
        return rule
    found = labels_within(rule, frame.is_one_population, limits)
    wanted = frame.pre.labels, frame.post.labels
    for labels, lists in zip(wanted, _by_side([*found, wanted]), strict=True):
        # A connection set that is called with smaller sizes has only the first of its rules' labels.
        if labels is not None and not _all_equal([each[: len(labels)] for each in lists]):
            return _renumbered(rule)
    return rule


def _renumbered(rule: Rule) -> Rule:
    # A complement must cover the whole union, so the innermost rules are renumbered. But a list or a matrix of values
    # belongs to the numbering that its rule has alone.
    if not isinstance(rule._rule_to_build(), HasLabels) or not isinstance(rule, HasLabels):
        return rule
    has_array = any(each.array is not None or each.needs_order for each in value_sources(rule).values())
    if has_array or rule.depends_on_numbering:
        return Renumbered(rule)
    if rule.matches_labels:
        return rule
    operands = {name: _renumbered(operand) for name, operand in operands_of(rule).items()}
    return with_attributes(rule, **operands) if operands else Renumbered(rule)


class Renumbered(Rule):
    """The synapses and values that `rule` has alone, with each neuron at its label's place in the frame."""

    def __init__(self, rule: Rule) -> None:
        self._rule, self._value_sources = rule, {}
        self.seed, self.has_own_seed = rule.seed, rule.has_own_seed

    def _alone(self, frame: Frame) -> tuple[Build, list[np.ndarray]]:
        """The rule on its own neurons, and the place of each of those in `frame`."""
        found = labels_within(self._rule, frame.is_one_population, (frame.n_pre, frame.n_post))
        pre = _that_count([*(each[0] for each in found), frame.pre.labels])[:-1]
        post = _that_count([*(each[1] for each in found), frame.post.labels])[:-1]
        sides, places = [], []
        for neurons, own in zip((frame.pre, frame.post), joint_labels(list(zip(pre, post, strict=True))), strict=True):
            if own is None or neurons.labels is None:
                sides.append(neurons.replace(labels=None))
                places.append(np.arange(neurons.n_neurons, dtype=np.int32))
            else:
                places.append(places_among(neurons.labels, own).astype(np.int32))
                sides.append(neurons.take(places[-1]).replace(labels=None))
        return Build(self._rule, Frame(sides[0], sides[1], frame.seed, 0 if frame.is_one_population else None)), places

    def law(self, frame: Frame) -> Law:
        return self._alone(frame)[0].finished_law.replace(out_degree=None, in_degree=None, promises=())

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        build, (pre, post) = self._alone(frame)
        own = Block.join(list(build.blocks()))
        values = {"weights": own.weights, "delays": own.delays}
        return Block.from_pairs(range(frame.n_pre), pre[own.sources], post[own.targets], **values).in_rows

    def __repr__(self) -> str:
        return repr(self._rule)
