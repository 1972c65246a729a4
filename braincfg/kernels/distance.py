"""Independent trials whose probability p depends on distance, at a cost that follows the successes.

`cover` bounds p over pairs of tree nodes. Where the bound is high, every pair is tried, with one random byte that
nearly always decides. Elsewhere the sampler thins a Poisson process. Each source draws a Poisson number of
candidate targets, called darts. A dart is accepted with such a chance that its pair's accepted darts are Poisson
with mean -log(1 - p). A pair then has at least one with probability p, independently of all other pairs.

Every draw is addressed by its source, so drawing some of the sources gives the same rows as drawing all.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Final

import numpy as np

from braincfg.kernels import ragged
from braincfg.kernels.counts import PoissonTable
from braincfg.kernels.cover import (
    DENSE_RATE,
    LANES,
    MOST_WASTE,
    Bounds,
    Cover,
    Envelope,
    Probability,
    bins_of,
    by_bin,
    cover,
    rate_of,
    round_up,
    wrapped,
)
from braincfg.kernels.dispatch import fractions, long_words
from braincfg.kernels.keys import Key, derive
from braincfg.kernels.screen import Factor, Screen
from braincfg.kernels.tree import Trees

Rows = tuple[np.ndarray, np.ndarray]  # each row's length, and the int32 values of all

_BYTES, _FRACTIONS, _DART_COUNTS, _DARTS = range(4)
_SLOTS_A_PAIR = 4
_SLOT = np.dtype([("aim", np.uint32), ("slots_a_target", np.float32)])  # one look-up gets both; the ratio is exact
_WORDS_AT_ONCE = 1 << 21
_CACHED_PAIRS = 1 << 18
_CACHED_TARGETS = 1 << 17  # up to here, putting the sources in order costs more than it saves
_LEAST_MEAN_LINE, _MOST_PADDING = 32, 2  # for longer and more even rows, a padded matrix is the quickest to merge
_LEAST_SCREENED = 1 << 24  # candidates, for which a `Screen` is worth compiling
_MOST_SCREENED_SLOTS = 1 << 29  # its tables have 32-bit addresses
_FAST: Final = "wrap"  # for indices that are in range, the quickest mode of `take`


def _pieces(counts: np.ndarray, most: int) -> Iterator[tuple[slice, slice]]:
    """Batches of rows with about `most` elements each, as a slice of the rows and a slice of the elements."""
    starts = ragged.offsets(counts)
    return ((rows, slice(starts[rows.start], starts[rows.stop])) for rows in ragged.batches(starts, most))


def in_lanes(values: np.ndarray, padding: int) -> np.ndarray:
    """`values` in rows of `LANES`, with at least one of `padding` at the end."""
    padded = np.full((*values.shape[:-1], values.shape[-1] // LANES + 1, LANES), padding, np.int32)
    padded.reshape(*values.shape[:-1], -1)[..., : values.shape[-1]] = values
    return padded


class Trials(ABC):
    """Draws one Bernoulli trial for each pair within a cover. A subclass bounds each candidate's probability."""

    _screen: Screen | None = None  # if there is one, it takes the place of `_bytes_around` and `_rates_around`

    def __init__(self, trees: Trees, nodes: Cover, probability: Probability) -> None:
        self._trees, self._probability = trees, probability
        self._no_target = len(trees.post.order)  # stands for padding and for a candidate that failed
        self._targets = in_lanes(trees.post.order, self._no_target)
        a, b, costs = nodes

        # A group is a source node with its target nodes. A source draws from the groups of all its ancestors in
        # the tree. Nodes without target nodes point to the last group, which is empty.
        opens = np.diff(a, prepend=0) > 0
        self._nodes, group = np.append(a[opens], 0), np.cumsum(opens) - 1
        self._group_of = np.full(len(trees.pre.count), len(self._nodes) - 1, np.int32)
        self._group_of[self._nodes] = np.arange(len(self._nodes))
        self._heights = np.unique(trees.pre.depth + 1 - np.frexp(self._nodes[:-1])[1])
        starts, sizes = trees.post.start.take(b), trees.post.count.take(b)
        dense, sparse = np.flatnonzero(costs >= DENSE_RATE), np.flatnonzero(costs < DENSE_RATE)
        self._list_tiles(group.take(dense), starts.take(dense) // LANES, -(-sizes.take(dense) // LANES))
        self._lay_slots(group.take(sparse), starts.take(sparse), sizes.take(sparse), costs.take(sparse))

    def _per_group(self, group: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(group, values, len(self._nodes))

    def _list_tiles(self, group: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> None:
        """Prepare the tiles, of `LANES` targets each, in which every pair is tried."""
        self._tiles = ragged.runs(starts, sizes).astype(np.uint32)
        self._n_tiles = self._per_group(group, sizes).astype(np.int64)
        self._first_tile = ragged.offsets(self._n_tiles)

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
        self._darts_a_slot = self._mean_darts / np.maximum(self._n_slots, 1)
        nodes = np.empty(len(slots), _SLOT)
        nodes["aim"], nodes["slots_a_target"] = 2.0 * starts + widths, slots / widths
        self._slots = np.repeat(nodes.view(np.uint64), slots).view(_SLOT)  # NumPy copies records slowly

    def _groups(self, sources: np.ndarray) -> np.ndarray:
        """For each source, the groups of its ancestors in the tree."""
        return self._group_of.take(self._trees.pre.leaf.take(sources)[:, None] >> self._heights)

    def mean_candidates(self, sources: np.ndarray) -> np.ndarray:
        """The mean number of candidate pairs that each source examines."""
        return (LANES * self._n_tiles + self._mean_darts).take(self._groups(sources)).sum(axis=1)

    def draw(
        self, key: Key | None, sources: np.ndarray, labels: np.ndarray | None = None, *, skip: np.ndarray | None = None
    ) -> Rows:
        """Each source's number of successes, and their sorted int32 targets.

        Given `labels`, they replace `sources` in the random addresses. `skip` holds one target to omit for each source.
        Without a key, the probability must be 0 or 1.
        """
        labels = (sources if labels is None else labels).astype(np.uint32)
        if self._no_target <= _CACHED_TARGETS:
            return self._draw(key, sources, labels, skip)
        # Neighbours read the same parts of the tables, so in the order of their tree they miss the cache less often.
        order = np.argsort(self._trees.pre.leaf.take(sources))
        counts, targets = self._draw(key, sources[order], labels[order], None if skip is None else skip[order])
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        return counts[back], targets.take(ragged.runs(ragged.offsets(counts)[back], counts[back]), mode=_FAST)

    def _draw(self, key: Key | None, sources: np.ndarray, labels: np.ndarray, skip: np.ndarray | None) -> Rows:
        groups = self._groups(sources)
        tiles, darts = self._n_tiles.take(groups).sum(axis=1), np.zeros(groups.shape, np.int64)
        throws = np.nonzero(self._n_slots.take(groups))
        if throws[0].size:
            random = long_words(derive(key, _DART_COUNTS), labels[throws[0]], self._nodes[groups[throws]])  # type: ignore[arg-type]
            darts[throws] = self._poisson.counts(groups[throws], random)
        found = [(np.empty(0, np.int64), np.empty(0, np.int32))]
        for rows, _ in _pieces(tiles + darts.sum(axis=1), _WORDS_AT_ONCE):
            own = key, sources[rows], labels[rows], groups[rows]
            parts = self._try_every_pair(*own, tiles[rows]), self._throw_darts(*own, darts[rows])
            found.append(union(parts, self._no_target, None if skip is None else skip[rows]))
        return found[1] if len(found) == 2 else tuple(map(np.concatenate, zip(*found, strict=True)))  # type: ignore[return-value]

    @abstractmethod
    def _bytes_around(
        self, sources: np.ndarray, counts: np.ndarray, tiles: np.ndarray, listed: np.ndarray
    ) -> np.ndarray:
        """`packed_bytes` for each pair of `tiles`, which are `listed` in `_tiles`. Each source has `counts` pairs."""

    @abstractmethod
    def _rates_around(
        self, sources: np.ndarray, counts: np.ndarray, places: np.ndarray
    ) -> Iterable[np.ndarray | float]:
        """A lower and an upper bound on the rate of each dart's pair. The targets are at `places` in their tree."""

    def _try_every_pair(
        self, key: Key | None, sources: np.ndarray, labels: np.ndarray, groups: np.ndarray, counts: np.ndarray
    ) -> Rows:
        if not counts.any():
            return counts, np.empty(0, np.int32)
        listed = ragged.runs(self._first_tile.take(groups.ravel()), self._n_tiles.take(groups.ravel()))

        def succeeds(rows: np.ndarray, targets: np.ndarray, drawn: np.ndarray) -> np.ndarray:
            room = self._probability(sources[rows], targets) * 256 - drawn
            if key is not None and (ties := np.flatnonzero((room > 0) & (room < 1))).size:
                room[ties] -= fractions(long_words(derive(key, _FRACTIONS), labels[rows[ties]], targets[ties]))
            return room > 0

        own_key = None if key is None else derive(key, _BYTES)
        return self._sift_pairs(own_key, sources, labels, counts, listed).settle(succeeds, self._no_target)

    def _sift_pairs(
        self, key: Key | None, sources: np.ndarray, labels: np.ndarray, counts: np.ndarray, listed: np.ndarray
    ) -> _Candidates:
        tiles = self._tiles.take(listed, mode=_FAST)
        if self._screen:
            found = self._screen.pairs(key, sources, labels, counts, tiles)
            places, lanes = np.divmod(found.numbers, LANES)
            drawn = _bytes(key, labels.take(ragged.rows_of(ragged.offsets(counts), places)), tiles.take(places))
            return _Candidates(*found[:3], drawn[np.arange(len(lanes)), lanes])
        random, candidates = _bytes(key, np.repeat(labels, counts), tiles), _Candidates()
        for rows, part in _pieces(counts, _CACHED_PAIRS // LANES):
            own, pairs, drawn = tiles[part].astype(np.intp), counts[rows] * LANES, random[part].ravel()
            bounds = self._bytes_around(sources[rows], pairs, own, listed[part])
            is_possible, is_sure = drawn <= bounds.astype(np.uint8), drawn < (bounds >> 8).astype(np.uint8)
            candidates.add(pairs, self._targets.take(own, 0, mode=_FAST).ravel(), drawn, is_possible, is_sure)
        return candidates

    def _throw_darts(
        self, key: Key | None, sources: np.ndarray, labels: np.ndarray, groups: np.ndarray, darts: np.ndarray
    ) -> Rows:
        if key is None or not darts.any():
            return darts.sum(axis=1), np.empty(0, np.int32)

        def is_accepted(rows: np.ndarray, targets: np.ndarray, variates: np.ndarray) -> np.ndarray:
            return variates < rate_of(self._probability(sources[rows], targets))

        candidates = self._sift_darts(derive(key, _DARTS), sources, labels, groups, darts)
        return candidates.settle(is_accepted, self._no_target)

    def _sift_darts(
        self, key: Key, sources: np.ndarray, labels: np.ndarray, groups: np.ndarray, darts: np.ndarray
    ) -> _Candidates:
        counts = darts.sum(axis=1)
        if self._screen:
            own, starts = np.repeat(groups.ravel(), darts.ravel()), ragged.offsets(counts)
            found = self._screen.darts(key, sources, labels, counts, own)
            throwers = ragged.rows_of(starts, found.numbers)
            random = long_words(key, labels.take(throwers), found.numbers - starts.take(throwers))
            places, variates = self._aim(random, own.take(found.numbers), 1)
            found.targets[found.doubtful] = self._targets.take(places, mode="clip")
            return _Candidates(*found[:3], variates)
        random, candidates = long_words(key, np.repeat(labels, counts), ragged.slots(counts)), _Candidates()
        for rows, part in _pieces(counts, _CACHED_PAIRS // 2):
            places, variates = self._aim(random[part], groups[rows].ravel(), darts[rows].ravel())
            is_sure, is_possible = (variates < each for each in self._rates_around(sources[rows], counts[rows], places))
            candidates.add(counts[rows], self._targets.take(places, mode="clip"), variates, is_possible, is_sure)
        return candidates

    def _aim(self, random: np.ndarray, groups: np.ndarray, thrown: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """Where each dart lands in the targets' tree, and the rate that its pair must exceed to accept it."""
        # The high bits pick the slot, and their remainder decides acceptance. The low bits pick the target.
        variates = fractions(random, np.repeat(self._n_slots.take(groups).astype(np.float64), thrown))
        slots = variates.astype(np.int64)
        variates -= slots
        slots += np.repeat(self._first_slot.take(groups), thrown)
        hit = self._slots.take(slots, mode=_FAST)
        variates *= np.repeat(self._darts_a_slot.take(groups), thrown)
        variates *= hit["slots_a_target"]
        # A node starts at a multiple of its width, so the lowest set bit of 2 * start + width is the width.
        places = hit["aim"].copy()
        bits = places ^ (places - np.uint32(1))
        return (((places & ~bits) >> 1) | (random.astype(np.uint32) & (bits >> 1))).astype(np.intp), variates


def _bytes(key: Key | None, labels: np.ndarray, tiles: np.ndarray) -> np.ndarray:
    """A row for each tile, with a random byte for each of its pairs."""
    if key is None:
        return np.full((len(tiles), LANES), 128, np.uint8)
    return long_words(key, labels, tiles).view(np.uint8).reshape(-1, LANES)


def packed_bytes(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The first bytes of two bounds on a probability, in one ``uint16``."""
    low, high = (np.minimum(prob * 256, 255).astype(np.uint16) for prob in (low, high))
    return low << 8 | high


class DistanceTrials(Trials):
    """The trials of a probability that depends on distance. Given `sources`, it is prepared for only those.

    `bounds` must enclose `probability` on every interval of distance. Loose bounds are slower, but still correct.
    """

    _factor: Factor | None = None  # of a subclass, which multiplies the bounds by it
    _most_waste = MOST_WASTE

    def __init__(
        self, trees: Trees, bounds: Bounds, probability: Probability, sources: np.ndarray | None = None
    ) -> None:
        self._envelope = envelope = Envelope(trees, bounds)
        super().__init__(trees, cover(trees, envelope, sources, self._most_waste), probability)
        self._points = in_lanes(trees.post.points, 0)
        self._byte_bounds = by_bin(packed_bytes(envelope.low, envelope.high))
        self._rate_bounds = self._rates_in_bins()
        sources = np.arange(len(trees.pre.order)) if sources is None else sources
        step = len(sources) // 256 + 1
        is_large = step * self.mean_candidates(sources[::step]).sum() > _LEAST_SCREENED
        if is_large and len(self._slots) < _MOST_SCREENED_SLOTS:
            groups = self._n_slots, self._first_slot, self._darts_a_slot
            slots = self._slots.view(np.uint32)
            self._screen = Screen(trees, self._byte_bounds, self._rate_bounds, groups, slots, self._factor)

    def _rates_in_bins(self) -> tuple[np.ndarray, np.ndarray]:
        return by_bin(rate_of(self._envelope.low)), by_bin(rate_of(self._envelope.high))

    def _bins(self, sources: np.ndarray, counts: np.ndarray, coordinates: Iterable[np.ndarray]) -> np.ndarray:
        """The bin of the distance from each source to each of its `counts` candidates. It overwrites `coordinates`."""
        pre, squares = self._trees.pre, None
        origins = pre.centre.take(pre.leaf.take(sources), axis=1)
        for steps, origin, period in zip(coordinates, origins, self._trees.period, strict=True):
            steps -= np.repeat(origin, counts)
            lengths = (wrapped(steps, period) if period else steps).astype(np.float32)
            lengths *= lengths
            squares = lengths if squares is None else np.add(squares, lengths, out=squares)
        return bins_of(squares)  # type: ignore[arg-type]

    def _bins_of_tiles(self, sources: np.ndarray, counts: np.ndarray, tiles: np.ndarray) -> np.ndarray:
        return self._bins(sources, counts, (axis.take(tiles, 0, mode=_FAST).ravel() for axis in self._points))

    def _bins_of_darts(self, sources: np.ndarray, counts: np.ndarray, places: np.ndarray) -> np.ndarray:
        return self._bins(sources, counts, (axis.take(places, mode="clip") for axis in self._points))

    def _bytes_around(
        self, sources: np.ndarray, counts: np.ndarray, tiles: np.ndarray, listed: np.ndarray
    ) -> np.ndarray:
        return self._byte_bounds.take(self._bins_of_tiles(sources, counts, tiles), mode=_FAST)

    def _rates_around(self, sources: np.ndarray, counts: np.ndarray, places: np.ndarray) -> Iterable[np.ndarray]:
        bins = self._bins_of_darts(sources, counts, places)
        return (bound.take(bins, mode=_FAST) for bound in self._rate_bounds)


class _Candidates:
    """Collects the candidates that the bounds do not reject, so that the undecided ones are tested in one call."""

    def __init__(self, *whole: np.ndarray) -> None:
        """Start empty, or with all there is: counts, targets, the places of the undecided, and what those drew."""
        self._parts = [whole] if whole else []
        self._length = 0

    def add(
        self, counts: np.ndarray, targets: np.ndarray, drawn: np.ndarray, is_possible: np.ndarray, is_sure: np.ndarray
    ) -> None:
        kept = np.flatnonzero(is_possible)
        kept_counts = np.diff(np.searchsorted(kept, ragged.offsets(counts)))
        doubtful = np.flatnonzero(~is_sure.take(kept, mode=_FAST))
        drawn = drawn.take(kept.take(doubtful))
        self._parts.append((kept_counts, targets.take(kept, mode=_FAST), doubtful + self._length, drawn))
        self._length += len(kept)

    def settle(self, succeeds: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray], no_target: int) -> Rows:
        """The candidates, with `no_target` for each undecided one that fails ``succeeds(rows, targets, drawn)``."""
        joined = map(np.concatenate, zip(*self._parts, strict=True)) if len(self._parts) > 1 else self._parts[0]
        counts, targets, places, drawn = joined
        is_real = targets.take(places) < no_target
        places, drawn = places[is_real], drawn[is_real]
        if places.size:
            rows = ragged.rows_of(ragged.offsets(counts), places)
            targets[places[~succeeds(rows, targets.take(places), drawn)]] = no_target
        return counts, targets


def union(parts: Sequence[Rows], bound: int, skip: np.ndarray | None = None) -> Rows:
    """Merge one or two `parts` row by row into sorted, distinct values, without each row's `skip`.

    No value may exceed `bound`. Values equal to it are padding, and are dropped.
    """
    first, *others = [part for part in parts if len(part[1])] or parts[:1]
    counts, values = first[0] + others[0][0] if others else first[0], first[1]
    if len(values) >= _LEAST_MEAN_LINE * len(counts) > 0 and counts.max() <= _MOST_PADDING * counts.mean():
        return _union_in_lines([first, *others], int(counts.max()), bound, skip)
    if others:
        (second,) = others
        is_first = ragged.in_first(first[0], second[0])
        values = np.empty(len(is_first), np.int32)
        values[is_first], values[~is_first] = first[1], second[1]
    ragged.sort_rows(counts, values.view(np.uint32), bound + 1)
    starts, is_new = ragged.offsets(counts), np.ones(len(values) + 1, bool)
    np.not_equal(values[1:], values[:-1], out=is_new[1:-1])
    is_new[starts] = True
    is_kept = is_new[:-1] & (values < bound)
    if skip is not None:
        is_kept &= values != np.repeat(skip, counts)
    return counts - np.diff(np.searchsorted(np.flatnonzero(~is_kept), starts)), values[is_kept]


def _union_in_lines(parts: Sequence[Rows], width: int, bound: int, skip: np.ndarray | None) -> Rows:
    """`union` in a matrix whose lines have the first part at their start and the second at their end."""
    (counts, values), *others = parts
    lines = np.full((len(counts), width + 1), bound, np.int32)
    flat = lines.ravel()
    flat[ragged.in_first(counts, width + 1 - counts)] = values
    for counts, values in others:
        flat[~ragged.in_first(width + 1 - counts, counts)] = values
    ragged.sort_lines(lines.view(np.uint32), bound + 1)
    is_kept = np.zeros(lines.shape, bool)
    np.less(flat[:-1], flat[1:], out=is_kept.ravel()[:-1])  # every line ends with `bound`, which is below nothing
    if skip is not None:
        is_kept &= lines != skip[:, None]
    return np.einsum("ij->i", is_kept.view(np.uint8), dtype=np.uint32).astype(np.int64), flat[is_kept.ravel()]
