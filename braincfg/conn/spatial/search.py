"""Sampling pairs by their distance, and the law of such a sample. All spatial rules use these functions."""

from __future__ import annotations

import numpy as np

from braincfg.conn.engine import Block, Frame, Law, PairLaw, Sampler
from braincfg.conn.engine.samplers import without_autapses
from braincfg.core.errors import InvalidValueError, UnitError
from braincfg.core.space import Space
from braincfg.core.units import format_unit
from braincfg.init.spatial.curves import Curve
from braincfg.kernels.cover import Probability
from braincfg.kernels.distance import DistanceTrials
from braincfg.kernels.keys import Key
from braincfg.kernels.pair_sums import moments


def pair_probability(space: Space, curve: Curve, most: float = 1.0) -> Probability:
    """Return a function that evaluates `curve` at the distances of some pairs, clipped to [0, `most`]."""
    if not curve.unit.is_unitless:
        raise UnitError(f"A probability has no unit, but the profile's values are in {format_unit(curve.unit)}.")

    def probability(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        distances = space.distances(sources, targets)
        values = curve(distances) if len(distances) else distances
        if np.isnan(values).any():
            where = space.quantity(distances[np.isnan(values)][0])
            raise InvalidValueError(f"The profile is not a number at a distance of {where}.")
        return np.clip(values, 0, most)

    return probability


def trials_by_distance(space: Space, curve: Curve, sources: np.ndarray | None = None) -> DistanceTrials:
    """Prepare one trial for each pair, autapses included. Given `sources`, prepare only their pairs."""
    return DistanceTrials(space.trees, curve.enclose, pair_probability(space, curve), sources)


def by_distance(frame: Frame, curve: Curve, rows: range, key: Key | None) -> Sampler:
    """Return a sampler that connects each pair independently, with the probability `curve` at its distance.

    `key` may be None if the curve is only ever 0 or 1.
    """
    probability = without_autapses(frame, pair_probability(frame.space, curve))
    trials = DistanceTrials(frame.space.trees, curve.enclose, probability, np.arange(rows.start, rows.stop))

    def block(rows: range) -> Block:
        sources = np.arange(rows.start, rows.stop)
        return Block(rows, *trials.draw(key, sources, skip=frame.excluded_targets(sources)))

    return block


def law_by_distance(frame: Frame, curve: Curve, actual: Probability | None = None) -> Law:
    """Return the law of `by_distance`.

    If the pairs' probability depends on more than distance, pass it as `actual`. It must never exceed the curve.
    """
    probability = without_autapses(frame, actual or pair_probability(frame.space, curve))
    mean, variance = moments(frame.space.trees, curve.enclose, probability)
    exact, estimated = variance == 0 and mean.is_integer(), variance is None
    return Law(mean, exact, autapses=not frame.excludes_self, multapses=False, estimated=estimated, variance=variance)


def pair_law_by_distance(frame: Frame, curve: Curve) -> PairLaw:
    """Return the pair law of `by_distance`."""
    return PairLaw(pair_probability(frame.space, curve), by_distance=curve.__call__)


def wrapped(space: Space, points: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Move `points` into the periodic box, and return them with the ``boxsize`` that SciPy's ``KDTree`` takes."""
    if space.period is None:
        return points, None
    wraps, points = np.isfinite(space.period), points.copy()
    # The first remainder rounds a tiny negative coordinate up to the period itself, and the second makes that 0.
    points[:, wraps] = points[:, wraps] % space.period[wraps] % space.period[wraps]
    return points, np.where(wraps, space.period, 0)  # SciPy leaves an axis of length 0 open
