"""The base class of the receptive fields, which turns a field of coefficients into synapses and their law."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from braincfg.conn.engine import Block, Frame, Law, PairLaw, Sampler
from braincfg.conn.spatial.base import SpatialRule
from braincfg.conn.spatial.search import by_distance, law_by_distance
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.space import CACHED_PAIRS, Space
from braincfg.init.spatial import curves
from braincfg.kernels.variates import real_dtype

Field = tuple[float, Callable[[np.ndarray, np.ndarray], np.ndarray]]  # a radius, and the coefficient at (x, y)


def _in_plane(frame: Frame) -> Frame:
    """Drop all but the first two axes of the frame's positions."""
    space = frame.space
    pre, post = space.require("A receptive field")
    if pre.shape[1] <= 2:
        return frame
    flat, period = pre[:, :2], None if space.period is None else space.period[:2]
    return frame.with_space(Space(flat, flat if post is pre else post[:, :2], period, space.unit))


def read_threshold(threshold: float) -> float:
    if checks.number("threshold", threshold) < 0:
        raise InvalidValueError(f"threshold bounds a magnitude, so it must not be negative, but got {threshold!r}.")
    return float(threshold)


class ReceptiveField(SpatialRule):
    """The base of the receptive fields. A subclass defines `field`.

    A pair connects if it lies within the field's radius and the magnitude of its coefficient exceeds `threshold`.
    """

    threshold = 0.0

    def field(self, frame: Frame) -> Field:
        """Return the radius and the function of the offset (x, y), both in the unit of the frame's positions."""
        raise InvalidTypeError(f"{type(self).__name__} must define field(frame).")

    def _coefficients(self, frame: Frame) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """Return a function that gives pairs their coefficients, with 0 for those that do not exceed the threshold."""
        at_offset = self.field(frame)[1]

        def coefficients(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
            gains = np.empty(len(sources), real_dtype())
            for start in range(0, len(sources), CACHED_PAIRS):
                part = slice(start, start + CACHED_PAIRS)
                x, *y = frame.space.steps(sources[part], targets[part])
                values = at_offset(x, y[0] if y else np.zeros_like(x))
                gains[part] = values * (np.abs(values) > self.threshold)
            return gains

        return coefficients

    def pair_law(self, frame: Frame) -> PairLaw:
        frame = _in_plane(frame)
        disc, coefficients = curves.step(self.field(frame)[0]), self._coefficients(frame)

        def connects(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
            marks = disc(frame.space.distances(sources, targets))
            inside = np.flatnonzero(marks)
            marks[inside] = coefficients(sources[inside], targets[inside]) != 0
            return marks

        return PairLaw(connects)

    def law(self, frame: Frame) -> Law:
        flat, connects = _in_plane(frame), ReceptiveField.pair_law(self, frame).mean
        return law_by_distance(flat, curves.step(self.field(flat)[0]), connects).replace(gain=True)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        frame = _in_plane(frame)
        disc, coefficients = curves.step(self.field(frame)[0]), self._coefficients(frame)
        in_range = by_distance(frame, disc, rows, None)

        def block(rows: range) -> Block:
            pairs = in_range(rows)
            gains = coefficients(pairs.sources, pairs.targets)
            return pairs.replace(gain=gains).select(gains != 0)

        return block
