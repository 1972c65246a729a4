"""One rule's synapses with other weights or delays."""

from __future__ import annotations

from typing import Any, Unpack

from braincfg.conn.base import Connectivity
from braincfg.conn.engine import Frame, Law, PairLaw, Sampler
from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import drawn_with_values, metadata_of, settled
from braincfg.core.types import RuleOptions, Seed


class Revalued(Connectivity):
    """The synapses of `rule` with other weights or delays.

    The edges are drawn from `edge_seed`, or from the call's seed if that is None. `weight` and `delay` are always
    drawn from the call's seed. If one of them is left out, the synapses keep the rule's own.
    """

    def __init__(self, rule: Connectivity, edge_seed: Seed | None = None, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.rule, self.edge_seed = rule, edge_seed
        self.drawn_by, self._receptor = drawn_with_values(rule), rule._receptor

    def _edge_frame(self, frame: Frame) -> Frame:
        return frame if self.edge_seed is None else frame.replace(seed=self.edge_seed)

    def inner(self, frame: Frame, rows: range | None = None, cols: range | None = None) -> Build:
        """The build of the rule whose synapses these are."""
        return Build(self.rule, self._edge_frame(frame), rows, cols)

    def complete(self, frame: Frame) -> Frame:
        return settled(self.rule, self._edge_frame(frame)).replace(seed=frame.seed)

    def law(self, frame: Frame) -> Law:
        return self.inner(frame).finished_law

    def pair_law(self, frame: Frame) -> PairLaw | None:
        return self.inner(frame).pair_law

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return metadata_of(self.rule, frame)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        return self.inner(frame, rows, cols).sampler()
