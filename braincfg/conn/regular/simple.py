"""The two rules that have no parameters to speak of."""

from __future__ import annotations

from typing import Any

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.frame import Frame
from braincfg.core.law import Degree, Law


class One2One(PointConnectivity):
    """Source i connects to target i. The sizes must be equal."""

    drawn_by = "row"

    def __init__(self, *, weight: Any = None, delay: Any = None, seed: int | None = None) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)

    def law(self, frame: Frame) -> Law:
        return Law(frame.n_pre, True, Degree.fixed(1), Degree.fixed(1), multapses=False)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        def block(rows: range) -> Block:
            return Block(rows, np.ones(len(rows), np.int64), np.arange(rows.start, rows.stop, dtype=np.int32))

        return block


class All2All(PointConnectivity):
    """Every source connects to every target, itself too unless `include_self` is false."""

    drawn_by = "row"

    def __init__(
        self, include_self: bool = True, *, weight: Any = None, delay: Any = None, seed: int | None = None
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.include_self = checks.flag("include_self", include_self)

    def law(self, frame: Frame) -> Law:
        out_degree, in_degree = (
            None if side.row_candidates is None else Degree.fixed(side.row_candidates)
            for side in (frame, frame.transposed())
        )
        return Law(frame.n_pairs, True, out_degree, in_degree, not frame.excludes_self, multapses=False)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        every = np.arange(cols.start, cols.stop, dtype=np.int32)

        def block(rows: range) -> Block:
            return Block(rows, np.full(len(rows), len(cols)), np.tile(every, len(rows))).without_autapses(frame)

        return block
