"""The rules that give every source, or every target, the same number of partners."""

from __future__ import annotations

from typing import Unpack

import jax
import numpy as np

from braincfg.conn.engine import Degree, Frame, Law, Sampler
from braincfg.conn.engine.padding import skipped_targets
from braincfg.conn.engine.protocol import PaddedRows, SamplesUnderJit, StaticForm
from braincfg.conn.random.draws import ChoosesPartners, draw_targets, rounded_down
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.types import RuleOptions, Seed, ValueLike
from braincfg.kernels import static_rows


class FixedDegree(ChoosesPartners, SamplesUnderJit):
    """Each neuron of one side chooses `num` partners uniformly."""

    argument = "num"  # the degree's name in error messages

    def __init__(
        self,
        num: int | float,
        include_self: bool = True,
        allow_multi_conn: bool = False,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.num = checks.count_or_share("num", num)
        self.include_self = checks.flag("include_self", include_self)
        self.allow_multi_conn = checks.flag("allow_multi_conn", allow_multi_conn)

    def degree_in(self, frame: Frame) -> int:
        """The degree in this call. A share refers to the smallest number of candidates that any neuron has."""
        return rounded_down(self.num, self.chooser_frame(frame).n_post - frame.excludes_self)

    def _draw_options(self, frame: Frame) -> dict[str, bool]:
        return {"replace": self.allow_multi_conn, "dense": 2 * self.degree_in(frame) > self.chooser_frame(frame).n_post}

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
        other = None  # the degree law of the side that is chosen
        if candidates and choosers is not None and side.n_pre:
            trials, share = (choosers * degree, 1) if self.allow_multi_conn else (choosers, degree)
            other = Degree.binomial(trials, share / candidates)
        law = Law(side.n_pre * degree, True, Degree.fixed(degree), other, not side.excludes_self, self.allow_multi_conn)
        return law.transposed() if self.chooser == "target" else law

    def chooser_sampler(self, frame: Frame) -> tuple[Sampler, int]:
        side, degree, options = self.chooser_frame(frame), self.degree_in(frame), self._draw_options(frame)
        options["in_order"] = self.chooser == "source"
        return lambda rows: draw_targets(side, rows, np.full(len(rows), degree), **options), side.n_pre * degree

    def static_form(self, frame: Frame, num_conn: int | None) -> StaticForm:
        side, degree, options = self.chooser_frame(frame), self.degree_in(frame), self._draw_options(frame)

        def draw(rows: jax.Array) -> PaddedRows:
            skipped = skipped_targets(side, rows)
            return static_rows.fixed_rows(side.key, rows, skipped, side.n_post, degree, **options), None

        return StaticForm(degree, draw, by_target=self.chooser == "target")


class FixedPostNum(FixedDegree):
    """Each source connects to exactly `num` targets, and every such set of targets is equally likely.

    With Ns sources, Nt targets and an out-degree of K, in-degrees are Binomial(Ns, K / Nt), or Binomial(Ns * K, 1 / Nt)
    with `allow_multi_conn`. Without autapses, a neuron has one candidate fewer. This is the fixed out-degree rule of
    Senk et al. (2022), "Connectivity concepts in neuronal network modeling".

    The cost grows with the synapses. A window of rows costs its share, and one of columns as much as its full rows.

    Args:
        num: The out-degree. A float up to 1.0 is a share of the candidates, rounded down: ``1`` is one target, and
            ``1.0`` is all of them.
        include_self: Whether a neuron may connect to itself. The degree is exact either way.
        allow_multi_conn: Draw with replacement, so that a pair may repeat and `num` may exceed the candidates.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import FixedPostNum
        >>> result = FixedPostNum(3, weight="2 nS", seed=1)(4, 100)
        >>> result.shape, result.out_degrees.tolist()
        ((4, 100), [3, 3, 3, 3])
    """

    drawn_by = "row"


class FixedPreNum(FixedDegree):
    """Each target receives from exactly `num` sources, and every such set of sources is equally likely.

    With Ns sources, Nt targets and an in-degree of K, out-degrees are Binomial(Nt, K / Ns), or Binomial(Nt * K, 1 / Ns)
    with `allow_multi_conn`. Without autapses, a neuron has one candidate fewer. This is the fixed in-degree rule of
    Senk et al. (2022), "Connectivity concepts in neuronal network modeling".

    The cost grows with the synapses. A window of columns costs its share. A window of rows takes the time of its full
    columns, but only its own memory.

    Args:
        num: The in-degree. A float up to 1.0 is a share of the candidates, rounded down: ``1`` is one source, and
            ``1.0`` is all of them.
        include_self: Whether a neuron may connect to itself. The degree is exact either way.
        allow_multi_conn: Draw with replacement, so that a pair may repeat and `num` may exceed the candidates.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import FixedPreNum
        >>> result = FixedPreNum(3, weight="2 nS", seed=1)(100, 4)
        >>> result.shape, result.in_degrees.tolist()
        ((100, 4), [3, 3, 3, 3])
    """

    drawn_by = "column"
    chooser, partners = "target", "sources"


class Regular(FixedPostNum):
    """Each neuron connects to exactly `degree` others, which are chosen uniformly. The sizes must be equal.

    This is `FixedPostNum` without autapses, and it costs the same. Among N neurons, in-degrees are
    Binomial(N - 1, degree / (N - 1)). Between two different populations, (i, i) is a candidate like any other.

    Args:
        degree: The out-degree, a whole number.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import Regular
        >>> result = Regular(2, seed=1)(5)
        >>> result.out_degrees.tolist(), bool((result.pre_indices == result.post_indices).any())
        ([2, 2, 2, 2, 2], False)
    """

    argument = "degree"

    def __init__(
        self, degree: int, weight: ValueLike | None = None, delay: ValueLike | None = None, *, seed: Seed | None = None
    ) -> None:
        self.degree = checks.count("degree", degree)
        super().__init__(self.degree, include_self=False, weight=weight, delay=delay, seed=seed)

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)
        super().check(frame)
