"""The distribution of one weight or delay, which verification and the plots compare a network with."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from braincfg import init
from braincfg.init.arithmetic import Arithmetic, Clipped, Mixture, shared_unit
from braincfg.init.base import Initialization


class Marginal(NamedTuple):
    """The law of one value, in its initialiser's unit. `size` is that of the numbers it was computed from."""

    cdf: Callable[[np.ndarray], np.ndarray]
    size: float
    low: float = -math.inf
    high: float = math.inf

    def moved(self, factor: float, shift: float = 0.0) -> Marginal:
        """The law of ``factor * value + shift``. Exactly on an atom, its CDF may take either limit."""
        if factor == 0:
            return _point(shift)

        def cdf(x: np.ndarray) -> np.ndarray:
            below = self.cdf((x - shift) / factor)
            return below if factor > 0 else 1 - below

        low, high = sorted((self.low * factor + shift, self.high * factor + shift))
        return Marginal(cdf, self.size * abs(factor) + abs(shift), low, high)


def _point(value: float) -> Marginal:
    return Marginal(lambda x: (x >= value).astype(float), abs(value), value, value)


def marginal(initialiser: Initialization) -> Marginal | None:
    """The law that the initialiser's values follow independently of each other, if it has a known form."""
    if initialiser.unit is None:
        return None
    if initialiser.constant is not None:
        return _point(float(initialiser.constant.data))
    # The kernel decides, since a subclass may draw something else.
    kernel, each = type(initialiser).kernel, initialiser
    if kernel is Arithmetic.kernel:
        return _of_arithmetic(each)  # type: ignore[arg-type]
    if kernel is Clipped.kernel:
        return _of_clipped(each)  # type: ignore[arg-type]
    if kernel is Mixture.kernel:
        return _of_mixture(each)  # type: ignore[arg-type]
    return _of_distribution(initialiser)


def _of_distribution(initialiser: Any) -> Marginal | None:
    import scipy.stats as stats

    if initialiser.needs_order:  # each synapse may have parameters of its own
        return None

    def standard(distribution: Any) -> Marginal:
        return Marginal(distribution.cdf, 0.0, *map(float, distribution.support()))

    def number(name: str, absent: float = math.nan) -> float:
        value = initialiser._number(name)
        return absent if value is None else float(value)

    kernel = type(initialiser).kernel
    if kernel in (init.Normal.kernel, init.TruncatedNormal.kernel, init.LogNormal.kernel):
        mean, std = number("mean"), number("std")
        if std == 0:
            return _point(mean)
        if kernel is init.LogNormal.kernel:
            spread = math.log1p((std / mean) ** 2)
            return standard(stats.lognorm(math.sqrt(spread))).moved(mean * math.exp(-spread / 2))
        if kernel is init.Normal.kernel:
            return standard(stats.norm()).moved(std, mean)
        low, high = number("low", -math.inf), number("high", math.inf)
        if low == high:
            return _point(low)
        return standard(stats.truncnorm((low - mean) / std, (high - mean) / std)).moved(std, mean)
    if kernel in (init.Uniform.kernel, init.Beta.kernel):
        shape = stats.uniform() if kernel is init.Uniform.kernel else stats.beta(number("alpha"), number("beta"))
        return standard(shape).moved(number("high") - number("low"), number("low"))
    if kernel is init.Exponential.kernel:
        return standard(stats.expon()).moved(number("scale"))
    if kernel in (init.Gamma.kernel, init.Weibull.kernel):
        family = stats.gamma if kernel is init.Gamma.kernel else stats.weibull_min
        return standard(family(number("shape"))).moved(number("scale"))
    return None


def _of_arithmetic(both: Arithmetic) -> Marginal | None:
    is_right_random = both.right.constant is None
    constant = (both.left if is_right_random else both.right).constant
    law = marginal(both.right if is_right_random else both.left)
    if constant is None or law is None or (both.op == "/" and is_right_random):
        return None
    factors = both._units(both.left.unit, both.right.unit)[1]
    law, number = law.moved(factors[is_right_random]), float(constant.data) * factors[not is_right_random]
    if both.op in "*/":
        return law.moved(number if both.op == "*" else 1 / number)
    if both.op == "+":
        return law.moved(1, number)
    return law.moved(-1, number) if is_right_random else law.moved(1, -number)


def _of_clipped(clipped: Clipped) -> Marginal | None:
    if (law := marginal(clipped.base_dist)) is None:
        return None
    low, high = clipped.bounds(clipped.unit)
    low, high = -math.inf if low is None else float(low), math.inf if high is None else float(high)

    def cdf(x: np.ndarray) -> np.ndarray:
        return np.where(x < low, 0, np.where(x >= high, 1, law.cdf(x)))

    return Marginal(cdf, law.size, *np.clip([law.low, law.high], low, high))


def _of_mixture(mixture: Mixture) -> Marginal | None:
    parts = mixture.distributions
    factors = shared_unit(parts, [part.unit for part in parts], "")[1]
    laws = [law.moved(factor) for part, factor in zip(parts, factors, strict=True) if (law := marginal(part))]
    if len(laws) < len(parts):
        return None

    def cdf(x: np.ndarray) -> np.ndarray:
        return functools.reduce(np.add, (share * law.cdf(x) for share, law in zip(mixture.weights, laws, strict=True)))

    _, sizes, lows, highs = zip(*laws, strict=True)
    return Marginal(cdf, max(sizes), min(lows), max(highs))
