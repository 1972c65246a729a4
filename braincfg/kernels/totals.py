"""Splitting a total over rows, by the multinomial or the multivariate hypergeometric distribution.

Independent Poisson counts, given their sum, are multinomial; independent binomial counts, given theirs, are
hypergeometric. So every row draws its count from a table, and the few synapses by which the sum misses the total
are then added or removed uniformly. The result is exact, and the cost is proportional to the number of rows.
"""

from __future__ import annotations

import numpy as np

from braincfg.kernels.counts import cumulative_masses
from braincfg.kernels.dispatch import host_uniform, long_words
from braincfg.kernels.keys import Key, derive
from braincfg.kernels.ragged import is_even


def split_total(key: Key, total: int, candidates: np.ndarray, *, replace: bool) -> np.ndarray:
    """How many of `total` uniform draws fall in each row, where row i holds ``candidates[i]`` pairs."""
    candidates = candidates.astype(np.int64)
    pairs = int(candidates.sum())
    if total == 0:
        return np.zeros_like(candidates)
    if total == pairs and not replace:
        return candidates

    counts = np.zeros_like(candidates)
    uniform = host_uniform(derive(key, 0), np.arange(len(candidates)), 0)
    for alike in _equal_groups(candidates):
        trials = int(candidates[alike[0]])
        binomial = () if replace else (trials, total / (pairs - total))
        lowest, cumulative = cumulative_masses(trials * total / pairs, *binomial)
        counts[alike] = lowest + np.searchsorted(cumulative[:-1], uniform[alike] * cumulative[-1], "right")

    missing = total - int(counts.sum())
    if missing < 0:
        return counts - _scatter(derive(key, 1), -missing, counts, distinct=True)
    room = candidates if replace else candidates - counts
    return counts + _scatter(derive(key, 1), missing, room, distinct=not replace)


def _equal_groups(numbers: np.ndarray) -> list[np.ndarray]:
    """The indices of each distinct number."""
    if is_even(numbers):
        return [np.arange(len(numbers))]
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)


def _scatter(key: Key, number: int, room: np.ndarray, *, distinct: bool) -> np.ndarray:
    """How many of `number` uniform places fall in each row, where row i has ``room[i]`` places."""
    ends = np.cumsum(room)
    places = int(ends[-1])
    mask = np.uint64((1 << max(places - 1, 0).bit_length()) - 1)
    attempts, picks = number + 8, np.empty(0, np.int64)
    while len(picks) < number:
        attempts *= 3
        picks = (long_words(key, 0, np.arange(attempts)) & mask).astype(np.int64)
        picks = picks[picks < places]
        if distinct:
            picks = picks[np.sort(np.unique(picks, return_index=True)[1])]
    return np.bincount(np.searchsorted(ends, picks[:number], side="right"), minlength=len(room))
