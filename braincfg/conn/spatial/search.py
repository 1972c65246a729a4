"""The two primitives of the spatial rules: pairs drawn by distance, and pairs within a distance."""

from __future__ import annotations

import numpy as np

from braincfg.conn.engine import Block, Frame, Law, Sampler
from braincfg.core.errors import InvalidValueError, UnitError
from braincfg.core.space import Space
from braincfg.core.units import format_unit
from braincfg.init.spatial import curves
from braincfg.init.spatial.curves import Curve
from braincfg.kernels.cover import Probability
from braincfg.kernels.distance import DistanceTrials
from braincfg.kernels.keys import Key
from braincfg.kernels.pair_sums import moments


def pair_probability(space: Space, curve: Curve, most: float = 1.0) -> Probability:
    """The function from sources and targets to the curve at their distances, clipped to [0, most]."""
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


def of_allowed(frame: Frame, probability: Probability) -> Probability:
    """`probability` with 0 for an excluded autapse, at whose distance a profile need not be defined."""

    def allowed(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        others = np.flatnonzero(targets != frame.excluded_targets(sources))
        prob = np.zeros(len(sources))
        prob[others] = probability(sources.take(others), targets.take(others))
        return prob

    return allowed if frame.n_excluded else probability


def trials_by_distance(space: Space, curve: Curve, sources: np.ndarray | None = None) -> DistanceTrials:
    return DistanceTrials(space.trees, curve.enclose, pair_probability(space, curve), sources)


def by_distance(frame: Frame, curve: Curve, rows: range, key: Key | None) -> Sampler:
    """Each pair connects independently, with the probability that `curve` gives its distance."""
    probability = of_allowed(frame, pair_probability(frame.space, curve))
    trials = DistanceTrials(frame.space.trees, curve.enclose, probability, np.arange(rows.start, rows.stop))

    def block(rows: range) -> Block:
        sources = np.arange(rows.start, rows.stop)
        return Block(rows, *trials.draw(key, sources, skip=frame.excluded_targets(sources)))

    return block


def within(frame: Frame, radius: float, rows: range) -> Sampler:
    """Every pair at a distance of at most `radius`, in the unit of the positions."""
    return by_distance(frame, curves.step(radius), rows, None)


def law_by_distance(frame: Frame, curve: Curve, finer: Probability | None = None) -> Law:
    """The law of `by_distance`, or that of a `finer` probability which never exceeds the curve."""
    probability = of_allowed(frame, finer or pair_probability(frame.space, curve))
    mean, variance = moments(frame.space.trees, curve.enclose, probability)
    is_exact = variance == 0 and mean.is_integer()
    return Law(
        mean,
        is_exact,
        autapses=not frame.excludes_self,
        multapses=False,
        estimated=variance is None,
        variance=variance,
    )
