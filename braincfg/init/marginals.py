"""The distribution of one weight or delay, which verification and the plots compare a network with."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from braincfg.core.spec import written_in


class Marginal(NamedTuple):
    """The law of one value, in its initialiser's unit.

    Attributes:
        cdf: The cumulative distribution function.
        size: The magnitude of the numbers that a value is computed from, which bounds its rounding error.
        low: The least possible value.
        high: The greatest possible value.
    """

    cdf: Callable[[np.ndarray], np.ndarray]
    size: float
    low: float = -math.inf
    high: float = math.inf

    def moved(self, factor: float, shift: float = 0.0) -> Marginal:
        """The law of ``factor * value + shift``. Exactly at a jump, its CDF may give the value of either side."""
        if factor == 0:
            return point(shift)

        def cdf(x: np.ndarray) -> np.ndarray:
            below = self.cdf((x - shift) / factor)
            return below if factor > 0 else 1 - below

        low, high = sorted((self.low * factor + shift, self.high * factor + shift))
        return Marginal(cdf, self.size * abs(factor) + abs(shift), low, high)


def point(value: float) -> Marginal:
    """The law of a constant."""
    return Marginal(lambda x: (x >= value).astype(float), abs(value), value, value)


def standard(family: str, *shapes: float) -> Marginal:
    """The distribution of ``scipy.stats`` that is named `family`, at location 0 and scale 1."""
    import scipy.stats  # slow to import

    distribution = getattr(scipy.stats, family)  # freezing it with its shapes would take a millisecond
    return Marginal(lambda x: distribution.cdf(x, *shapes), 0.0, *map(float, distribution.support(*shapes)))


def truncated_normal(low: float, high: float) -> Marginal:
    """The standard normal between two bounds. It is as precise in a tail as SciPy's, and many times as fast."""
    from scipy.special import log_ndtr

    def cdf(x: np.ndarray) -> np.ndarray:
        x = np.clip(x, low, high)
        if low > -high:
            first, last = log_ndtr(-low), log_ndtr(-high)
            return np.expm1(log_ndtr(-x) - first) / np.expm1(last - first)
        first, last, own = log_ndtr(low), log_ndtr(high), log_ndtr(x)
        return np.exp(own - last) * np.expm1(first - own) / np.expm1(first - last)

    return Marginal(cdf, 0.0, low, high)


def marginal(initialiser: Any) -> Marginal | None:
    """The law that the values of an `Initialization` follow independently of each other, if it has a known form."""
    cls = type(initialiser)
    if initialiser.unit is None or not cls._is_immutable():
        return None
    if initialiser.constant is not None:
        return point(float(initialiser.constant.data))
    # A law describes the kernel beside which it is written. With `needs_order`, parameters may differ by synapse.
    if initialiser.needs_order or written_in(cls, "_marginal_law") is not written_in(cls, "kernel"):
        return None
    return cls._marginal_law(initialiser)  # through the class, so that no attribute of the object can hide it
