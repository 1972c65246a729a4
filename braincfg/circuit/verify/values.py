"""The law that a rule declares for its weights or delays, and a streaming comparison with it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from braincfg import init
from braincfg.circuit.revalued import Revalued
from braincfg.circuit.verify.bounds import sample_bound
from braincfg.conn import All2All, FixedPostNum, FixedPreNum, FixedProb, FixedTotalNum, One2One
from braincfg.conn.base import Connectivity
from braincfg.core.frame import Frame
from braincfg.core.units import Values, conversion
from braincfg.init.arithmetic import Arithmetic, Clipped, Mixture, shared_unit
from braincfg.init.base import Initialization
from braincfg.store.summary import Moments

__all__ = ["Marginal", "Sample", "declared", "marginal"]

_PLAIN_SAMPLERS = {rule.sampler for rule in (All2All, FixedPostNum, FixedPreNum, FixedProb, FixedTotalNum, One2One)}
_MARKS = 256
_ROUNDING = 4e-6  # of a value's size: some tens of roundings in float32
_CDF_ERROR = 1e-5  # what float32 arithmetic may cost a sampler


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


def brings_no_values(rule: Connectivity) -> bool:
    """Whether the rule is known only to choose pairs."""
    return type(rule).sampler in _PLAIN_SAMPLERS


def declared(rule: Connectivity, frame: Frame, role: str) -> Initialization | None:
    """The initialiser whose draws are the rule's weights or delays, unchanged; None if there is none such."""
    source = getattr(rule, f"{role}_source")
    if source is None:
        return declared(rule.rule, rule.rule.settle(frame), role) if isinstance(rule, Revalued) else None
    if role == "weight" and source.initialiser is not None and not brings_no_values(rule):
        rows = range(min(frame.n_pre, 1))
        if rule.sampler(frame, rows, range(frame.n_post))(rows).gain is not None:
            return None
    return source.initialiser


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


class Sample:
    """Weights or delays, seen block by block: their range, and how many lie at or below some marks.

    The marks are quantiles of the first block. The bound holds at all points at once, so that is fair.
    """

    def __init__(self, first: Values) -> None:
        self.moments = Moments(first.unit, first.is_constant)
        self.least, self.greatest = math.inf, -math.inf
        self.is_finite = True
        self._marks = np.empty(0)
        self._below = np.zeros(_MARKS, np.int64)

    def add(self, values: Values, count: int) -> None:
        if not count:
            return
        ordered = np.sort(values.data, axis=None)
        if not np.isfinite(ordered[[0, -1]]).all():
            self.is_finite = False
            return
        self.moments.add(values.data, count)
        self.least, self.greatest = min(self.least, float(ordered[0])), max(self.greatest, float(ordered[-1]))
        if not self._marks.size:
            self._marks = ordered[np.linspace(0, len(ordered) - 1, _MARKS).astype(int)]
        self._below += np.searchsorted(ordered, self._marks, "right") * (count if values.is_constant else 1)

    def compare(self, law: Marginal, unit: Any) -> tuple[bool, float]:
        """Whether all values are possible under `law`, which is in `unit`, and the bound on their chance."""
        count = self.moments.count
        if not count:
            return True, 1.0
        law = law.moved(conversion(unit, self.moments.unit))

        def slack(x: Any) -> Any:
            return _ROUNDING * (np.abs(x) + law.size) + 1e-36

        least, greatest = np.array([self.least + slack(self.least)]), np.array([self.greatest - slack(self.greatest)])
        if least[0] < law.low or greatest[0] > law.high:
            return False, 0.0
        # Nothing lies below the least value, and everything at or below the greatest.
        marks = np.append(self._marks.astype(np.float64), [self.least - slack(self.least), self.greatest])
        shares = np.append(self._below / count, [0, 1])
        gap = max(np.max(shares - law.cdf(marks + slack(marks))), np.max(law.cdf(marks - slack(marks)) - shares))
        outlier = count * min(law.cdf(least)[0], 1 - law.cdf(greatest)[0] + 1e-15)
        return True, min(2 * sample_bound(gap - _CDF_ERROR, count), 4 * float(outlier), 1.0)
