"""A random sample of pairs, which tells what a pair law expects without visiting all pairs or asking the sampler.

The targets are put in a ring, with near neurons near each other, and each source gets a place on it. A stratum is
the pairs whose target lies about 2**k steps before, or after, the source's place. Most of the sample goes to the
strata in which the law expects most synapses, so a short-range rule wastes few pairs. The ring and the shares only
decide how sharp the comparison is. It is valid for any.

A pair of mean p that is sampled at the rate q counts as min(p, cap) / q, where cap = q * step. A synapse on it
counts as min(p, cap) / p. Both then expect min(p, cap) on each pair, and no term exceeds `step` or 1.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from braincfg.core.frame import Frame
from braincfg.core.law import PairLaw
from braincfg.kernels import ragged
from braincfg.kernels.dispatch import chunks
from braincfg.kernels.keys import named_seed
from braincfg.kernels.tree import Trees

PAIRS_AT_ONCE = 1 << 17
_ALL_VISITED = 1 << 18  # up to this many pairs, nothing is sampled
_PILOT_DRAWS = 512  # in each stratum, to find where the law expects synapses
_PILOT, _SAMPLE = range(2)  # the random streams


def _sample_size(synapses: float) -> float:
    return min(2**14 + 8 * synapses, 2**21 + synapses / 4, 2**28)


def _ring(frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """The targets in the order of the ring, and each source's place in it. Without positions, indices are near."""
    pre, post, period = frame.space.pre, frame.space.post, frame.space.period
    if pre is None or post is None or frame.n_pre * frame.n_post <= _ALL_VISITED:
        return np.arange(frame.n_post), np.arange(frame.n_pre) * frame.n_post // max(frame.n_pre, 1)
    points = post if np.array_equal(pre, post) else np.concatenate([post, pre])
    sides = 1.001 * np.ptp(points, axis=0) + 1e-300
    sides = sides if period is None else np.where(np.isfinite(period), period, sides)
    # Pairs across the tree's first cuts count little. The turn moves those cuts off the borders, and off the sampler's.
    turned = (points - points.min(axis=0) + sides / 3) % sides
    order = Trees.of(turned, turned).pre.order
    is_target, places = order < len(post), np.empty(len(points), np.int64)
    places[order] = (np.cumsum(is_target) - is_target) % len(post)
    return order[is_target], places[-len(pre) :]


class Reference:
    """The sample for one call of a rule. `guess` is about how many synapses there are.

    Attributes:
        step: The most that one sampled pair counts. It is 0 if every pair is visited.
    """

    def __init__(self, frame: Frame, law: PairLaw, guess: float) -> None:
        self._frame, self._law = frame.replace(seed=named_seed(frame.seed, "verification")), law
        self._targets, self._places = _ring(frame)
        self._ranks = np.argsort(self._targets)
        octaves = 2 ** np.arange(2, max(frame.n_post.bit_length() - 1, 2))
        self._edges = np.unique([0, *octaves, *(frame.n_post - octaves), frame.n_post])
        self._sizes = frame.n_pre * np.diff(self._edges)
        self._draws, self.step = self._sizes, 0.0
        if self._sizes.sum() > _ALL_VISITED:
            self._share_out(guess)
        caps = np.where(self._draws < self._sizes, self.step * self._draws / np.maximum(self._sizes, 1), np.inf)
        self._caps = np.repeat(caps, np.diff(self._edges))

    def _share_out(self, guess: float) -> None:
        masses = np.full(len(self._sizes), 1e-300)
        for sources, targets, rates, strata in self._drawn(np.minimum(self._sizes, _PILOT_DRAWS), _PILOT):
            masses += np.bincount(strata, self._law.mean(sources, targets) / rates, len(masses))
        synapses = max(masses.sum(), guess)
        if self._sizes.sum() > (size := _sample_size(synapses)):
            shares = 0.85 * masses / masses.sum() + 0.15 / len(masses)
            self._draws = np.minimum(np.ceil(size * shares).astype(np.int64), self._sizes)
            self.step = float(np.clip(4 * synapses / size, 0.125, 1))

    def _drawn(self, draws: np.ndarray, stream: int) -> Iterator[tuple[np.ndarray, ...]]:
        """Sources, targets, rates and strata. A stratum with as many `draws` as pairs gives each pair once."""
        starts = ragged.offsets(draws)
        for run in chunks(range(starts[-1]), PAIRS_AT_ONCE):
            numbers = np.arange(run.start, run.stop)
            strata = ragged.rows_of(starts, numbers)
            sizes, pairs = self._sizes[strata], numbers - starts[strata]
            rates = draws[strata] / sizes
            if (rates < 1).any():
                random = (self._frame.uniform(numbers, stream=stream) * sizes).astype(np.int64)
                pairs = np.where(rates < 1, np.minimum(random, sizes - 1), pairs)
            steps, sources = np.divmod(pairs, max(self._frame.n_pre, 1))
            targets = self._targets.take(self._places[sources] + self._edges[strata] + steps, mode="wrap")
            yield sources.astype(np.int32), targets.astype(np.int32), rates, strata

    def capped(self, sources: np.ndarray, targets: np.ndarray, means: np.ndarray) -> np.ndarray:
        """What each of these pairs, whose law has `means`, is expected to count."""
        return np.minimum(means, self._caps[self._ranks[targets] - self._places[sources]])

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """The sampled pairs, some at a time: their sources, their targets, their means and what they count."""
        for sources, targets, rates, _ in self._drawn(self._draws, _SAMPLE):
            means = self._law.mean(sources, targets)
            yield sources, targets, means, self.capped(sources, targets, means) / rates
