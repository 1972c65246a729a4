"""Degrees that differ from neuron to neuron."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Unpack

import brainunit as u
import numpy as np

from braincfg.conn.engine import Frame, Law, Sampler
from braincfg.conn.random.draws import ChoosesPartners, draw_targets
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.core.types import ArrayLike, RuleOptions
from braincfg.core.units import as_values
from braincfg.init.arithmetic import as_initialization
from braincfg.init.base import Context, Initialization
from braincfg.kernels.keys import derive

_DEGREES = 0  # the number of the random stream that draws the degrees


def _read_degrees(degrees: ArrayLike | Callable) -> np.ndarray | Initialization:
    if callable(degrees):
        drawn = as_initialization("degrees", degrees)
        if drawn.unit is not None and not drawn.unit.is_unitless:
            raise UnitError(f"degrees must be plain numbers, but {drawn!r} has a unit.")
        return drawn
    listed = as_values("degrees", degrees).to(u.UNITLESS, "degrees")
    if not np.ndim(listed):
        raise InvalidTypeError(
            f"degrees must be a list or a distribution, but got {degrees!r}. For one degree for all, use "
            "FixedPostNum or FixedPreNum."
        )
    return checks.indices("degrees", listed.ravel())


class _VariableDegree(ChoosesPartners):
    """Each neuron of one side chooses its own number of partners uniformly."""

    def __init__(
        self,
        degrees: ArrayLike | Callable,
        include_self: bool = True,
        allow_multi_conn: bool = False,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.include_self = checks.flag("include_self", include_self)
        self.allow_multi_conn = checks.flag("allow_multi_conn", allow_multi_conn)
        self.is_drawn = callable(degrees) or hasattr(degrees, "ppf")
        self.degrees: Any = degrees if hasattr(degrees, "ppf") else _read_degrees(degrees)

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
            raise InvalidValueError(f"{name} got {len(degrees):,} degrees for {side.n_pre:,} {self.chooser}s.")
        candidates = side.candidates(np.arange(side.n_pre))
        most = np.where(candidates > 0, checks.MOST_NEURONS, 0) if self.allow_multi_conn else candidates
        wrong = np.flatnonzero(~((degrees >= 0) & (degrees <= most)))
        if wrong.size:
            remedy = f" Bound the distribution, as in .clip(0, {most.min()})." if self.is_drawn else ""
            raise InvalidValueError(
                f"{name}: {self.chooser} {wrong[0]} has a degree of {degrees[wrong[0]]:.0f}, but can have from 0 "
                f"to {most[wrong[0]]} {self.partners}.{remedy}"
            )
        return degrees.astype(np.int64)

    def law(self, frame: Frame) -> Law:
        total, autapses = int(self.degrees_in(frame).sum()), not frame.excludes_self
        return Law(total, not self.is_drawn, None, None, autapses, self.allow_multi_conn, estimated=self.is_drawn)

    def chooser_sampler(self, frame: Frame) -> tuple[Sampler, int]:
        side, degrees = self.chooser_frame(frame), self.degrees_in(frame)
        total = int(degrees.sum())
        options = {"replace": self.allow_multi_conn, "dense": 2 * total > frame.n_pairs}
        options["in_order"] = self.chooser == "source"
        return lambda rows: draw_targets(side, rows, degrees[rows.start : rows.stop], **options), total


class OutDegrees(_VariableDegree):
    """Each source connects to its own number of targets, and every such set of targets is equally likely.

    A degree below 0 or above the number of candidates is refused, so bound a wide distribution with ``.clip()``. The
    cost grows with the synapses. A window of rows costs its share, plus one draw of all the degrees.

    Args:
        degrees: One out-degree for each source, or a distribution to draw them from: an initialiser or a frozen
            `scipy.stats` distribution. Draws are rounded to the nearest whole number.
        include_self: Whether a neuron may connect to itself.
        allow_multi_conn: Draw with replacement, so that a pair may repeat and a degree may exceed the candidates.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import OutDegrees
        >>> OutDegrees([3, 0, 5], seed=1)(3, 10).out_degrees.tolist()
        [3, 0, 5]
    """

    drawn_by = "row"


class InDegrees(_VariableDegree):
    """Each target receives from its own number of sources, and every such set of sources is equally likely.

    A degree below 0 or above the number of candidates is refused, so bound a wide distribution with ``.clip()``. The
    cost grows with the synapses. A window of columns costs its share, plus one draw of all the degrees. A window of
    rows takes the time of its full columns.

    Args:
        degrees: One in-degree for each target, or a distribution to draw them from: an initialiser or a frozen
            `scipy.stats` distribution. Draws are rounded to the nearest whole number.
        include_self: Whether a neuron may connect to itself.
        allow_multi_conn: Draw with replacement, so that a pair may repeat and a degree may exceed the candidates.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn, init
        >>> result = conn.InDegrees(init.DiscreteUniform(2, 4), seed=1)(10, 100)
        >>> sorted(set(result.in_degrees.tolist()))
        [2, 3, 4]
    """

    drawn_by = "column"
    chooser, partners = "target", "sources"
