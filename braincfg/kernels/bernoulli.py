"""Bernoulli trials by geometric skipping, in integer arithmetic.

The sampler draws the gap from each success to the next, so its cost follows the successes. A row is cut into tiles
whose width depends on the probability alone, and each (row, tile) has its own sequence of gaps. Any range of rows
and columns can therefore be drawn alone, and agrees with every other range.
"""

from __future__ import annotations

import math
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from braincfg.kernels.counts import cumulative_masses
from braincfg.kernels.dispatch import (
    MOST_IN_SMALL_SHAPE,
    SMALL_SHAPE,
    Pieces,
    TwoWords,
    elementwise,
    host_words,
    rowwise,
)
from braincfg.kernels.keys import Integers, Key, Words, twin_words
from braincfg.kernels.ragged import offsets, slots

SMALLEST_PROB = 2.0**-57  # below it the gap's scale no longer fits a word, and nothing is drawn
_TILE_SYNAPSES = 256
_SHORT_LINE = 16  # for matrix rows up to this length, a loop over the columns beats NumPy's work along each row
_SHORT_ROW = 12.0  # synapses, up to which rows are drawn in rounds
_COARSE_RATE = 2.0**-14
# The minimax polynomial for log2(1 + x) / x on [0, 1], lowest power first, times 2**31. The signs alternate.
_LOG2_SERIES = (
    3098163621, 1549061789, 1032354280, 771198683, 601767230, 455160627, 300247756, 151331786, 49215511, 7511868,
)  # fmt: skip


class Geometric(NamedTuple):
    """The integer constants of a geometric distribution. Each is a ``uint32``, and may be traced."""

    scale: np.uint32
    shift: np.uint32
    fine_bits: np.uint32 | None  # how many low bits of a gap are drawn uniformly; None saves drawing any
    tile: np.uint32  # the width of a tile, in columns


def geometric(prob: float) -> Geometric:
    """The constants for ``SMALLEST_PROB <= prob < 1``."""
    rate = -math.log1p(-prob)
    # A long gap has more digits than the logarithm. Its low bits are uniform, so they are drawn as such.
    fine_bits = min(max(math.frexp(_COARSE_RATE / rate)[1], 0), 31)
    per_halving = math.log(2) / math.ldexp(rate, fine_bits)
    shift = min(27 - math.frexp(per_halving)[1], 31)
    scale, tile = int(math.ldexp(per_halving, 5 + shift)), 1 << min(math.frexp(_TILE_SYNAPSES / prob)[1], 31)
    return Geometric(np.uint32(scale), np.uint32(shift), np.uint32(fine_bits) if fine_bits else None, np.uint32(tile))


def _high_product(a: Integers, b: Integers) -> jax.Array:
    """The product of two ``uint32``, over 2**32."""
    return lax.mulhi(*jnp.broadcast_arrays(a, b))


def halvings(word: jax.Array) -> jax.Array:
    """-log2(word / 2**32) with 27 bits after the point: an exponential variate in units of ln 2."""
    word = jnp.maximum(word, np.uint32(2))
    zeros = lax.clz(word)
    x = word << (zeros + 1)
    # Terms taken in twos stay positive, and a CPU multiplies unsigned words twice as fast as signed ones.
    # The barrier keeps the compiler from widening the sums to 64 bits, as it does if it knows the constants.
    series = lax.optimization_barrier(jnp.asarray(np.array(_LOG2_SERIES, np.uint32)))
    *terms, total = (series[power] - _high_product(series[power + 1], x) for power in range(0, len(series), 2))
    square = _high_product(x, x)
    for term in reversed(terms):
        total = term + _high_product(total, square)
    return ((zeros + 1) << 27) - jnp.minimum((_high_product(total, x) + 8) >> 4, np.uint32(1 << 27))


def gap(random: Words, law: Geometric) -> jax.Array:
    """The number of failures before the next success. A gap longer than a tile may be cut to about the tile's width."""
    high, low = random
    coarse = _high_product(halvings(high), law.scale) >> law.shift
    if law.fine_bits is None:
        return coarse
    fine = low & ((np.uint32(1) << law.fine_bits) - np.uint32(1))
    return jnp.minimum(coarse, law.tile >> law.fine_bits) << law.fine_bits | fine


@TwoWords
def twin_steps(key: Key, law: Geometric, span: Integers, row: Integers, tile: Integers, twins: Integers) -> Words:
    """Steps ``2 * twins`` and ``2 * twins + 1`` from one success to the next in a tile of a row.

    The running sums of a tile's steps are its synapses' columns plus one. A gap of more than `span` is cut to
    `span`.
    """
    even, odd = (jnp.minimum(gap(each, law), span) + 1 for each in twin_words(key, row, twins, tile))
    return even + jnp.where(twins == 0, tile * law.tile, 0), odd


def bernoulli_rows(key: Key, prob: float, rows: np.ndarray, cols: range) -> tuple[np.ndarray, np.ndarray]:
    """The successes of the given rows within `cols`: each row's count, and the sorted columns."""
    if prob < SMALLEST_PROB or not len(rows) or not cols:
        return np.zeros(len(rows), np.int64), np.empty(0, np.int32)
    if prob == 1:
        every = np.arange(cols.start, cols.stop, dtype=np.int32)
        return np.full(len(rows), len(cols)), np.tile(every, len(rows))
    if cols.start == 0 and cols.stop * prob < _SHORT_ROW and len(rows) > MOST_IN_SMALL_SHAPE:
        return _draw_in_rounds(key, geometric(prob), rows.astype(np.uint32), np.uint32(cols.stop))
    return _draw_by_gaps(key, prob, rows, cols, margin=1)


@TwoWords
def _next_two(key: Key, law: Geometric, stop: Integers, twins: Integers, row: Integers, last: Integers) -> Words:
    """The two successes after the column `last` in a row's first tile. One beyond the columns is `stop`."""
    even, odd = (jnp.minimum(gap(each, law), stop) for each in twin_words(key, row, twins))
    first = jnp.minimum(last + 1 + even, stop)
    return first, jnp.minimum(first + 1 + odd, stop)


def _draw_in_rounds(key: Key, law: Geometric, rows: np.ndarray, stop: np.uint32) -> tuple[np.ndarray, np.ndarray]:
    """Draw two more gaps for each unfinished row until none is left. For short rows, a fixed number wastes most."""
    rounds: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
    last = np.full(len(rows), ~np.uint32(0))  # the column before the first
    while len(rows):
        shape = SMALL_SHAPE if len(rows) <= 2 * SMALL_SHAPE else MOST_IN_SMALL_SHAPE
        constants = key, law, stop, np.uint32(len(rounds))
        both = elementwise(_next_two, constants, Pieces.of(rows, shape), Pieces.of(last, shape))
        unfinished = np.flatnonzero(both < np.uint64(stop) << np.uint64(32))
        rows, last = rows.take(unfinished, mode="wrap"), both.view(np.uint32).take(2 * unfinished + 1, mode="wrap")
        rounds.append((both.astype(np.uint32), unfinished, last))
    counts = np.empty(0, np.int32)
    for firsts, unfinished, _ in reversed(rounds):
        later, counts = counts + 2, (firsts < stop).astype(np.int32)
        counts[unfinished] = later
    starts = offsets(counts)
    places, targets = [starts[:-1]], np.empty(starts[-1] + 1, np.uint32)
    for _, unfinished, seconds in rounds:
        places.append(places[-1].take(unfinished, mode="wrap") + 2)
        targets[places[-1] - 1] = seconds
    # A first column that is `stop` lands where a later row starts. That row writes afterwards, so it prevails.
    for own, (firsts, _, _) in zip(places[-2::-1], reversed(rounds), strict=True):
        targets[own] = firsts
    return counts.astype(np.int64), targets[:-1].view(np.int32)


def _draws_for(span: int, prob: float, margin: int) -> int:
    """Enough gaps to cross `span` columns nearly always. It changes the cost, never the result."""
    mean = span * prob
    deviations = margin * (2.5 if mean < 64 else 4)
    return min(int(mean + deviations * math.sqrt(mean * (1 - prob))) + 2 * margin, span + 1)


def _accumulate(lines: np.ndarray) -> None:
    """Cumulative sums along the last axis, in place."""
    if lines.shape[-1] > _SHORT_LINE:
        np.cumsum(lines, axis=-1, dtype=lines.dtype, out=lines)
    else:
        for place in range(1, lines.shape[-1]):
            lines[..., place] += lines[..., place - 1]


def _masked_rows(matrix: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The number of true `marks` in each row of `matrix`, and the entries that they select."""
    ones = marks.view(np.uint8)
    if matrix.shape[1] > _SHORT_LINE:
        return np.einsum("ij->i", ones, dtype=np.uint32).astype(np.int64), matrix[marks]
    return reduce(np.add, ones.T).astype(np.int64), np.extract(marks, matrix)


def _draw_by_gaps(key: Key, prob: float, rows: np.ndarray, cols: range, margin: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw a fixed number of gaps for each tile. Rows that need more are drawn again with twice the `margin`."""
    law = geometric(prob)
    width = int(law.tile)
    tiles = np.arange(cols.start // width, (cols.stop - 1) // width + 1)
    spans = np.minimum(cols.stop - tiles * width, width)
    draws = np.full(len(tiles), _draws_for(width, prob, margin))
    draws[-1] = _draws_for(int(spans[-1]), prob, margin)
    draws += draws & 1
    starts = offsets(draws)

    # Each row of the matrix holds the steps of its first tile, then those of its second, and so on.
    lines = np.repeat(tiles, draws // 2).astype(np.uint32), slots(draws // 2)
    columns = rowwise(twin_steps, key, (law, np.uint32(spans[0])), rows, *lines).view(np.uint32)
    if cols.stop + int(draws[0]) * (int(spans[0]) + 1) >= 1 << 32:
        columns = columns.astype(np.uint64)
    _accumulate(columns[:, : starts[-2]].reshape(len(rows), len(tiles) - 1, draws[0]))
    _accumulate(columns[:, starts[-2] :])

    inside = columns <= (np.repeat(tiles * width + spans, draws).astype(columns.dtype) if len(tiles) > 1 else cols.stop)
    unfinished = np.flatnonzero(inside[:, -1] | inside[:, draws[0] - 1 : starts[-2] : draws[0]].any(axis=1))
    inside[unfinished] = False
    if cols.start > tiles[0] * width:
        inside &= columns > cols.start
    counts, targets = _masked_rows(columns, inside)
    targets = targets.astype(np.uint32, copy=False).view(np.int32)
    targets -= 1
    if unfinished.size:
        late_counts, late = _draw_by_gaps(key, prob, rows[unfinished], cols, 2 * margin)
        targets = np.insert(targets, np.repeat(offsets(counts)[unfinished], late_counts), late)
        counts[unfinished] = late_counts
    return counts, targets


def poisson_thresholds(mean: float) -> tuple[int, np.ndarray]:
    """For a Poisson count that is known to be positive: its least value, and thresholds in falling order.

    The count is the least value plus the number of thresholds above a random word.
    """
    if mean <= 1:  # the table below would round differently, and so change what a seed gives
        masses = [mean**count / math.factorial(count) / math.expm1(mean) for count in range(2, 24)]
        least, tails = 1, np.array([math.fsum(masses[first:]) for first in range(len(masses))])
    else:
        least, below = cumulative_masses(mean)
        if least == 0:
            least, below = 1, below[1:] - below[0]
        tails = 1 - below / below[-1]
    thresholds = np.rint(tails * 2**32)
    is_certain = thresholds == 2**32
    return least + int(is_certain.sum()), thresholds[~is_certain & (thresholds > 0)].astype(np.uint32)


def multiplicities(key: Key, mean: float, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
    """A Poisson count for each pair, given that it is positive."""
    least, thresholds = poisson_thresholds(mean)
    return least + len(thresholds) - np.searchsorted(thresholds[::-1], host_words(key, pre, post), side="right")
