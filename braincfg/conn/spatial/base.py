"""What the rules over given positions share."""

from __future__ import annotations

from typing import Any

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Frame
from braincfg.conn.engine.protocol import DrawnBy
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.spec import show
from braincfg.core.units import as_values
from braincfg.init.spatial.base import length_in


def length_among(frame: Frame, name: str, length: Any) -> Any:
    """A length in the positions' unit. A plain number is taken to be in it already."""
    return length_in(frame.space.unit, name, length) if hasattr(length, "unit") else length


def with_period(frame: Frame, period: Any) -> Frame:
    """`frame` in a rule's own periodic box, which the call's must not contradict."""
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
    """A rule over given positions. Unless the call says, two populations are one if their positions agree."""

    drawn_by: DrawnBy = "row"
    self_needs_equal_sizes = True

    def __init__(self, allow_self_connections: bool, period: Any, weight: Any, delay: Any, seed: int | None) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.allow_self_connections = checks.flag("allow_self_connections", allow_self_connections)
        self.include_self = self.allow_self_connections
        self.period = None if period is None else as_values("period", period).quantity
        if period is not None and not np.all(as_values("period", period).data > 0):
            raise InvalidValueError(f"period must be positive, but got {show(period)}.")

    def complete(self, frame: Frame) -> Frame:
        pre, post = frame.space.require(type(self).__name__)
        if not frame.identity_stated and not _are_same(pre, post):
            frame = frame.replace(self_offset=None, excludes_self=False)
        return with_period(frame, self.period)


def _are_same(pre: np.ndarray, post: np.ndarray) -> bool:
    """Whether the positions agree but for the rounding of a change of unit, which may have been made in float32."""
    if pre is post or pre.shape != post.shape or not pre.size:
        return pre.shape == post.shape
    sizes, extent = np.abs(post), np.ptp(post, axis=0).max()
    # Far from the origin, float32's rounding would also cover a real shift between two populations.
    slack = np.maximum(1e-12 * sizes, np.minimum(4e-7 * sizes, 1e-5 * extent))
    return bool(np.all(np.abs(pre - post) <= slack))
