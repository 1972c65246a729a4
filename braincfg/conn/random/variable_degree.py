"""Degrees that differ from neuron to neuron."""

from __future__ import annotations

from typing import Any, Unpack

import brainunit as u
import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Frame, Law, Sampler
from braincfg.conn.engine.samplers import by_target
from braincfg.conn.random.draws import draw_targets
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.core.types import RuleOptions
from braincfg.core.units import as_values
from braincfg.init.arithmetic import as_initialization
from braincfg.init.base import Context
from braincfg.kernels.keys import derive

_DEGREES = 0  # the stream beside the topology's own


class _VariableDegree(PointConnectivity):
    """Each neuron of one side draws its own number of partners. The frames here have that side as sources."""

    neuron, partners = "source", "targets"

    def __init__(
        self, degrees: Any, include_self: bool = True, allow_multi_conn: bool = False, **options: Unpack[RuleOptions]
    ) -> None:
        super().__init__(**options)
        self.include_self = checks.flag("include_self", include_self)
        self.allow_multi_conn = checks.flag("allow_multi_conn", allow_multi_conn)
        self.is_drawn = callable(degrees) or hasattr(degrees, "ppf")
        if not self.is_drawn:
            listed = as_values("degrees", degrees).to(u.UNITLESS, "degrees")
            if not np.ndim(listed):
                raise InvalidTypeError(
                    f"degrees must be a list or a distribution, but got {degrees!r}. For one degree for all, use "
                    "FixedPostNum or FixedPreNum."
                )
            degrees = checks.indices("degrees", listed.ravel())
        elif not hasattr(degrees, "ppf"):
            degrees = as_initialization("degrees", degrees)
            if degrees.unit is not None and not degrees.unit.is_unitless:
                raise UnitError(f"degrees must be plain numbers, but {degrees!r} has a unit.")
        self.degrees = degrees

    def chooser_frame(self, frame: Frame) -> Frame:
        return frame

    def _drawn(self, side: Frame) -> np.ndarray:
        if hasattr(self.degrees, "ppf"):
            return self.degrees.ppf(np.maximum(side.uniform(np.arange(side.n_pre), stream=_DEGREES), 2.0**-54))
        context = Context(derive(side.key, _DEGREES), shape=(side.n_pre,))
        return context.draw_all(self.degrees).to(u.UNITLESS, "degrees")

    def degrees_in(self, frame: Frame) -> np.ndarray:
        """Each neuron's degree, checked against its candidates."""
        side, name = self.chooser_frame(frame), type(self).__name__
        degrees = np.rint(self._drawn(side)) if self.is_drawn else self.degrees
        if len(degrees) != side.n_pre:
            raise InvalidValueError(f"{name} got {len(degrees):,} degrees for {side.n_pre:,} {self.neuron}s.")
        candidates = side.candidates(np.arange(side.n_pre))
        most = np.where(candidates > 0, checks.MOST_NEURONS, 0) if self.allow_multi_conn else candidates
        wrong = np.flatnonzero(~((degrees >= 0) & (degrees <= most)))
        if wrong.size:
            remedy = f" Bound the distribution, as in .clip(0, {most.min()})." if self.is_drawn else ""
            raise InvalidValueError(
                f"{name}: {self.neuron} {wrong[0]} has a degree of {degrees[wrong[0]]:.0f}, but can have from 0 "
                f"to {most[wrong[0]]} {self.partners}.{remedy}"
            )
        return degrees.astype(np.int64)

    def law(self, frame: Frame) -> Law:
        total = int(self.degrees_in(frame).sum())
        autapses = not frame.excludes_self
        return Law(total, not self.is_drawn, None, None, autapses, self.allow_multi_conn, estimated=self.is_drawn)

    def _chooser(self, frame: Frame) -> tuple[Sampler, int]:
        """The sampler of the side that draws, and the number of synapses."""
        side, degrees = self.chooser_frame(frame), self.degrees_in(frame)
        total, replace = int(degrees.sum()), self.allow_multi_conn
        dense = 2 * total > frame.n_pairs

        def block(rows: range) -> Block:
            return draw_targets(side, rows, degrees[rows.start : rows.stop], replace=replace, dense=dense)

        return block, total


class OutDegrees(_VariableDegree):
    """Each source connects to its own number of targets, and every such set is equally likely.

    A window draws only its own synapses, after one draw of all the degrees.

    Args:
        degrees: One for each source, or a distribution to draw them from: an initialiser or a frozen
            `scipy.stats` distribution. Draws are rounded to the nearest, and an impossible one is refused.
        include_self: Whether a neuron is among its own candidates.
        allow_multi_conn: Draw with replacement, so that a pair may repeat.
    """

    drawn_by = "row"

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        return self._chooser(frame)[0]


class InDegrees(_VariableDegree):
    """Each target receives from its own number of sources. The arguments are those of `OutDegrees`.

    It is drawn by target: a column window costs its share, and a row window the time of the whole.
    """

    drawn_by = "column"
    neuron, partners = "target", "sources"

    def chooser_frame(self, frame: Frame) -> Frame:
        return frame.transposed()

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        columns, total = self._chooser(frame)
        return by_target(columns, frame, rows, cols, total)
