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
from braincfg.kernels.dispatch import LARGE_SHAPE
from braincfg.store.summary import Moments

_MARKS, _CELLS = 256, 1 << 13
_ROUNDING = 4e-6  # relative to a value's size; it allows some tens of roundings in float32
_CDF_ERROR = 1e-5  # how far float32 arithmetic may move a sampler's CDF


def declared(build: Build, role: str) -> Initialization | None:
    """The initialiser that draws the ``"weight"`` or ``"delay"`` of each synapse, if nothing changes its draws."""
    if role not in build.sources:
        return declared(build.rule.inner(build.frame), role) if isinstance(build.rule, Revalued) else None
    return None if role == "weight" and build.law.gain else build.sources[role].initialiser


class Sample:
    """Gathers the range of weights or delays, and their empirical CDF at some marks, block by block.

    The marks lie near quantiles of the first block. They may depend on the data, since `sample_bound` holds at all
    points at once.
    """

    def __init__(self, first: Values) -> None:
        self.moments = Moments(first.unit, first.is_constant)
        self.least, self.greatest = math.inf, -math.inf
        self.is_finite = True
        self._marks, self._step = np.empty(0), 0.0
        self._below = np.zeros(_MARKS, np.int64)

    def add(self, values: Values, count: int) -> None:
        if not count:
            return
        data = np.ravel(values.data)
        least, greatest = float(data.min()), float(data.max())
        if not math.isfinite(least) or not math.isfinite(greatest):
            self.is_finite = False
            return
        self.moments.add(values.data, count)
        self.least, self.greatest = min(self.least, least), max(self.greatest, greatest)
        if self._step:
            self._below += self._counted_in_cells(data)
            return
        ordered = np.sort(data)
        if not self._marks.size:
            self._choose_marks(ordered[np.arange(_MARKS) * (len(ordered) - 1) // (_MARKS - 1)])
        self._below += np.searchsorted(ordered, self._marks, "right") * (count if values.is_constant else 1)

    def _choose_marks(self, quantiles: np.ndarray) -> None:
        """Round the marks to multiples of a power of two, if they stay apart. Later blocks then need no sorting."""
        self._marks, span = quantiles, float(quantiles[-1]) - float(quantiles[0])
        if quantiles.dtype.kind == "f" and 1e-30 < span < 1e30:
            step = 2.0 ** math.floor(math.log2(span / _CELLS))
            cells = np.floor(quantiles / step)
            if np.all(np.diff(cells) > 0) and np.abs(cells).max() < 1 << 22:  # float32 holds those exactly
                self._marks, self._step = cells * step, step

    def _counted_in_cells(self, data: np.ndarray) -> np.ndarray:
        """How many of `data` are at most each mark. Dividing by a power of two rounds nothing."""
        marks = self._marks / self._step
        counts = np.zeros(int(marks[-1] - marks[0]) + 2, np.int64)
        for start in range(0, len(data), LARGE_SHAPE):
            cells = data[start : start + LARGE_SHAPE].clip(self._marks[0], self._marks[-1] + self._step)
            cells /= self._step
            np.subtract(np.ceil(cells, out=cells), marks[0], out=cells)
            counts += np.bincount(cells.astype(np.intp), minlength=len(counts))
        return np.cumsum(counts)[(marks - marks[0]).astype(np.intp)]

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
        places = [marks + slack(marks), marks - slack(marks), least, greatest]
        above, below, (lowest, highest) = np.split(law.cdf(np.concatenate(places)), [len(marks), 2 * len(marks)])
        gap = max(np.max(shares - above), np.max(below - shares))
        outlier = count * min(lowest, 1 - highest + 1e-15)
        return True, min(2 * sample_bound(gap - _CDF_ERROR, count), 4 * float(outlier), 1.0)
