"""Independent trials whose probability depends on distance, at a cost that follows the successes.

`cover` bounds the probability over pairs of tree nodes. Where the bound is high, every pair is tried. Elsewhere
each source throws a Poisson number of darts at the targets, and a dart sticks with such a chance that its pair
gets a Poisson number with mean -log(1 - p). At least one then sticks with probability p, independently for all
pairs. Every draw is addressed by its source, so any set of sources agrees with the whole.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import jax
import jax.numpy as jnp
import numpy as np

from braincfg.kernels import ragged
from braincfg.kernels.cover import DENSE_RATE, Bounds, Envelope, bins_of, cover, rate_of, round_up, wrapped
from braincfg.kernels.dispatch import LARGE_SHAPE, elementwise
from braincfg.kernels.keys import Key, derive, words
from braincfg.kernels.poisson import PoissonTable
from braincfg.kernels.tree import Trees

Probability = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of each (source, target), within [0, 1]
Candidates = tuple[np.ndarray, np.ndarray, np.ndarray]  # how many for each source, their places, their variates

_TRIALS, _DART_COUNTS, _DARTS = range(3)
_SLOTS_A_PAIR = 4
_SAMPLED_SOURCES, _SAMPLED_PAIRS = 512, 1 << 17


@jax.jit
def _both_words(key: Key, a: jax.Array, b: jax.Array, c: jax.Array) -> jax.Array:
    high, low = words(key, a, b, c)
    return jnp.stack([low, high], axis=-1)


def _long_words(key: Key, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return np.asarray(_both_words(key, a, b, c)).view("<u8")[:, 0]


def long_words(key: Key, a: np.ndarray, b: np.ndarray, c: np.ndarray | None = None) -> np.ndarray:
    """64 random bits for each address, in one pass."""
    c = np.zeros(len(a), np.uint32) if c is None else c
    return elementwise(_long_words, (key,), *(part.astype(np.uint32, copy=False) for part in (a, b, c)))


def _scaled(random: np.ndarray, scale: np.ndarray | float) -> np.ndarray:
    """The top 53 bits of each word times `scale`."""
    return (random >> np.uint64(11)).view(np.int64) * scale


def _runs(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges of `counts` numbers from `starts`, end to end."""
    ends = ragged.offsets(counts)
    numbers = np.repeat(starts - ends[:-1], counts)
    numbers += np.arange(ends[-1])
    return numbers


class DistanceTrials:
    """One trial for each pair, prepared for `sources`, or for all of them.

    `bounds` must enclose `probability` on every interval of distance. Loose bounds cost time and nothing else.
    """

    def __init__(
        self, trees: Trees, bounds: Bounds, probability: Probability, sources: np.ndarray | None = None
    ) -> None:
        self._trees, self._probability = trees, probability
        envelope = Envelope(trees, bounds)
        self._prob_bounds = envelope.low, envelope.high
        self._rate_bounds = rate_of(envelope.low), rate_of(envelope.high)
        a, b, costs = cover(trees, envelope, sources)

        # A group is a source node with its target nodes. A source belongs to those of all its ancestors.
        opens = np.diff(a, prepend=0) > 0
        self._nodes, group = a[opens], np.cumsum(opens) - 1
        self._group_of = np.full(len(trees.pre.count), -1, np.int32)
        self._group_of[self._nodes] = np.arange(len(self._nodes))
        self._heights = np.unique(trees.pre.depth + 1 - np.frexp(self._nodes)[1])
        starts, sizes = trees.post.start.take(b), trees.post.count.take(b)
        dense, sparse = np.flatnonzero(costs >= DENSE_RATE), np.flatnonzero(costs < DENSE_RATE)
        self._list_runs(group.take(dense), starts.take(dense), sizes.take(dense))
        self._lay_slots(group.take(sparse), starts.take(sparse), sizes.take(sparse), costs.take(sparse))

    def _per_group(self, group: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(group, values, len(self._nodes))

    def _list_runs(self, group: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> None:
        """Prepare the target nodes in which every pair is tried."""
        self._run_starts, self._run_sizes, self._n_runs = starts, sizes, self._per_group(group)
        self._first_run = ragged.offsets(self._n_runs)
        self._n_trials = self._per_group(group, sizes).astype(np.int64)

    def _lay_slots(self, group: np.ndarray, starts: np.ndarray, sizes: np.ndarray, rates: np.ndarray) -> None:
        """Prepare the darts: one hits a uniform slot of its group, then a uniform target in that slot's node."""
        widths = np.ldexp(1.0, np.frexp(sizes - 1)[1])
        masses = widths * rates
        slot_mass = self._per_group(group, masses) / np.maximum(_SLOTS_A_PAIR * self._per_group(group), 1)
        slots = np.ceil(masses / slot_mass.take(group)).astype(np.int64)
        self._n_slots = self._per_group(group, slots).astype(np.int64)
        self._first_slot = ragged.offsets(self._n_slots)
        self._mean_darts = round_up(slot_mass * self._n_slots, 5)
        self._poisson = PoissonTable(np.where(self._n_slots, self._mean_darts, 1.0))
        self._owner = np.repeat(np.arange(len(slots), dtype=np.int32), slots)
        self._aims = np.empty(len(slots), [("start", np.int32), ("mask", np.int32), ("rate", np.float64)])
        self._aims["start"], self._aims["mask"] = starts, widths - 1
        self._aims["rate"] = (self._mean_darts / np.maximum(self._n_slots, 1)).take(group) * slots / widths

    def _groups(self, sources: np.ndarray) -> np.ndarray:
        """A row of groups for each source, with -1 for an ancestor that has none."""
        return self._group_of.take(self._trees.pre.leaf.take(sources)[:, None] >> self._heights)

    def mean_candidates(self, sources: np.ndarray) -> np.ndarray:
        """How many pairs each source looks at: an upper bound of its mean number of successes."""
        means = np.append(self._n_trials + self._mean_darts, 0.0)
        return sum((means[column] for column in self._groups(sources).T), np.zeros(len(sources)))

    def draw(
        self, key: Key | None, sources: np.ndarray, labels: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each source's number of successes, and their sorted int32 targets.

        `labels` address the draws in place of `sources`. Without a key, the probability must be 0 or 1.
        """
        labels = (sources if labels is None else labels).astype(np.uint32)
        groups = self._groups(sources)
        trials, darts = np.append(self._n_trials, 0)[groups].sum(axis=1), np.zeros(groups.shape, np.int64)
        throws = np.nonzero(np.append(self._n_slots, 0)[groups])
        if throws[0].size:
            random = long_words(derive(key, _DART_COUNTS), labels[throws[0]], self._nodes[groups[throws]])
            darts[throws] = self._poisson.counts(groups[throws], random)

        found: list[list[tuple[np.ndarray, np.ndarray]]] = [[], []]
        for rows in _pieces(trials):
            tried = self._try_all(key, labels[rows], groups[rows], trials[rows])
            found[0].append(self._thin(sources[rows], tried, self._prob_bounds, lambda prob: prob))
        for rows in _pieces(darts.sum(axis=1)):
            thrown = self._throw(key, labels[rows], groups[rows], darts[rows])
            found[1].append(self._thin(sources[rows], thrown, self._rate_bounds, rate_of))
        joined = [tuple(map(np.concatenate, zip(*pieces, strict=True))) for pieces in found if pieces]
        return merge_rows(joined, len(sources), len(self._trees.post.order))  # type: ignore[arg-type]

    def _try_all(self, key: Key | None, labels: np.ndarray, groups: np.ndarray, counts: np.ndarray) -> Candidates:
        groups = groups[groups >= 0]
        runs = _runs(self._first_run.take(groups), self._n_runs.take(groups))
        places = _runs(self._run_starts.take(runs), self._run_sizes.take(runs))
        if key is None:
            return counts, places, np.broadcast_to(0.5, places.shape)
        return counts, places, _scaled(long_words(derive(key, _TRIALS), np.repeat(labels, counts), places), 2.0**-53)

    def _throw(self, key: Key, labels: np.ndarray, groups: np.ndarray, darts: np.ndarray) -> Candidates:
        counts, thrown = darts.sum(axis=1), darts > 0
        groups, darts = groups[thrown], darts[thrown]
        random = long_words(derive(key, _DARTS), np.repeat(labels, counts), ragged.slots(counts))
        # The word's top picks the slot, what is left over there is the variate, and its bottom picks the target.
        variates = _scaled(random, np.repeat(self._n_slots.take(groups) * 2.0**-53, darts))
        slots = variates.astype(np.int64)
        variates -= slots
        slots += np.repeat(self._first_slot.take(groups), darts)
        aims = self._aims.take(self._owner.take(slots, mode="clip"), mode="clip")
        variates *= aims["rate"]
        places = random.view(np.int64)
        places &= aims["mask"]
        places += aims["start"]
        return counts, places, variates

    def _thin(
        self,
        sources: np.ndarray,
        candidates: Candidates,
        bounds: tuple[np.ndarray, np.ndarray],
        threshold: Callable[[np.ndarray], np.ndarray],
    ) -> tuple[np.ndarray, np.ndarray]:
        """The candidates whose variate is under the `threshold` of their probability, which `bounds` enclose."""
        (counts, places, variates), (pre, post, periods, _) = candidates, self._trees
        origins = pre.centre.take(pre.leaf.take(sources), axis=1)
        squares = np.zeros(len(places), np.float32)
        for axis, period in enumerate(periods):
            steps = post.points[axis].take(places, mode="clip")
            steps -= np.repeat(origins[axis], counts)
            lengths = (wrapped(steps, period) if period else steps).astype(np.float32)
            squares += np.square(lengths, out=lengths)
        bins = bins_of(squares).astype(np.intp)
        is_kept = variates < bounds[1].take(bins, mode="clip")
        is_kept &= places < len(post.order)  # the last node is padded to a power of two
        doubtful = np.flatnonzero(is_kept & (variates >= bounds[0].take(bins, mode="clip")))
        ends = ragged.offsets(counts)
        if doubtful.size:
            owners = np.repeat(sources, np.diff(np.searchsorted(doubtful, ends)))
            prob = self._probability(owners, post.order.take(places.take(doubtful)))
            is_kept[doubtful] = variates[doubtful] < threshold(prob)
        kept = np.flatnonzero(is_kept)
        return np.diff(np.searchsorted(kept, ends)), post.order.take(places.take(kept), mode="clip")


def _pieces(counts: np.ndarray) -> Iterator[slice]:
    """Runs of rows that fill one call of a kernel; none if the rows are all empty."""
    ends, first = ragged.offsets(counts), 0
    while ends[-1] and first < len(counts):
        last = max(int(np.searchsorted(ends, ends[first] + _PIECE, side="right")) - 1, first + 1)
        yield slice(first, last)
        first = last


_PIECE = LARGE_SHAPE


def merge_rows(parts: list[tuple[np.ndarray, np.ndarray]], n_rows: int, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """The sorted union in each row of several (counts, int32 values below `bound`)."""
    counts = sum((own for own, _ in parts), np.zeros(n_rows, np.int64))
    starts = ragged.offsets(counts)
    values, filled = np.empty(starts[-1], np.int32), starts[:-1].copy()
    for own, part in parts:
        values[_runs(filled, own) if len(parts) > 1 else slice(None)] = part
        filled += own
    ragged.sort_rows(counts, values.view(np.uint32), bound)
    is_repeat = np.zeros(len(values) + 1, bool)
    np.equal(values[1:], values[:-1], out=is_repeat[1:-1])
    is_repeat[starts] = False
    repeats = np.flatnonzero(is_repeat)
    if not repeats.size:
        return counts, values
    return counts - np.diff(np.searchsorted(repeats, starts)), values[~is_repeat[:-1]]


def moments(trees: Trees, bounds: Bounds, probability: Probability) -> tuple[float, float | None]:
    """The mean and variance of the number of successes.

    Where many pairs are in range, the mean is estimated from a fixed sample of them and the variance is None.
    """
    size = len(trees.pre.order)
    taken = min(size, _SAMPLED_SOURCES)
    # One source from each stretch of the tree, at a point that follows no lattice.
    places = (np.arange(taken) + np.arange(taken) * 0.6180339887 % 1 * (taken < size)) * (size / max(taken, 1))
    sources = trees.pre.order.take(places.astype(np.intp))
    few = trees.some_sources(sources)
    a, b, _ = cover(few, Envelope(few, bounds), most_waste=8.0)
    widths = few.post.count.take(b).astype(np.int64)
    pairs = few.pre.count.take(a) * widths
    is_exact = taken == size and pairs.sum() <= 2 * _SAMPLED_PAIRS
    samples = pairs if is_exact else np.minimum(pairs, max(_SAMPLED_PAIRS // max(len(a), 1), 1))
    strides = np.repeat(pairs / samples, samples)
    jitter = np.arange(len(strides)) * 0.7548776662 % 1 * (strides > 1)
    row, column = np.divmod(((ragged.slots(samples) + jitter) * strides).astype(np.int64), np.repeat(widths, samples))
    prob = probability(
        sources.take(few.pre.order.take(np.repeat(few.pre.start.take(a), samples) + row)),
        few.post.order.take(np.repeat(few.post.start.take(b), samples) + column),
    )
    mean = float(np.sum(prob * strides)) * (size / max(taken, 1))
    return mean, float(np.sum(prob * (1 - prob))) if is_exact else None
