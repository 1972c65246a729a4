"""A fixed degree, with the partners chosen by distance."""

from __future__ import annotations

from typing import Any

import numpy as np

from braincfg.conn.engine import Block, Degree, Frame, Law, Sampler
from braincfg.conn.engine.samplers import by_target
from braincfg.conn.spatial.base import SpatialRule
from braincfg.conn.spatial.search import of_allowed, pair_probability
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.init.spatial.base import curve_of, read_profile
from braincfg.kernels.race import Race

_HIGHEST_RATE = 1e100  # stands for an infinite value of the profile


class FixedPostNumByDistance(SpatialRule):
    """Each source draws exactly `num` targets, one after another, each in proportion to the profile at its distance.

    This is NEST's ``fixed_outdegree`` with a spatial ``p``. Only the profile's shape matters, except that a value
    below 2**-32 counts as 0. The cost follows the synapses, and a window is drawn at once.

    Args:
        num: The out-degree. A neuron with too few candidates in range is an error.
        distance_profile: A profile from `braincfg.init`.
        allow_self_connections: Whether a neuron is among its own candidates.
        allow_multi_conn: Draw with replacement, so that a pair may repeat.
        period: The extent of a periodic box.
    """

    _chooser, _partners = "source", "targets"

    def __init__(
        self,
        num: int,
        distance_profile: Any,
        allow_self_connections: bool = False,
        allow_multi_conn: bool = False,
        *,
        period: Any = None,
        weight: Any = None,
        delay: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight, delay, seed)
        self.num, self.distance_profile = checks.count("num", num), read_profile("distance_profile", distance_profile)
        self.allow_multi_conn = checks.flag("allow_multi_conn", allow_multi_conn)

    def chooser_frame(self, frame: Frame) -> Frame:
        """`frame` with the side that draws as its sources."""
        return frame

    def _refuse(self, who: str, candidates: int, remedy: str) -> None:
        repeat = ", or set allow_multi_conn=True" if candidates else ""
        raise InvalidValueError(
            f"{type(self).__name__}: num={self.num} asks for {self.num} {self._partners} a neuron, but {who} "
            f"only {candidates}. {remedy}{repeat}."
        )

    def check(self, frame: Frame) -> None:
        side = self.chooser_frame(frame)
        pair_probability(side.space, curve_of(self.distance_profile, side.space.unit))  # checks the units
        candidates = side.n_post - side.excludes_self
        if side.n_pre and self.num > candidates and not (self.allow_multi_conn and candidates):
            self._refuse("each has", candidates, "Lower num")

    def law(self, frame: Frame) -> Law:
        total = self.chooser_frame(frame).n_pre * self.num
        return Law(total, True, Degree.fixed(self.num), None, not frame.excludes_self, self.allow_multi_conn)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        side, sources = self.chooser_frame(frame), np.arange(rows.start, rows.stop)
        if not rows or not self.num:
            return Block.empty
        check_memory(4 * len(rows) * self.num, f"{type(self).__name__}'s {len(rows) * self.num:,} synapses")
        curve = curve_of(self.distance_profile, side.space.unit)
        rates = of_allowed(side, pair_probability(side.space, curve, most=_HIGHEST_RATE))
        race = Race(side.key, side.space.trees, curve.enclose, rates, replace=self.allow_multi_conn)
        targets, found = race.first(self.num, sources, side.excluded_targets(sources))
        if (short := np.flatnonzero(found < self.num)).size:
            who = f"within the profile's range, {self._chooser} {sources[short[0]]} has"
            self._refuse(who, int(found[short[0]]), "Widen the profile, or lower num")
        return Block(rows, np.full(len(rows), self.num), targets.ravel()).in_rows


class FixedPreNumByDistance(FixedPostNumByDistance):
    """Each target draws exactly `num` sources, one after another, each in proportion to the profile at its distance.

    This is NEST's ``fixed_indegree`` with a spatial ``p``. The arguments are those of `FixedPostNumByDistance`. It is
    drawn by target: a column window costs its share, and a row window the time of the whole.
    """

    drawn_by = "column"
    _chooser, _partners = "target", "sources"

    def chooser_frame(self, frame: Frame) -> Frame:
        return frame.transposed()

    def law(self, frame: Frame) -> Law:
        return super().law(frame).transposed()

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        return by_target(super().sampler(frame, cols, rows), frame, rows, cols, frame.n_post * self.num)
