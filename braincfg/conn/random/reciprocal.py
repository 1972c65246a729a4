"""Bernoulli synapses whose two directions depend on each other."""

from __future__ import annotations

from typing import Unpack

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Degree, Frame, Law, Sampler
from braincfg.conn.engine.samplers import by_target, side_by_side
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.types import RuleOptions
from braincfg.kernels.bernoulli import bernoulli_rows
from braincfg.kernels.dispatch import host_words
from braincfg.kernels.keys import derive

_DIRECTIONS = 0  # the stream beside the topology's own


class ReciprocalProb(PointConnectivity):
    """i connects to j with probability `prob`; given that, j connects to i with probability `reciprocity`.

    Different couples of neurons are independent, so degrees are binomial. At ``reciprocity=1`` the network is
    symmetric, at ``reciprocity=prob`` it has the law of `FixedProb`, and at 0 no couple connects both ways.
    The sizes must be equal, and (i, i) is never drawn. The two directions draw their values independently,
    unless the initialiser is wrapped in `braincfg.init.Symmetric`.

    The cost follows the synapses, and half of a window's are held beside the result. This is the dyad model of
    Holland and Leinhardt (1981), "An exponential family of probability distributions for directed graphs".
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
        if frame.self_offset and frame.self_rows:
            raise InvalidValueError(
                "ReciprocalProb pairs (i, j) with (j, i), so it cannot join two slices that partly overlap."
            )

    def law(self, frame: Frame) -> Law:
        others = max(frame.n_pre - 1, 0)
        degree, expected = Degree.binomial(others, self.prob), self.prob * (frame.n_pre * others)
        # That of a symmetric network, which bounds the others'.
        variance = 2 * expected * (1 - self.prob)
        return Law(expected, variance == 0, degree, degree, frame.self_offset != 0, False, variance=variance)

    def _upward(self, frame: Frame, lower: range, higher: range, *, reverse: bool) -> Block:
        """The couples i < j within two ranges that have a synapse from i to j or, if `reverse`, from j to i."""
        coupled = min(self.prob * (2 - self.reciprocity), 1.0)
        # Each row's trials start at the diagonal, so that none is spent on the other triangle.
        gaps = range(max(higher.start - lower.stop, 0), higher.stop - lower.start - 1)
        sources = np.arange(lower.start, lower.stop, dtype=np.uint32)
        counts, steps = bernoulli_rows(frame.key, coupled, sources, gaps)
        targets = (steps.view(np.uint32) + np.repeat(sources + 1, counts)).view(np.int32)
        couples = Block(lower, counts, targets).in_cols(higher)
        # The lowest words stand for "only from i to j", and as many of the highest for "only from j to i".
        one_way = round((1 - self.reciprocity) / (2 - self.reciprocity) * 2**32)
        if not one_way or not len(couples):
            return couples
        word = host_words(derive(frame.key, _DIRECTIONS), couples.sources, couples.targets)
        return couples.select((word if reverse else ~word) >= one_way)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        synapses = self.prob * frame.n_pre**2
        downward = by_target(lambda cols: self._upward(frame, cols, rows, reverse=True), frame, rows, cols, synapses)
        return lambda rows: side_by_side(downward(rows), self._upward(frame, rows, cols, reverse=False))
