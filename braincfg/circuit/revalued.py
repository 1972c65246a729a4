"""One rule's synapses with other weights or delays."""

from __future__ import annotations

from typing import Any

from braincfg.conn.base import Connectivity
from braincfg.conn.engine.build import Build
from braincfg.core.block import Sampler
from braincfg.core.frame import Frame
from braincfg.core.law import Law

__all__ = ["Revalued"]


class Revalued(Connectivity):
    """The synapses that `rule` has at `edge_seed`, or else at the call's seed.

    `weight` and `delay` are drawn from the call's seed; one that is left out stays the rule's.
    """

    def __init__(
        self,
        rule: Connectivity,
        edge_seed: int | None = None,
        *,
        weight: Any = None,
        delay: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.rule, self.edge_seed = rule, edge_seed
        self.include_self, self.self_needs_equal_sizes = rule.include_self, rule.self_needs_equal_sizes
        sources = rule.weight_source, rule.delay_source
        self.drawn_by = "whole" if any(each is not None and each.needs_order for each in sources) else rule.drawn_by

    def _inner(self, frame: Frame, rows: range | None = None, cols: range | None = None) -> Build:
        return Build(self.rule, frame if self.edge_seed is None else frame.replace(seed=self.edge_seed), rows, cols)

    def complete(self, frame: Frame) -> Frame:
        return self._inner(frame).frame.replace(seed=frame.seed)

    def law(self, frame: Frame) -> Law:
        return self._inner(frame).law

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return self.rule.metadata(frame)

    def bytes_per_synapse(self, frame: Frame) -> int:
        weight, delay = self.weight_source or self.rule.weight_source, self.delay_source or self.rule.delay_source
        brought = self.rule.bytes_per_synapse(frame) - Build.synapse_bytes(
            self.rule.weight_source, self.rule.delay_source
        )
        return Build.synapse_bytes(weight, delay) + brought

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        return self._inner(frame, rows, cols).sampler()
