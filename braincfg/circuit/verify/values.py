"""The law that a rule declares for its weights or delays, and a streaming comparison with it."""

from __future__ import annotations

import math

import numpy as np

from braincfg.circuit.revalued import Revalued
from braincfg.circuit.verify.bounds import sample_bound
from braincfg.conn.engine.build import Build
from braincfg.core.types import Unit
from braincfg.core.units import Values, conversion
from braincfg.init.base import Initialization
from braincfg.init.marginals import Marginal
from braincfg.store.summary import Moments

_MARKS = 256
_ROUNDING = 4e-6  # relative to a value's size; it allows some tens of roundings in float32
_CDF_ERROR = 1e-5  # how far float32 arithmetic may move a sampler's CDF


def declared(build: Build, role: str) -> Initialization | None:
    """The initialiser that draws the ``"weight"`` or ``"delay"`` of each synapse, if nothing changes its draws."""
    if role not in build.sources:
        return declared(build.rule.inner(build.frame), role) if isinstance(build.rule, Revalued) else None
    return None if role == "weight" and build.law.gain else build.sources[role].initialiser


class Sample:
    """Gathers the range of weights or delays, and their empirical CDF at some marks, block by block.

    The marks are quantiles of the first block. They may depend on the data, since `sample_bound` holds at all points
    at once.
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

    def compare(self, law: Marginal, unit: Unit) -> tuple[bool, float]:
        """Return whether all values are possible under `law`, which is in `unit`, and a bound on their p-value."""
        count = self.moments.count
        if not count:
            return True, 1.0
        law = law.moved(conversion(unit, self.moments.unit))

        def slack(x: float | np.ndarray) -> np.ndarray:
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
