"""The labels of the rules within an expression.

`block`, `repeat` and `shift` move connections to other neurons, so what stands under them has no labels.
"""

from __future__ import annotations

import warnings
from typing import TypeVar

from braincfg.conn.engine.labels import joint_labels, labels_agree, labels_within, with_joint_labels
from braincfg.conn.engine.protocol import SideLabels
from braincfg.core.frame import Frame
from braincfg.core.neurons import Neurons
from braincfg.csa.moves import Fixed, Moved, MovedValues, Transposed
from braincfg.csa.reading import finite_window
from braincfg.csa.rules import RuleNode
from braincfg.csa.terms import Term

SomeTerm = TypeVar("SomeTerm", bound=Term)


def _moves(term: Term) -> bool:
    return isinstance(term, Moved) or (isinstance(term, MovedValues) and term.move is not None)


def labels_of(root: Term, one_population: bool) -> list[SideLabels]:
    """The labels of each rule within `root` that has any."""
    found: dict[int, list[SideLabels]] = {}
    for term in root.walk():
        within = {(id(pre), id(post)): (pre, post) for each in term.children() for pre, post in found[id(each)]}
        labels = labels_within(term.rule, one_population) if isinstance(term, RuleNode) else list(within.values())
        is_transposed = isinstance(term, Transposed | MovedValues)
        found[id(term)] = [] if _moves(term) else [(post, pre) for pre, post in labels] if is_transposed else labels
    return found[id(root)]


def with_labels_of(root: Term, frame: Frame) -> Frame:
    """The frame of a call of `root`, with the labels of its rules."""
    found = labels_of(root, frame.is_one_population)
    frame = with_joint_labels(frame, found)
    sides = []
    for neurons, labels in zip((frame.pre, frame.post), joint_labels(found), strict=True):
        if neurons.labels is None and labels is not None and len(labels) < neurons.n_neurons:
            warnings.warn(
                f"{root!r:.200} names only {len(labels):,} of {neurons.n_neurons:,} neurons. Its labels are lost.",
                stacklevel=2,
            )
            labels = None
        # A call with smaller sizes gives a corner of the set, which keeps the labels of its neurons.
        sides.append(labels[: neurons.n_neurons] if neurons.labels is None and labels is not None else neurons.labels)
    return frame.with_labels(*sides) if found else frame


def by_label(root: SomeTerm, one_population: bool = True) -> SomeTerm:
    """`root` with its labelled rules numbered alike, for reading it without a call."""
    found = labels_of(root, one_population)
    pre, post = joint_labels(found)
    if labels_agree(found) or pre is None or post is None:
        return root
    sides = Neurons(len(pre), labels=pre), Neurons(len(post), labels=post)
    return _tied(root, Frame(*sides, seed=0, self_offset=0 if one_population else None))


def _tied(term: SomeTerm, frame: Frame) -> SomeTerm:
    """``term.in_frame(frame)`` for the labelled rules alone. The others still wait for the sizes of a call."""
    if not labels_of(term, frame.is_one_population):
        return term
    if isinstance(term, RuleNode):
        return term.with_fields(frame=frame)
    inner = frame.transposed() if isinstance(term, Transposed | MovedValues) else frame
    term = term.mapped(lambda child: _tied(child, inner))
    return term.with_fields(window=finite_window(term.inner, "fixed")) if isinstance(term, Fixed) else term
