"""The rule that connects each pair independently, with one probability."""

from __future__ import annotations

import math
from typing import Unpack

import jax
import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Degree, Frame, Law, Sampler
from braincfg.conn.engine.padding import OVERFLOW_RISK, longest, most_candidates, padded, skipped_targets
from braincfg.conn.engine.protocol import PaddedRows, PairTester, SamplesUnderJit, StaticForm, TestsPairs
from braincfg.conn.random.draws import (
    ACTIVE_SOURCES,
    MULTIPLICITIES,
    active_sources,
    degree_laws,
)
from braincfg.core import checks
from braincfg.core.types import RuleOptions
from braincfg.kernels import static_rows
from braincfg.kernels.bernoulli import bernoulli_rows, multiplicities
from braincfg.kernels.keys import derive
from braincfg.kernels.membership import bernoulli_contains
from braincfg.kernels.ragged import offsets


class FixedProb(PointConnectivity, TestsPairs, SamplesUnderJit):
    """Each pair connects independently with probability `prob`, so degrees are binomial.

    The gaps between synapses are drawn, not the pairs, so the cost follows the synapses.

    Args:
        prob: The probability of a synapse on a pair.
        pre_ratio: The share of the sources, chosen at random and rounded down, that get any synapses.
        include_self: Whether a neuron may connect to itself.
        allow_multi_conn: Give each pair a Poisson number of synapses with mean `prob`.
    """

    drawn_by = "row"

    def __init__(
        self,
        prob: float,
        pre_ratio: float = 1.0,
        include_self: bool = True,
        allow_multi_conn: bool = False,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.prob = checks.probability("prob", prob)
        self.pre_ratio = checks.probability("pre_ratio", pre_ratio)
        self.include_self = checks.flag("include_self", include_self)
        self.allow_multi_conn = checks.flag("allow_multi_conn", allow_multi_conn)

    def n_active(self, frame: Frame) -> int:
        """How many sources get synapses."""
        return math.floor(checks.share_of(self.pre_ratio, frame.n_pre))

    @property
    def pair_prob(self) -> float:
        """The probability that a pair has at least one synapse."""
        return -math.expm1(-self.prob) if self.allow_multi_conn else self.prob

    def _degree(self, trials: int) -> Degree:
        return Degree.poisson(trials * self.prob) if self.allow_multi_conn else Degree.binomial(trials, self.prob)

    def law(self, frame: Frame) -> Law:
        active = self.n_active(frame)
        out_degree, in_degree = degree_laws(frame, self._degree)
        if active < frame.n_pre:
            out_degree, in_degree = None, None if frame.n_excluded else self._degree(active)
        expected = self.prob * (frame.n_pairs * active / max(frame.n_pre, 1))
        # Where only some sources are also targets, which ones are active changes the number of trials.
        has_fixed_trials = active == frame.n_pre or frame.row_candidates is not None
        variance = expected * (1 if self.allow_multi_conn else 1 - self.prob) if has_fixed_trials else None
        return Law(
            expected,
            variance == 0,
            out_degree,
            in_degree,
            autapses=not frame.excludes_self,
            multapses=self.allow_multi_conn,
            variance=variance,
        )

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        key, is_active = frame.key, active_sources(frame, self.n_active(frame))

        def block(rows: range) -> Block:
            counts = np.zeros(len(rows), np.int64)
            active = slice(None) if is_active is None else is_active[rows.start : rows.stop]
            sources = np.arange(rows.start, rows.stop)[active]
            counts[active], targets = bernoulli_rows(key, self.pair_prob, sources, cols)
            # The trials are independent, so dropping the autapse's leaves the others' law as it is.
            pairs = Block(rows, counts, targets).without_autapses(frame)
            if not self.allow_multi_conn or not len(pairs):
                return pairs
            repeats = multiplicities(derive(key, MULTIPLICITIES), self.prob, pairs.sources, pairs.targets)
            return Block(rows, np.diff(offsets(repeats)[pairs.offsets]), np.repeat(pairs.targets, repeats))

        return block

    def pair_tester(self, frame: Frame, rows: range, cols: range) -> PairTester | None:
        if self.pre_ratio < 1 or self.allow_multi_conn:
            return None
        return lambda pairs: pairs.select(
            bernoulli_contains(frame.key, self.prob, pairs.sources, pairs.targets)
        ).without_autapses(frame)

    def degree_bound(self, frame: Frame, by_target: bool) -> tuple[Degree, int]:
        if by_target:
            return self._degree(min(most_candidates(frame.transposed()), self.n_active(frame))), frame.n_post
        return self._degree(most_candidates(frame)), self.n_active(frame)

    def static_form(self, frame: Frame, num_conn: int | None) -> StaticForm:
        width = num_conn or longest(self, frame, OVERFLOW_RISK, by_target=False)
        key, n_active = frame.key, self.n_active(frame)
        poisson = derive(key, MULTIPLICITIES), self.prob if self.allow_multi_conn else None

        def draw(rows: jax.Array) -> PaddedRows:
            skipped = skipped_targets(frame, rows)
            targets, lengths = static_rows.bernoulli_rows(
                key, self.pair_prob, rows, skipped, frame.n_post, width, *poisson
            )
            if n_active == frame.n_pre:
                return targets, lengths
            is_active = static_rows.subset_mask(derive(key, ACTIVE_SOURCES), n_active, frame.n_pre)
            return padded(targets, lengths * is_active)

        return StaticForm(width, draw)
