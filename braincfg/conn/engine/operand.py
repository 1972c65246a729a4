"""A rule as a part of a larger one: it can list its synapses, or say which it has on given pairs."""

from __future__ import annotations

import threading

from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import PairTester, Rule
from braincfg.conn.engine.samplers import in_pieces, on_pairs
from braincfg.core.block import Block, Sampler
from braincfg.core.frame import Frame
from braincfg.core.law import ROW_LENGTH_GUESS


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
                self._sampler = in_pieces(self.build.sampler(), self.held_per_row)
        return self._sampler(rows)

    def tester(self) -> PairTester:
        """The function that gives the rule's synapses, with their values, on distinct pairs of the window."""
        return self.build.pair_tester() or self._filtered_rows

    def _filtered_rows(self, pairs: Block) -> Block:
        def filtered(rows: range) -> Block:
            block = self.listed(rows)
            return block.select(on_pairs(block, pairs.in_rows(rows)))

        return in_pieces(filtered, self.per_row)(pairs.rows)
