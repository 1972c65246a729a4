"""The labels of the rules within an expression.

`block`, `repeat` and `shift` move connections to other neurons, so what stands under them has no labels.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from braincfg.conn.engine.labels import joint_labels, labels_agree, labels_within, with_joint_labels
from braincfg.conn.engine.protocol import SideLabels
from braincfg.core.errors import warn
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
    labelled = with_joint_labels(frame, found)
    pre, post = joint_labels(found)
    sides = (labelled.pre.labels, pre), (labelled.post.labels, post)
    if all(taken is not None or own is None for taken, own in sides):
        return labelled
    # The rules do not fit the call's sizes, so they are drawn at their own, and the call gives a corner of that.
    if frame.is_one_population and pre is not None and post is not None and min(len(pre), len(post)) >= frame.n_pre:
        return frame.with_labels(pre[: frame.n_pre], post[: frame.n_post])
    sizes = f"{frame.n_pre:,} x {frame.n_post:,}"
    warn(f"The labels in {root!r:.200} do not fit {sizes} neurons, so the result has none.")
    return frame


def by_label(root: SomeTerm, one_population: bool = True) -> SomeTerm:
    """`root` with its labelled rules numbered alike, for reading it without a call."""
    root = matched_under_moves(root)
    found = labels_of(root, one_population)
    pre, post = joint_labels(found)
    if labels_agree(found) or pre is None or post is None:
        return root
    sides = Neurons(len(pre), labels=pre), Neurons(len(post), labels=post)
    return _tied(root, Frame(*sides, seed=0, self_offset=0 if one_population else None))


def matched_under_moves(term: SomeTerm) -> SomeTerm:
    """`term` with the rules under each `block`, `repeat` and `shift` matched by label with one another."""
    if sum(isinstance(each, RuleNode) for each in term.walk()) < 2:
        return term
    return _mapped(term, lambda child: by_label(child) if _moves(term) else matched_under_moves(child))


def _tied(term: SomeTerm, frame: Frame) -> SomeTerm:
    """``term.in_frame(frame)`` for the labelled rules alone. The others still wait for the sizes of a call."""
    if not labels_of(term, frame.is_one_population):
        return term
    if isinstance(term, RuleNode):
        return term.with_fields(frame=frame)
    inner = frame.transposed() if isinstance(term, Transposed | MovedValues) else frame
    return _mapped(term, lambda child: _tied(child, inner))


def _mapped(term: SomeTerm, change: Callable[[Term], Term]) -> SomeTerm:
    """``term.mapped(change)``. What `fix` holds may have grown to the union of the neurons."""
    changed = term.mapped(change)
    if changed is not term and isinstance(changed, Fixed):
        return changed.with_fields(window=finite_window(changed.inner, "fixed"))
    return changed
