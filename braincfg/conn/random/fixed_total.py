"""The rule with a fixed number of synapses in all."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Degree, Frame, Law, Sampler
from braincfg.conn.random.draws import ROW_COUNTS, degree_laws, draw_targets
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.memory import check_memory
from braincfg.core.types import RuleOptions
from braincfg.kernels.keys import derive
from braincfg.kernels.totals import split_total


class FixedTotalNum(PointConnectivity):
    """Exactly `num` synapses in all, and every such set of pairs is equally likely.

    With Ns sources and Nt targets, degrees are hypergeometric with the means num / Ns and num / Nt. With
    `allow_multi_conn`, they are Binomial(num, 1 / Ns) and Binomial(num, 1 / Nt). This is the fixed total number rule of
    Senk et al. (2022), "Connectivity concepts in neuronal network modeling".

    The cost grows with the synapses. A window of rows costs its share, plus one draw for every source of the
    population. A window of columns costs as much as its full rows.

    Args:
        num: The number of synapses. A float up to 1.0 is a share of the pairs, rounded to the nearest.
        allow_multi_conn: Draw each synapse's pair independently, so that a pair may repeat.
        include_self: Whether a neuron may connect to itself. The total is exact either way.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import FixedTotalNum
        >>> FixedTotalNum(500, seed=1)(80, 20).n_connections
        500
        >>> FixedTotalNum(0.25, seed=1)(80, 20).n_connections
        400
    """

    drawn_by = "row"
    _extra_keywords = PointConnectivity._extra_keywords.adding(n="num")

    def __init__(
        self,
        num: int | float,
        allow_multi_conn: bool = False,
        *,
        include_self: bool = True,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.num = checks.count_or_share("num", num)
        self.allow_multi_conn = checks.flag("allow_multi_conn", allow_multi_conn)
        self.include_self = checks.flag("include_self", include_self)

    def total_in(self, frame: Frame) -> int:
        if isinstance(self.num, int):
            return self.num
        return math.floor(checks.share_of(self.num, frame.n_pairs) + Fraction(1, 2))

    def check(self, frame: Frame) -> None:
        total = self.total_in(frame)
        if total > frame.n_pairs and not (self.allow_multi_conn and frame.n_pairs):
            remedy = ", or set allow_multi_conn=True" if frame.n_pairs else ""
            raise InvalidValueError(
                f"{type(self).__name__}: num={total} asks for more synapses than the {frame.n_pairs:,} pairs that "
                f"may connect. Lower num{remedy}."
            )
        if total > frame.n_pre * checks.MOST_NEURONS:
            raise TooLargeError(f"num={total} is more than the limit of {checks.MOST_NEURONS:,} synapses a source.")

    def law(self, frame: Frame) -> Law:
        total, pairs = self.total_in(frame), frame.n_pairs

        def degree(candidates: int) -> Degree:
            if self.allow_multi_conn:
                return Degree.binomial(total, candidates / max(pairs, 1))
            return Degree.hypergeometric(pairs, candidates, total)

        out_degree, in_degree = degree_laws(frame, degree)
        return Law(total, True, out_degree, in_degree, not frame.excludes_self, self.allow_multi_conn)

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | {"n": self.total_in(frame)}

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        total, replace = self.total_in(frame), self.allow_multi_conn
        check_memory(64 * frame.n_pre, f"Splitting a total over {frame.n_pre:,} sources")
        candidates = frame.candidates(np.arange(frame.n_pre))
        counts = split_total(derive(frame.key, ROW_COUNTS), total, candidates, replace=replace)
        dense = 2 * total > frame.n_pairs
        return lambda rows: draw_targets(frame, rows, counts[rows.start : rows.stop], replace=replace, dense=dense)
