"""Rules that give each neuron a fixed degree, and choose its partners by distance."""

from __future__ import annotations

from typing import Unpack

import numpy as np

from braincfg.conn.engine import Block, Degree, Frame, Law, Sampler
from braincfg.conn.engine.samplers import by_target, without_autapses
from braincfg.conn.spatial.base import SpatialRule
from braincfg.conn.spatial.search import pair_probability
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.core.types import QuantitiesLike, RuleOptions
from braincfg.init.spatial.foreign import Profile, curve_of, read_profile
from braincfg.kernels.race import Race

_HIGHEST_RATE = 1e100  # an infinite value of the profile is clipped to this


class FixedPostNumByDistance(SpatialRule):
    """Each source draws exactly `num` targets, with probabilities that depend on their distance.

    The targets are drawn one after another. Each draw picks a candidate at distance d with probability f(d) / F, where
    f is the profile and F is its sum over the candidates that are left. So only the profile's shape matters, except
    that a value below 2**-32 counts as 0. This is NEST's ``fixed_outdegree`` with a spatial ``p``.

    Time and memory grow with the number of synapses. A window of rows costs only its share, and a window of columns as
    much as its full rows.

    Args:
        num: The out-degree. If a source has too few candidates in range, the call raises an error.
        distance_profile: A profile from `braincfg.init`. Its values above 1 are not clipped.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        allow_multi_conn: Whether to draw with replacement, so that a pair may have several synapses.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn, init
        >>> positions = ["0 um", "10 um", "20 um", "30 um"]
        >>> rule = conn.FixedPostNumByDistance(2, init.GaussianProfile("20 um"), seed=1)
        >>> rule(4, pre_positions=positions).out_degrees.tolist()
        [2, 2, 2, 2]
    """

    _chooser, _partners = "source", "targets"

    def __init__(
        self,
        num: int,
        distance_profile: Profile,
        allow_self_connections: bool = False,
        allow_multi_conn: bool = False,
        *,
        period: QuantitiesLike | None = None,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(allow_self_connections, period, **options)
        self.num, self.distance_profile = checks.count("num", num), read_profile("distance_profile", distance_profile)
        self.allow_multi_conn = checks.flag("allow_multi_conn", allow_multi_conn)

    def chooser_frame(self, frame: Frame) -> Frame:
        """Return `frame`, transposed if need be, so that its sources are the neurons that draw their partners."""
        return frame if self._chooser == "source" else frame.transposed()

    def _refuse(self, who: str, candidates: int, remedy: str) -> None:
        repeat = ", or set allow_multi_conn=True" if candidates else ""
        request = f"{type(self).__name__}: num={self.num} asks for {self.num} {self._partners} a neuron"
        raise InvalidValueError(f"{request}, but {who} only {candidates}. {remedy}{repeat}.")

    def check(self, frame: Frame) -> None:
        side = self.chooser_frame(frame)
        pair_probability(side.space, curve_of(self.distance_profile, side.space.unit))  # raises if the units do not fit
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
        rates = without_autapses(side, pair_probability(side.space, curve, most=_HIGHEST_RATE))
        race = Race(side.key, side.space.trees, curve.enclose, rates, replace=self.allow_multi_conn)
        targets, found = race.first(self.num, sources, side.excluded_targets(sources))
        if (short := np.flatnonzero(found < self.num)).size:
            who = f"within the profile's range, {self._chooser} {sources[short[0]]} has"
            self._refuse(who, int(found[short[0]]), "Widen the profile, or lower num")
        return Block(rows, np.full(len(rows), self.num), targets.ravel()).in_rows


class FixedPreNumByDistance(FixedPostNumByDistance):
    """Each target draws exactly `num` sources, with probabilities that depend on their distance.

    The sources are drawn one after another. Each draw picks a candidate at distance d with probability f(d) / F, where
    f is the profile and F is its sum over the candidates that are left. So only the profile's shape matters, except
    that a value below 2**-32 counts as 0. This is NEST's ``fixed_indegree`` with a spatial ``p``.

    Time and memory grow with the number of synapses. A window of columns costs only its share, and a window of rows
    takes the time of the whole network.

    Args:
        num: The in-degree. If a target has too few candidates in range, the call raises an error.
        distance_profile: A profile from `braincfg.init`. Its values above 1 are not clipped.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        allow_multi_conn: Whether to draw with replacement, so that a pair may have several synapses.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn, init
        >>> positions = ["0 um", "10 um", "20 um", "30 um"]
        >>> rule = conn.FixedPreNumByDistance(2, init.GaussianProfile("20 um"), seed=1)
        >>> rule(4, pre_positions=positions).in_degrees.tolist()
        [2, 2, 2, 2]
    """

    drawn_by = "column"
    _chooser, _partners = "target", "sources"

    def law(self, frame: Frame) -> Law:
        return super().law(frame).transposed()

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        return by_target(super().sampler(frame, cols, rows), frame, rows, cols, frame.n_post * self.num)
