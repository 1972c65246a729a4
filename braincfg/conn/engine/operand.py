"""A rule as a part of a larger one: it can list its synapses, or say which it has on given pairs."""

from __future__ import annotations

import threading
from collections.abc import Iterable

import numpy as np

from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import PairTester, Rule, settled
from braincfg.conn.engine.samplers import in_pieces, on_pairs
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import BraincfgError
from braincfg.core.frame import Frame
from braincfg.core.law import ROW_LENGTH_GUESS
from braincfg.core.space import Space


class Operand:
    """A rule opened on a window. Its sampler is prepared when it is first needed."""

    def __init__(self, rule: Rule, frame: Frame, rows: range | None = None, cols: range | None = None) -> None:
        self.build = Build(rule, frame, rows, cols)
        self._sampler: Sampler | None = None
        self._lock = threading.Lock()

    @property
    def per_row(self) -> float:
        """About how many synapses one row has within the window."""
        build = self.build
        if build.expected is None:
            return min(ROW_LENGTH_GUESS, len(build.cols))
        return build.expected / max(len(build.rows), 1)

    @property
    def held_per_row(self) -> float:
        """About how many it has in all. A rule drawn by row may draw them all, whatever the window's columns."""
        return self.per_row * self.build.frame.n_post / max(len(self.build.cols), 1)

    def listed(self, rows: range) -> Block:
        with self._lock:
            if self._sampler is None:
                held = self.per_row if self.build.drawn_by == "column" else self.held_per_row
                self._sampler = in_pieces(self.build.sampler(), held)
        return self._sampler(rows)

    def tester(self) -> PairTester:
        """The function that gives the rule's synapses, with their values, on distinct pairs of the window."""
        return self.build.pair_tester() or self._filtered_rows

    def _filtered_rows(self, pairs: Block) -> Block:
        def filtered(rows: range) -> Block:
            block = self.listed(rows)
            return block.select(on_pairs(block, pairs.in_rows(rows)))

        return in_pieces(filtered, self.per_row)(pairs.rows)


def with_operands_period(frame: Frame, operands: Iterable[tuple[Rule, Frame]]) -> Frame:
    """`frame` in its operands' periodic box, so that the result's distances wrap as theirs do.

    It stays as it is if an operand that needs positions has another box, or none.
    """
    if frame.pre.positions is None or frame.pre.period is not None:
        return frame
    operands = list(operands)
    spaces = [settled(rule, own).space for rule, own in operands]
    period = next((space.period for space in spaces if space.period is not None), None)
    if period is None:
        return frame
    for (rule, own), space in zip(operands, spaces, strict=True):
        if (space.period is None or not np.array_equal(space.period, period)) and _needs_positions(rule, own):
            return frame
    return frame.with_space(frame.space.with_period(frame.space.quantity(period)))


def _needs_positions(rule: Rule, frame: Frame) -> bool:
    try:
        return Build(rule, frame.with_space(Space())).frame.pre.positions is not None  # it may place them on a lattice
    except BraincfgError:
        return True
