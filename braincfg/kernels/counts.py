"""Drawing Poisson and binomial counts from tables of their cumulative masses, the same on every machine."""

from __future__ import annotations

import functools
import math

import numpy as np

_BITS = 53
_LONGEST_SEARCH = 200.0  # beyond this mean, SciPy's quantile is quicker than adding up the masses


def cumulative_masses(mean: float, trials: int | None = None, odds: float = 0.0) -> tuple[int, np.ndarray]:
    """The lowest count whose mass is not negligible, and the unnormalised cumulative masses from there on.

    The distribution is Poisson or, given `trials` and the `odds` of each, binomial. Each mass is computed from its
    ratio to the one before. That takes only basic IEEE operations, which give the same bits on every machine.
    """
    mode, reach = int(mean), int(10 * math.sqrt(mean)) + 40
    lowest, highest = max(mode - reach, 0), mode + reach if trials is None else min(mode + reach, trials)
    count = np.arange(lowest + 1, highest + 1, dtype=np.float64)
    ratio = mean / count if trials is None else (trials - count + 1) / count * odds
    rising, falling = ratio[: mode - lowest], ratio[mode - lowest :]
    return lowest, np.cumsum(np.concatenate([np.cumprod(1 / rising[::-1])[::-1], [1.0], np.cumprod(falling)]))


@functools.lru_cache(maxsize=2048)
def _thresholds(mean: float) -> tuple[int, np.ndarray]:
    """The lowest count that can occur, and for each higher count the least 53-bit random number that gives it."""
    first, masses = cumulative_masses(mean)
    words = np.ldexp(masses / masses[-1], _BITS).astype(np.uint64)
    return first, words[words < 1 << _BITS]


class PoissonTable:
    """Tables for drawing Poisson counts with the positive `means`, of which fewer than 2,048 may be distinct."""

    def __init__(self, means: np.ndarray) -> None:
        distinct, self._law = np.unique(means, return_inverse=True)
        laws = [_thresholds(mean) for mean in distinct.tolist()]
        tagged = [np.uint64(number << _BITS) | words for number, (_, words) in enumerate(laws)]
        self._words = np.concatenate([np.empty(0, np.uint64), *tagged])
        lengths = np.array([len(words) for words in tagged], np.int64)
        self._shift = np.array([first for first, _ in laws], np.int64) - (np.cumsum(lengths) - lengths)

    def counts(self, which: np.ndarray, random: np.ndarray) -> np.ndarray:
        """A count with mean ``means[which]`` from each 64-bit word of `random`."""
        law = self._law.take(which)
        tagged = law.astype(np.uint64) << np.uint64(_BITS) | random >> np.uint64(64 - _BITS)
        return np.searchsorted(self._words, tagged, side="right") + self._shift.take(law)


def positive_poisson(means: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """A Poisson count for each of the positive `means`, given that it is not 0, from a number in [0, 1) for each."""
    counts, is_large = np.ones(len(means), np.int64), means > _LONGEST_SEARCH
    if is_large.any():
        import scipy.stats

        counts[is_large] = np.maximum(scipy.stats.poisson.ppf(uniform[is_large], means[is_large]), 1)
    open_ = np.flatnonzero(~is_large)
    means, rest, count = means.take(open_), uniform.take(open_), 1
    mass = means / np.expm1(means)
    while open_.size:
        rest, count = rest - mass, count + 1
        more = np.flatnonzero((rest >= 0) & ((count <= means) | (mass > 2.0**-_BITS)))  # rounding may leave a rest
        open_, means, rest, mass = (each.take(more) for each in (open_, means, rest, mass))
        mass *= means / count
        counts[open_] = count
    return counts
