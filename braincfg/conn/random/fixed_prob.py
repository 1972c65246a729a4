"""The rule that connects each pair independently, with one probability."""

from __future__ import annotations

import math
from typing import Unpack

import jax
import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Degree, Frame, Law, PairLaw, Sampler
from braincfg.conn.engine.padding import OVERFLOW_RISK, longest, most_candidates, padded, skipped_targets
from braincfg.conn.engine.protocol import PaddedRows, PairTester, SamplesUnderJit, StaticForm, TestsPairs
from braincfg.conn.engine.symmetry import MayBeSymmetric
from braincfg.conn.random.draws import (
    ACTIVE_SOURCES,
    MULTIPLICITIES,
    active_sources,
    among_active,
    degree_laws,
    rounded_down,
)
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.types import RuleOptions
from braincfg.kernels import static_rows
from braincfg.kernels.bernoulli import bernoulli_rows, multiplicities
from braincfg.kernels.keys import derive
from braincfg.kernels.membership import bernoulli_contains
from braincfg.kernels.ragged import offsets


def _mean_count(prob: object) -> float:
    wanted = f"the mean number of synapses on a pair, from 0 to {checks.MOST_NEURONS:,}"
    mean = checks.number("prob", prob, wanted)
    if not 0 <= mean <= checks.MOST_NEURONS:
        raise InvalidValueError(f"prob must be {wanted}, but got {prob!r}.")
    return float(mean)


class FixedProb(PointConnectivity, TestsPairs, SamplesUnderJit, MayBeSymmetric):
    """Each pair connects independently with probability `prob`.

    With Ns sources and Nt targets, out-degrees are Binomial(Nt, prob) and in-degrees Binomial(Ns, prob). Without
    autapses, a neuron has one candidate fewer. This is the pairwise Bernoulli rule of Senk et al. (2022), "Connectivity
    concepts in neuronal network modeling".

    The rule draws the gaps between synapses, so its cost grows with the synapses and not with the pairs. A window of
    rows or of columns costs only its share.

    Args:
        prob: The probability of a synapse on a pair.
        pre_ratio: The share of the sources that get any synapses. It is rounded down, and they are chosen at random.
        include_self: Whether a neuron may connect to itself.
        allow_multi_conn: Give each pair a Poisson number of synapses with mean `prob`, which may then exceed 1.
        symmetric: Draw each pair of neurons once, and connect it both ways with one weight and one delay, as gap
            junctions are. The sources must be the targets.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import FixedProb
        >>> rule = FixedProb(0.1, weight="2 nS", seed=1)
        >>> result = rule(200, 50)
        >>> result.shape, result.n_connections, round(rule.open(200, 50).law.expected)
        ((200, 50), 1003, 1000)
    """

    drawn_by = "row"
    _has_symmetric_law = True

    def __init__(
        self,
        prob: float,
        pre_ratio: float = 1.0,
        include_self: bool = True,
        allow_multi_conn: bool = False,
        *,
        symmetric: bool = False,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.allow_multi_conn = checks.flag("allow_multi_conn", allow_multi_conn)
        self.prob = _mean_count(prob) if self.allow_multi_conn else checks.probability("prob", prob)
        self.pre_ratio = checks.probability("pre_ratio", pre_ratio)
        self.include_self = checks.flag("include_self", include_self)
        self._read_symmetric(symmetric, self.pre_ratio)

    def n_active(self, frame: Frame) -> int:
        """How many sources get synapses."""
        return rounded_down(float(self.pre_ratio), frame.n_pre)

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
        # If only some sources are also targets, the number of trials depends on which sources are active.
        has_fixed_trials = active == frame.n_pre or frame.row_candidates is not None
        variance = expected * (1 if self.allow_multi_conn else 1 - self.prob) if has_fixed_trials else None
        autapses, multapses = not frame.excludes_self, self.allow_multi_conn
        return Law(expected, variance == 0, out_degree, in_degree, autapses, multapses, variance=variance)

    def pair_law(self, frame: Frame) -> PairLaw:
        law = PairLaw(lambda sources, targets: np.full(len(sources), self.prob))
        return among_active(law, frame, self.n_active(frame))

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        key, is_active = frame.key, active_sources(frame, self.n_active(frame))

        def block(rows: range) -> Block:
            counts = np.zeros(len(rows), np.int64)
            active = slice(None) if is_active is None else is_active[rows.start : rows.stop]
            sources = np.arange(rows.start, rows.stop)[active]
            counts[active], targets = bernoulli_rows(key, self.pair_prob, sources, cols)
            # The trials are independent, so dropping the autapses does not change the law of the other pairs.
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
        key, prob, n_active = frame.key, self.pair_prob, self.n_active(frame)
        poisson = derive(key, MULTIPLICITIES), self.prob if self.allow_multi_conn else None

        def draw(rows: jax.Array) -> PaddedRows:
            skipped = skipped_targets(frame, rows)
            targets, lengths = static_rows.bernoulli_rows(key, prob, rows, skipped, frame.n_post, width, *poisson)
            if n_active == frame.n_pre:
                return targets, lengths
            is_active = static_rows.subset_mask(derive(key, ACTIVE_SOURCES), n_active, frame.n_pre)
            return padded(targets, lengths * is_active)

        return StaticForm(width, draw)
