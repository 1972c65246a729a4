"""The base class of the rules that need positions, and their handling of lengths and periodic boxes."""

from __future__ import annotations

from typing import Unpack

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Frame
from braincfg.conn.engine.protocol import DrawnBy
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.spec import show
from braincfg.core.types import QuantitiesLike, Quantity, RuleOptions, Unit
from braincfg.core.units import as_values
from braincfg.init.spatial.base import length_in


def length_among(frame: Frame, name: str, length: Quantity) -> float:
    """Convert a length to the unit of the frame's positions. A plain number is taken to be in that unit already."""
    is_converted = hasattr(length, "unit") or not takes_plain_numbers(frame.space.unit)
    return length_in(frame.space.unit, name, length) if is_converted else length


def takes_plain_numbers(unit: Unit) -> bool:
    """False for degrees. brainunit makes plain radians of ``2 * (10 * u.degree)``, so a plain number may be either."""
    return unit.is_unitless or not unit.dim.is_dimensionless


def with_period(frame: Frame, period: Quantity | None) -> Frame:
    """Give `frame` the rule's own period. Raise if the call or the layout gave a different one."""
    if period is None:
        return frame
    space, given = frame.space.with_period(period), frame.space.period
    if given is not None and not np.allclose(given, space.period, rtol=1e-9, atol=0):  # type: ignore[arg-type]
        raise InvalidValueError(
            f"The rule's period is {show(period)}, but the call or the layout gives {show(space.quantity(given))}. "
            "Leave one of them out."
        )
    return frame.with_space(space)


class SpatialRule(PointConnectivity):
    """The base of the rules that need positions.

    If a call does not say whether its sources and targets are the same neurons, they are when their positions agree.
    """

    drawn_by: DrawnBy = "row"
    self_needs_equal_sizes = True

    def __init__(self, allow_self: bool, period: QuantitiesLike | None, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.allow_self_connections = self.include_self = checks.flag("allow_self_connections", allow_self)
        self.period = None if period is None else as_values("period", period).quantity
        if period is not None and not np.all(as_values("period", period).data > 0):
            raise InvalidValueError(f"period must be positive, but got {show(period)}.")

    def complete(self, frame: Frame) -> Frame:
        pre, post = frame.space.require(type(self).__name__)
        if not frame.identity_stated and not _are_same(pre, post):
            frame = frame.replace(self_offset=None, excludes_self=False)
        return with_period(frame, self.period)


def _are_same(pre: np.ndarray, post: np.ndarray) -> bool:
    """Whether the positions are equal, up to the rounding that a change of unit in float32 can cause."""
    if pre is post or pre.shape != post.shape or not pre.size:
        return pre.shape == post.shape
    sizes, extent = np.abs(post), np.ptp(post, axis=0).max()
    # Far from the origin, float32's rounding could hide a real shift, so the extent also limits the slack.
    slack = np.maximum(1e-12 * sizes, np.minimum(4e-7 * sizes, 1e-5 * extent))
    return bool(np.all(np.abs(pre - post) <= slack))
