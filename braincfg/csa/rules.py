"""A rule of `braincfg.conn` as a part of an expression."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from braincfg.conn.base import Connectivity
from braincfg.conn.engine.labels import matched
from braincfg.conn.engine.operand import Operand
from braincfg.conn.engine.protocol import PairTester, Rule, Sizes, settled, sizes_of
from braincfg.core.block import Block
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.csa.masks import Node
from braincfg.csa.pairs import Pairs, Window, overlap
from braincfg.csa.terms import Chance, Seeded, Spell, term
from braincfg.kernels.dispatch import chunks, rows_per_chunk

_MOST_PROBED_ROWS = 1 << 16


def own_sizes(rule: Connectivity) -> Sizes | None:
    """The sizes that the rule takes when a call gives none, or None if it has none."""
    try:
        return sizes_of(rule, None, None)
    except InvalidTypeError:
        return None


@term
class RuleNode(Node, Seeded):
    """The synapses of `rule`, with its weights and delays as the two values.

    Its sizes are its own if it has any, and else those of the call in `frame`.
    """

    rule: Connectivity
    chance: Chance
    frame: Frame | None = None

    pattern = "cset({rule})"
    arity = None

    @classmethod
    def of(cls, rule: Connectivity) -> RuleNode:
        return cls(rule, _RuleChance(rule.seed, rule.has_own_seed))

    def text(self, spell: Spell) -> str:
        rule = self.rule
        if self.chance.is_own and not rule.has_own_seed:
            with contextlib.suppress(InvalidTypeError):  # a user's rule need not take a seed
                rule = type(rule).replace(rule, seed=self.chance.seed)
        return self._filled(spell, rule=rule)

    def in_frame(self, frame: Frame) -> RuleNode:
        return self.with_fields(frame=frame)

    @cached_property
    def needs_call(self) -> bool:
        return self.frame is None and own_sizes(self.rule) is None

    @cached_property
    def _matched(self) -> Rule:
        return self.rule if self.frame is None else matched(self.rule, self.frame)

    @cached_property
    def _frame(self) -> Frame:
        if self.needs_call:
            raise InvalidTypeError(
                f"{self.rule!r:.200} has no sizes, so call the expression with them: c(pre_size, post_size)."
            )
        frame: Any = self.frame
        if self._matched is self.rule and (sizes := own_sizes(self.rule)) is not None:
            own = Frame.from_call(*sizes, seed=None)
            frame = frame if frame is not None and self._fits(frame, own) else own
        return frame.replace(seed=self.chance.drawing_seed)

    def _fits(self, frame: Frame, own: Frame) -> bool:
        """Whether a rule with sizes of its `own` accepts the call's. A list of edges accepts any that hold it."""
        if (own.n_pre, own.n_post) == (frame.n_pre, frame.n_post):
            return True
        try:
            settled(self.rule, frame.replace(seed=self.chance.drawing_seed))
        except InvalidValueError:
            return False
        return self.rule.pre_size is None

    @property
    def opened(self) -> tuple[Rule, Frame]:
        """The rule as it is drawn, and the frame that it is drawn in."""
        return self._matched, self._frame

    @cached_property
    def _whole(self) -> Operand:
        return Operand(*self.opened)

    @cached_property
    def _tester(self) -> PairTester:
        return self._whole.tester()

    @property
    def repeats(self) -> bool:
        return self._whole.build.law.multapses

    def hull(self, window: Window) -> Window:
        return window if self.needs_call else window & Window(range(self._frame.n_pre), range(self._frame.n_post))

    def size(self, window: Window) -> float:
        return self._whole.per_row * self.hull(window).area / max(self._frame.n_post, 1)

    def _parts(self, window: Window) -> Iterable[Pairs]:
        operand = self._whole
        if operand.build.drawn_by != "whole" and len(window.cols) < self._frame.n_post / 2:
            operand = self.memo.get(
                lambda: Operand(*self.opened, None, window.cols),
                lambda held: overlap(held.build.cols, window.cols) == window.cols,
            )
        for rows in chunks(window.rows, 2 * rows_per_chunk(operand.per_row)):
            yield _pairs(operand.listed(rows)).inside(window)

    def among(self, pairs: Pairs) -> Pairs:
        pairs = pairs.inside(self.hull(Window()))
        # A block has an entry for every row, so rows far apart are asked separately.
        ends = np.flatnonzero(np.diff(pairs.pre // _MOST_PROBED_ROWS)) + 1
        bands = (pairs.take(slice(*each)) for each in zip([0, *ends], [*ends, len(pairs)], strict=True))
        return Pairs.join(_pairs(self._tester(as_block(band, band.window.rows))) for band in bands)


class _RuleChance(Chance):
    """The seed of a rule within an expression. The rule draws as it does alone, until a call replaces the seed."""

    def replaced(self, seed: int, *, fixed: bool) -> Chance:
        return _RuleChance(Chance(seed).drawing_seed, fixed)

    @property
    def drawing_seed(self) -> int:
        return self.seed


def _pairs(block: Block) -> Pairs:
    values = (block.weights, block.delays)
    return Pairs(block.sources, block.targets, values[: 2 if block.delays else 1 if block.weights else 0])


def as_block(pairs: Pairs, rows: range) -> Block:
    """The pairs, whose sources lie in `rows`, without their values."""
    starts = np.searchsorted(pairs.pre, np.arange(rows.start, rows.stop + 1, dtype=np.int32))
    return Block(rows, np.diff(starts), pairs.post)
