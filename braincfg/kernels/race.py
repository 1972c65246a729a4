"""Drawing a fixed number of targets in proportion to a function of distance, by a race of Poisson clocks.

Each pair has a clock that rings at random times, at a rate equal to the function's value. A source takes the
targets whose clocks ring first. The clocks are run in rounds, each of length ``2**span``. Whether a clock rings
within a round is an independent trial for each pair, so a round costs one draw of `DistanceTrials`.
"""

from __future__ import annotations

import functools

import numpy as np

from braincfg.kernels import ragged
from braincfg.kernels.cover import SMALLEST_PROB, Bounds, Probability
from braincfg.kernels.dispatch import fractions, long_words, ordered_map, rows_per_chunk
from braincfg.kernels.distance import DistanceTrials
from braincfg.kernels.keys import Key, derive
from braincfg.kernels.pair_sums import row_bounds
from braincfg.kernels.tree import Trees

_TIME_BITS = 46  # of a sort key, whose higher 16 bits hold the row within its chunk
_LAST_SPAN = 39  # 2**39 times the degree is long enough for the slowest clock to ring that often


class Race:
    """`rates` gives each pair's rate and `bounds` encloses it. With `replace`, a clock may ring many times."""

    def __init__(self, key: Key, trees: Trees, bounds: Bounds, rates: Probability, *, replace: bool) -> None:
        self._key, self._trees, self._bounds, self._rates, self._replace = key, trees, bounds, rates, replace
        self._no_target = len(trees.post.order)

    def first(self, degree: int, sources: np.ndarray, excluded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draw a sorted row of `degree` targets for each source, never its `excluded` one.

        It also returns how many targets each source found. A row with too few is padded with the size of the target
        population.
        """
        chosen, found = np.full((len(sources), degree), self._no_target, np.int32), np.zeros(len(sources), np.int64)
        last = _LAST_SPAN + degree.bit_length()
        total_rates = np.maximum(row_bounds(self._trees, self._bounds, sources), SMALLEST_PROB)
        spans = np.minimum(np.frexp(1.7 * degree / total_rates)[1], last)
        tries, waiting, step = np.zeros(len(sources), np.int32), np.arange(len(sources)), rows_per_chunk(2 * degree)

        def run(span: int, trials: DistanceTrials, rows: np.ndarray) -> None:
            key = derive(self._key, span)
            counts, targets = trials.draw(derive(key, 0), sources[rows], skip=excluded[rows])
            owners = np.repeat(np.arange(len(rows)), counts)
            if not self._replace and found[rows].any():
                taken, pairs = (np.arange(len(rows))[:, None] << 32 | chosen[rows]).ravel(), owners << 32 | targets
                is_free = taken.take(np.searchsorted(taken, pairs), mode="clip") != pairs
                owners, targets = owners[is_free], targets[is_free]
            owners, targets = self._in_order(key, span, sources[rows], owners, targets, degree)
            counts = np.bincount(owners, minlength=len(rows))
            places = ragged.slots(counts) + np.repeat(found[rows], counts)
            fits, own = np.flatnonzero(places < degree), chosen[rows]
            own.ravel()[(owners * degree + places).take(fits)] = targets.take(fits)
            own.sort(axis=1)
            chosen[rows], found[rows] = own, np.minimum(found[rows] + counts, degree)

        while waiting.size:
            span = int(spans[waiting].min())
            rows = waiting[spans[waiting] == span]
            work = functools.partial(run, span, self._trials(span, sources[rows]))
            list(ordered_map(work, np.split(rows, range(step, len(rows), step))))
            if span == last and (found[rows] < degree).any():
                break
            tries[rows] += 1
            spans[rows] = np.minimum(span + 1 + tries[rows] // 3, last)
            waiting = waiting[found[waiting] < degree]
        return chosen, found

    def _trials(self, span: int, sources: np.ndarray) -> DistanceTrials:
        def rings(rates: np.ndarray) -> np.ndarray:
            return -np.expm1(-np.where(rates < SMALLEST_PROB, 0, rates) * 2.0**span)

        def bounds(near: np.ndarray, far: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            low, high = self._bounds(near, far)
            return rings(low), rings(high)

        return DistanceTrials(self._trees, bounds, lambda pre, post: rings(self._rates(pre, post)), sources)

    def _in_order(
        self, key: Key, span: int, sources: np.ndarray, owners: np.ndarray, targets: np.ndarray, most: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sort the rings of one round by source and then by time. `owners` are indices into `sources`.

        With replacement, each clock rings up to `most` times.
        """

        def uniform(ring: int) -> np.ndarray:
            return fractions(long_words(derive(key, ring), sources.take(owners), targets))

        means = self._rates(sources.take(owners), targets) * 2.0**span
        times = -np.log1p(uniform(1) * np.expm1(-means)) / means
        rings = [(owners, targets, times)]
        while self._replace and len(owners) and len(rings) < most:
            times = times - np.log1p(-uniform(len(rings) + 1)) / means
            again = np.flatnonzero(times < 1)
            owners, targets, times, means = (each.take(again) for each in (owners, targets, times, means))
            rings.append((owners, targets, times))
        owners, targets, times = map(np.concatenate, zip(*rings, strict=True))
        # Positive floats sort like their bit patterns, which keep the precision of very small times.
        order = np.argsort(owners << _TIME_BITS | np.minimum(times, 1).view(np.int64) >> (62 - _TIME_BITS))
        return owners.take(order), targets.take(order)
