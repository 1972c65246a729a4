"""The rules that give every source, or every target, the same number of partners."""

from __future__ import annotations

import math
from typing import Any, Unpack

import jax
import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Degree, Frame, Law, Sampler
from braincfg.conn.engine.padding import skipped_targets
from braincfg.conn.engine.protocol import PaddedRows, SamplesUnderJit, StaticForm
from braincfg.conn.engine.samplers import by_target
from braincfg.conn.random.draws import (
    draw_targets,
)
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.types import RuleOptions
from braincfg.kernels import static_rows


class FixedDegree(PointConnectivity, SamplesUnderJit):
    """Each neuron of one side draws `num` partners uniformly. The frames here have that side as sources."""

    argument = "num"
    partners = "targets"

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

    def static_form(self, frame: Frame, num_conn: int | None) -> StaticForm:
        side, degree = self.chooser_frame(frame), self.degree_in(frame)
        options = {"replace": self.allow_multi_conn, "dense": self.is_dense(frame)}

        def draw(rows: jax.Array) -> PaddedRows:
            skipped = skipped_targets(side, rows)
            return static_rows.fixed_rows(side.key, rows, skipped, side.n_post, degree, **options), None

        return StaticForm(degree, draw)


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

    def static_form(self, frame: Frame, num_conn: int | None) -> StaticForm:
        return super().static_form(frame, num_conn)._replace(by_target=True)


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
