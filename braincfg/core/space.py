"""Where the neurons of two populations are."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import brainunit as u
import numpy as np

from braincfg.core.errors import InvalidValueError, UnitError
from braincfg.core.types import Positions, QuantitiesLike, Quantity, Unit
from braincfg.core.units import Values, as_values, common_unit, format_unit, is_spatial
from braincfg.kernels.tree import Trees

CACHED_PAIRS = 1 << 15  # pairs whose coordinates stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Space:
    """Positions as float64 arrays of shape (neurons, axes), and a period for each axis, all in `unit`.

    An axis that does not wrap has an infinite period. `period` is None where none wraps.
    """

    pre: np.ndarray | None = None
    post: np.ndarray | None = None
    period: np.ndarray | None = None
    unit: Unit = u.UNITLESS

    @classmethod
    def of(
        cls,
        pre_positions: Positions | None,
        post_positions: Positions | None,
        period: QuantitiesLike | None,
        n_pre: int,
        n_post: int,
    ) -> Space:
        """Check positions and a period as users give them."""
        if pre_positions is None and post_positions is None:
            return cls().with_period(period)
        given = [
            None if value is None else as_values(name, value)
            for name, value in (("pre_positions", pre_positions), ("post_positions", post_positions))
        ]
        unit = common_unit(*given)
        if not is_spatial(unit):
            raise UnitError(f"Positions must be lengths or plain numbers, or angles, but are in {format_unit(unit)}.")
        pre = _coordinates("pre_positions", given[0], unit, n_pre)
        is_shared = post_positions is pre_positions and n_pre == n_post
        post = pre if is_shared else _coordinates("post_positions", given[1], unit, n_post)
        if pre is not None and post is not None and pre.shape[1] != post.shape[1]:
            raise InvalidValueError(
                f"pre_positions has {pre.shape[1]} axes and post_positions has {post.shape[1]}; they must agree."
            )
        return cls(pre, post, None, unit).with_period(period)

    @classmethod
    def wrapping(cls, pre: Quantity | None, post: Quantity | None, period: Quantity | None) -> Space:
        """The inverse of `quantity`, for lengths that `of` has checked already."""
        unit = next((each.unit for each in (pre, post) if isinstance(each, u.Quantity)), u.UNITLESS)
        pre, post, period = (each.mantissa if isinstance(each, u.Quantity) else each for each in (pre, post, period))
        return cls(pre, post, period, unit)

    def with_period(self, period: QuantitiesLike | None) -> Space:
        """The same positions in a box that wraps at `period`: one length, or one for each axis."""
        if period is None:
            return self
        axes = self.require("period")[0].shape[1]
        lengths = np.asarray(as_values("period", period).to(self.unit, "period"), np.float64)
        if lengths.shape not in ((), (axes,)) or not np.all(lengths > 0):
            raise InvalidValueError(
                f"period must be one positive length or one for each of the {axes} axes, but got {period!r}."
            )
        return Space(self.pre, self.post, np.broadcast_to(lengths, (axes,)), self.unit)

    def require(self, user: str) -> tuple[np.ndarray, np.ndarray]:
        """Both populations' positions, or an error that says `user` needs them."""
        if self.pre is None or self.post is None:
            raise InvalidValueError(
                f"{user} needs the neurons' positions. Pass pre_positions and post_positions or, in a "
                "circuit, give both populations a layout."
            )
        return self.pre, self.post

    @cached_property
    def trees(self) -> Trees:
        """The search trees of both populations."""
        return Trees.of(*self.require("A search by distance"), self.period)

    @cached_property
    def _columns(self) -> list[np.ndarray]:
        pre, post = self.require("A distance")
        first = np.ascontiguousarray(pre.T)
        return [first, first if post is pre else np.ascontiguousarray(post.T)]

    def steps(self, sources: np.ndarray, targets: np.ndarray) -> list[np.ndarray]:
        """For each axis, each source's coordinate minus its target's, the short way round where the box wraps."""
        sources, targets = np.asarray(sources, np.intp), np.asarray(targets, np.intp)
        steps = []
        for axis, (pre, post) in enumerate(zip(*self._columns, strict=True)):
            step = pre.take(sources)
            step -= post.take(targets)
            if self.period is not None and np.isfinite(self.period[axis]):
                turns = step / self.period[axis]
                step -= np.multiply(np.rint(turns, out=turns), self.period[axis], out=turns)
            steps.append(step)
        return steps

    def distances(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The distance within each pair, the short way round where the box wraps."""
        distances = np.empty(len(sources))
        for start in range(0, len(sources), CACHED_PAIRS):
            part = slice(start, start + CACHED_PAIRS)
            squares, *others = (np.square(step, out=step) for step in self.steps(sources[part], targets[part]))
            for other in others:
                squares += other
            np.sqrt(squares, out=distances[part])
        return distances

    def quantity(self, lengths: np.ndarray | None) -> Quantity:
        """`lengths` with this space's unit. None stays None."""
        return None if lengths is None else Values(lengths, self.unit).quantity


def _coordinates(name: str, positions: Values | None, unit: Unit, neurons: int) -> np.ndarray | None:
    if positions is None:
        return None
    array = np.array(positions.to(unit, name), np.float64)
    if array.ndim == 1:
        array = array[:, None]
    elif array.ndim > 2:
        array = array.reshape(-1, array.shape[-1])
    if array.ndim != 2 or len(array) != neurons or not array.shape[1]:
        raise InvalidValueError(
            f"{name} must have one row for each of the {neurons} neurons, but has shape {np.shape(positions.data)}."
        )
    if not np.isfinite(array).all():
        raise InvalidValueError(f"{name} is not finite for neuron {np.argwhere(~np.isfinite(array))[0, 0]}.")
    array.flags.writeable = False
    return array
