"""The random rules: a fixed probability, a fixed degree, a fixed total.

The laws follow Senk et al. (2022), "Connectivity concepts in neuronal network modeling".
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.frame import Frame
from braincfg.core.law import Degree, Law
from braincfg.core.memory import check_memory
from braincfg.kernels import subsets
from braincfg.kernels.bernoulli import bernoulli_rows, multiplicities
from braincfg.kernels.keys import derive
from braincfg.kernels.ragged import is_even, offsets
from braincfg.kernels.totals import split_total
from braincfg.kernels.transpose import Transposed

# Streams beside the topology's own.
ACTIVE_SOURCES, MULTIPLICITIES, ROW_COUNTS = range(3)


def draw_targets(frame: Frame, rows: range, counts: np.ndarray, *, replace: bool, dense: bool) -> Block:
    """`counts` uniform targets for each of `rows`. An autapse is left out of the candidates beforehand."""
    sources = np.arange(rows.start, rows.stop)
    if replace:
        targets = subsets.with_replacement(frame.key, sources, counts, frame.candidates(sources))
    else:
        targets = subsets.without_replacement(frame.key, sources, counts, frame.candidates(sources), dense=dense)
    if frame.n_excluded:
        own = frame.excluded_targets(sources)
        if is_even(counts):
            matrix = targets.reshape(len(rows), counts[0])
            matrix += matrix >= own[:, None]
        else:
            targets += targets >= np.repeat(own, counts)
    return Block(rows, counts, targets)


def by_target(columns: Sampler, frame: Frame, rows: range, cols: range, synapses: float) -> Sampler:
    """The sampler of a rule whose `columns` draws each target's sources. It has about `synapses` in all."""

    def drawn(cols: range) -> tuple[np.ndarray, np.ndarray]:
        block = columns(cols)
        return block.counts, block.targets

    per_row = synapses / max(frame.n_pre, 1) * (len(cols) / max(frame.n_post, 1))
    transposed = Transposed(drawn, rows, cols, synapses / max(frame.n_post, 1), per_row)
    return lambda rows: Block(rows, *transposed(rows))


def _degree_laws(frame: Frame, law: Callable[[int], Degree]) -> list[Degree | None]:
    """The out- and in-degree laws, from that of a neuron with so many candidates."""
    candidates = frame.row_candidates, frame.transposed().row_candidates
    return [None if each is None else law(each) for each in candidates]


class FixedProb(PointConnectivity):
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
        *,
        weight: Any = None,
        delay: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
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

    def law(self, frame: Frame) -> Law:
        def degree(trials: int) -> Degree:
            if self.allow_multi_conn:
                return Degree.poisson(trials * self.prob)
            return Degree.binomial(trials, self.prob)

        active = self.n_active(frame)
        out_degree, in_degree = _degree_laws(frame, degree)
        if active < frame.n_pre:
            out_degree, in_degree = None, None if frame.n_excluded else degree(active)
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
        key, n_active = frame.key, self.n_active(frame)
        is_active = None
        if n_active < frame.n_pre:
            is_active = np.zeros(frame.n_pre, bool)
            is_active[subsets.subset(derive(key, ACTIVE_SOURCES), n_active, frame.n_pre)] = True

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


class FixedDegree(PointConnectivity):
    """Each neuron of one side draws `num` partners uniformly. The frames here have that side as sources."""

    argument = "num"
    partners = "targets"

    def __init__(
        self,
        num: int | float,
        include_self: bool = True,
        allow_multi_conn: bool = False,
        *,
        weight: Any = None,
        delay: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.num = checks.count_or_share("num", num)
        self.include_self = checks.flag("include_self", include_self)
        self.allow_multi_conn = checks.flag("allow_multi_conn", allow_multi_conn)

    def chooser_frame(self, frame: Frame) -> Frame:
        """`frame` with the side that draws as its sources."""
        return frame

    def degree_in(self, frame: Frame) -> int:
        """The fixed degree. A share is taken of the fewest candidates that any neuron has."""
        candidates = self.chooser_frame(frame).n_post - frame.excludes_self
        return self.num if isinstance(self.num, int) else math.floor(checks.share_of(self.num, candidates))

    def is_dense(self, frame: Frame) -> bool:
        return 2 * self.degree_in(frame) > self.chooser_frame(frame).n_post

    def check(self, frame: Frame) -> None:
        side, degree = self.chooser_frame(frame), self.degree_in(frame)
        candidates = side.n_post - side.excludes_self
        if side.n_pre and degree > candidates and not (self.allow_multi_conn and candidates):
            others = " besides itself" if side.excludes_self else ""
            can_repeat = candidates and self.argument == "num"
            raise InvalidValueError(
                f"{type(self).__name__}: {self.argument}={degree} asks for {degree} {self.partners} a neuron, but "
                f"each has only {candidates}{others}. Lower {self.argument}"
                f"{', or set allow_multi_conn=True' if can_repeat else ''}."
            )
        if degree > checks.MOST_NEURONS:
            raise TooLargeError(f"A degree of {degree:,} is more than the limit of {checks.MOST_NEURONS:,}.")

    def law(self, frame: Frame) -> Law:
        side, degree = self.chooser_frame(frame), self.degree_in(frame)
        candidates, choosers = side.row_candidates, side.transposed().row_candidates
        other = None
        if candidates and choosers is not None and side.n_pre:
            trials, share = (choosers * degree, 1) if self.allow_multi_conn else (choosers, degree)
            other = Degree.binomial(trials, share / candidates)
        return Law(
            side.n_pre * degree,
            True,
            Degree.fixed(degree),
            other,
            not frame.excludes_self,
            self.allow_multi_conn,
        )

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        side, degree, dense = self.chooser_frame(frame), self.degree_in(frame), self.is_dense(frame)
        replace = self.allow_multi_conn
        return lambda rows: draw_targets(side, rows, np.full(len(rows), degree), replace=replace, dense=dense)


class FixedPostNum(FixedDegree):
    """Each source connects to exactly `num` targets, and every such set is equally likely.

    Args:
        num: The out-degree; a float is a share of the candidates, rounded down.
        include_self: Whether a neuron is among its own candidates.
        allow_multi_conn: Draw with replacement, so that a pair may repeat.
    """

    drawn_by = "row"


class FixedPreNum(FixedDegree):
    """Each target receives from exactly `num` sources, and every such set is equally likely.

    It is drawn by target: a column window costs its share, and a row window the time of the whole.

    Args:
        num: The in-degree; a float is a share of the candidates, rounded down.
        include_self: Whether a neuron is among its own candidates.
        allow_multi_conn: Draw with replacement, so that a pair may repeat.
    """

    drawn_by = "column"
    partners = "sources"

    def chooser_frame(self, frame: Frame) -> Frame:
        return frame.transposed()

    def law(self, frame: Frame) -> Law:
        return super().law(frame).transposed()

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        columns = super().sampler(frame, cols, rows)
        return by_target(columns, frame, rows, cols, frame.n_post * self.degree_in(frame))


class Regular(FixedPostNum):
    """Each neuron connects to exactly `degree` others, chosen uniformly. The sizes must be equal.

    In-degrees are binomial. Between two different populations, (i, i) is a candidate like any other.
    """

    argument = "degree"

    def __init__(self, degree: int, weight: Any = None, delay: Any = None, *, seed: int | None = None) -> None:
        self.degree = checks.count("degree", degree)
        super().__init__(self.degree, include_self=False, weight=weight, delay=delay, seed=seed)

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)
        super().check(frame)


class FixedTotalNum(PointConnectivity):
    """Exactly `num` synapses, and every such set of pairs is equally likely.

    A window draws only its own synapses, after one cheap draw for every source that splits the total.

    Args:
        num: The number of synapses; a float is a share of the pairs, rounded to the nearest.
        allow_multi_conn: Draw each synapse's pair independently, so that a pair may repeat.
        include_self: Whether a neuron may connect to itself.
    """

    drawn_by = "row"

    def __init__(
        self,
        num: int | float,
        allow_multi_conn: bool = False,
        *,
        include_self: bool = True,
        weight: Any = None,
        delay: Any = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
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

        out_degree, in_degree = _degree_laws(frame, degree)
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
