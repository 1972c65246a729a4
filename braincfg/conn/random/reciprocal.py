"""Bernoulli synapses whose two directions depend on each other."""

from __future__ import annotations

import math
from typing import Unpack

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Degree, Frame, Law, PairLaw, Sampler
from braincfg.conn.engine.samplers import by_target, side_by_side
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.types import RuleOptions
from braincfg.kernels.bernoulli import bernoulli_rows
from braincfg.kernels.dispatch import MOST_IN_SMALL_SHAPE, chunks, host_words
from braincfg.kernels.keys import derive

_DIRECTIONS = 0  # the number of the random stream that decides a couple's directions


class ReciprocalProb(PointConnectivity):
    """Neuron i connects to j with probability `prob`. Given that, j connects to i with probability `reciprocity`.

    Different couples of neurons are independent, so among N neurons both degrees are Binomial(N - 1, prob). The sizes
    must be equal, and (i, i) is never drawn. The two directions draw their weights and delays independently, unless the
    initialiser is wrapped in `braincfg.init.Symmetric`. This is the dyad model of Holland and Leinhardt (1981), "An
    exponential family of probability distributions for directed graphs".

    The cost grows with the synapses. While it works, the rule holds half of them in addition to the result.

    Args:
        prob: The probability of a synapse from one neuron to another.
        reciprocity: At 1 the network is symmetric, at `prob` it has the law of `FixedProb` without autapses, and at 0
            no two neurons connect both ways. It must be at least ``2 - 1 / prob``.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import ReciprocalProb
        >>> matrix = ReciprocalProb(0.2, reciprocity=1.0, seed=1)(30).require("conn_mat")
        >>> bool((matrix == matrix.T).all())
        True
    """

    drawn_by = "column"
    include_self = False

    def __init__(self, prob: float, reciprocity: float = 1.0, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.prob = checks.probability("prob", prob)
        self.reciprocity = checks.probability("reciprocity", reciprocity)
        if self.prob * (2 - self.reciprocity) > 1 + 1e-12:
            raise InvalidValueError(
                f"At prob={prob} so many pairs connect that reciprocity must be at least {2 - 1 / self.prob:.6g}, "
                f"but it is {reciprocity}."
            )

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)
        if frame.overlaps_in_part:
            raise InvalidValueError(
                "ReciprocalProb pairs (i, j) with (j, i), so it cannot join slices or selections that partly overlap."
            )

    def law(self, frame: Frame) -> Law:
        others = max(frame.n_pre - 1, 0)
        degree, expected = Degree.binomial(others, self.prob), self.prob * (frame.n_pre * others)
        # A symmetric network has this variance, and every other one has less.
        variance = 2 * expected * (1 - self.prob)
        return Law(expected, variance == 0, degree, degree, frame.self_offset != 0, False, variance=variance)

    def pair_law(self, frame: Frame) -> PairLaw:
        return PairLaw(lambda sources, targets: self.prob * (sources != targets), coupled=True)

    def _upward(self, frame: Frame, lower: range, higher: range, *, reverse: bool) -> Block:
        """The pairs i < j, with i in `lower` and j in `higher`, where i connects to j or, if `reverse`, j to i."""
        coupled = min(self.prob * (2 - self.reciprocity), 1.0)
        # Each row's trials start at the diagonal, so that none is spent on the other triangle.
        gaps = range(max(higher.start - lower.stop, 0), higher.stop - lower.start - 1)
        sources = np.arange(lower.start, lower.stop, dtype=np.uint32)
        counts, steps = bernoulli_rows(frame.key, coupled, sources, gaps)
        targets = (steps.view(np.uint32) + np.repeat(sources + 1, counts)).view(np.int32)
        couples = Block(lower, counts, targets).in_cols(higher)
        # Each couple draws a 32-bit word. The lowest `one_way` words mean only i to j, and the highest only j to i.
        one_way = round((1 - self.reciprocity) / (2 - self.reciprocity) * 2**32)
        if not one_way or not len(couples):
            return couples
        word = host_words(derive(frame.key, _DIRECTIONS), couples.sources, couples.targets)
        return couples.select((word if reverse else ~word) >= one_way)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        synapses = self.prob * frame.n_pre**2
        downward = by_target(lambda cols: self._upward(frame, cols, rows, reverse=True), frame, rows, cols, synapses)
        # A run of rows makes as many spare trials in each row as it has rows, which a narrow window would feel.
        most_rows = max(len(cols) // 4, math.isqrt(int(MOST_IN_SMALL_SHAPE / max(self.prob, 1e-12))))

        def upward(rows: range) -> Block:
            return Block.join([self._upward(frame, run, cols, reverse=False) for run in chunks(rows, most_rows)])

        return lambda rows: side_by_side(downward(rows), upward(rows))
