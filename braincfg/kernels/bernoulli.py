"""Bernoulli trials by geometric skipping, in integer arithmetic.

A row is cut into tiles whose width depends on the probability alone, and each (row, tile) has its own
sequence of gaps. Any window of the infinite mask is therefore cheap, and agrees with every other.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from braincfg.kernels.dispatch import host_words, rowwise
from braincfg.kernels.keys import Key, Words, words
from braincfg.kernels.ragged import offsets

SMALLEST_PROB = 2.0**-57  # below it the gap's scale no longer fits a word, and nothing is drawn
_TILE_SYNAPSES = 256
_COARSE_RATE = 2.0**-14
# The Chebyshev interpolant of log2(1.5 + x) on [-1/2, 1/2], highest power first, times 2**30.
_LOG2_SERIES = (
    -3502467, 5809635, -7339952, 12600605, -22690190, 40838260,
    -76496785, 152993973, -344240459, 1032721359, 628098702,
)  # fmt: skip


class Geometric(NamedTuple):
    """The integer constants of a geometric law. Each is a ``uint32``, and may be traced."""

    scale: Any
    shift: Any
    fine_bits: Any
    tile: Any


def geometric(prob: float) -> Geometric:
    """The constants for ``SMALLEST_PROB <= prob < 1``."""
    rate = -math.log1p(-prob)
    # A long gap has more digits than the logarithm. Its low bits are uniform, so they are drawn as such.
    fine_bits = min(max(math.frexp(_COARSE_RATE / rate)[1], 0), 31)
    per_halving = math.log(2) / math.ldexp(rate, fine_bits)
    shift = min(27 - math.frexp(per_halving)[1], 31)
    tile = 1 << min(math.frexp(_TILE_SYNAPSES / prob)[1], 31)
    return Geometric(*map(np.uint32, (int(math.ldexp(per_halving, 5 + shift)), shift, fine_bits, tile)))


def halvings(word: jax.Array) -> jax.Array:
    """-log2(word / 2**32) with 27 bits after the point: an exponential variate in units of ln 2."""
    word = jnp.maximum(word, np.uint32(2))
    zeros = lax.clz(word)
    centred = lax.bitcast_convert_type((word << (zeros + 1)) ^ np.uint32(1 << 31), jnp.int32)
    log2 = jnp.full_like(centred, _LOG2_SERIES[0])
    for coefficient in _LOG2_SERIES[1:]:
        log2 = lax.mulhi(log2, centred) + np.int32(coefficient)
    return ((zeros + 1) << 27) - (jnp.clip(log2 + 4, 0, 1 << 30).astype(jnp.uint32) >> 3)


def gap(random: Words, law: Geometric) -> jax.Array:
    """The number of failures before the next success. One beyond a tile's width is cut to about that."""
    high, low = random
    coarse = lax.mulhi(halvings(high), jnp.broadcast_to(law.scale, high.shape)) >> law.shift
    fine = low & ((np.uint32(1) << law.fine_bits) - np.uint32(1))
    return jnp.minimum(coarse, law.tile >> law.fine_bits) << law.fine_bits | fine


@jax.jit
def steps(key: Key, law: Geometric, span: Any, row: Any, tile: Any, draw: Any) -> jax.Array:
    """The distance from one synapse of a tile to the next; more than `span` is given as ``span + 1``."""
    return jnp.minimum(gap(words(key, row, draw, tile), law), span) + np.uint32(1)


def bernoulli_rows(key: Key, prob: float, rows: np.ndarray, cols: range) -> tuple[np.ndarray, np.ndarray]:
    """The successes of the given rows within `cols`: each row's count, and the sorted columns."""
    if prob < SMALLEST_PROB or not len(rows) or not cols:
        return np.zeros(len(rows), np.int64), np.empty(0, np.int32)
    if prob == 1:
        every = np.arange(cols.start, cols.stop, dtype=np.int32)
        return np.full(len(rows), len(cols)), np.tile(every, len(rows))
    return _skip(key, prob, rows, cols, caution=1)


def _draws_for(span: int, prob: float, caution: int) -> int:
    """Enough gaps to cross `span` columns nearly always. It changes the cost, never the result."""
    mean = span * prob
    deviations = caution * (2.5 if mean < 64 else 4)
    return min(int(mean + deviations * math.sqrt(mean * (1 - prob))) + 2 * caution, span + 1)


def _accumulate(lines: np.ndarray) -> None:
    """Cumulative sums along the last axis, in place. NumPy's own pay too much for each line if they are short."""
    if lines.shape[-1] > 12:
        np.cumsum(lines, axis=-1, dtype=lines.dtype, out=lines)
    else:
        for place in range(1, lines.shape[-1]):
            lines[..., place] += lines[..., place - 1]


def _skip(key: Key, prob: float, rows: np.ndarray, cols: range, caution: int) -> tuple[np.ndarray, np.ndarray]:
    law = geometric(prob)
    width = int(law.tile)
    tiles = np.arange(cols.start // width, (cols.stop - 1) // width + 1)
    spans = np.minimum(cols.stop - tiles * width, width)
    draws = np.full(len(tiles), _draws_for(width, prob, caution))
    draws[-1] = _draws_for(int(spans[-1]), prob, caution)
    starts = offsets(draws)

    # A matrix with a line for each row, along which the tiles' draws stand side by side.
    tile_of = np.repeat(tiles, draws).astype(np.uint32)
    draw_of = (np.arange(starts[-1]) - np.repeat(starts[:-1], draws)).astype(np.uint32)
    columns = rowwise(steps, key, (law, np.uint32(spans[0])), rows, tile_of, draw_of)
    if cols.stop + int(draws[0]) * (int(spans[0]) + 1) >= 1 << 32:
        columns = columns.astype(np.uint64)

    columns[:, starts[:-1]] += (tiles * width).astype(columns.dtype)
    columns[:, starts[:-1]] -= 1
    whole_tiles = columns[:, : starts[-2]].reshape(len(rows), len(tiles) - 1, draws[0])
    for part in (whole_tiles, columns[:, starts[-2] :]):
        _accumulate(part)

    inside = columns < np.repeat(tiles * width + spans, draws).astype(columns.dtype)
    unfinished = np.flatnonzero(inside[:, starts[1:] - 1].any(axis=1))
    inside[unfinished] = False
    if cols.start > tiles[0] * width:
        inside &= columns >= cols.start
    counts = np.einsum("ij->i", inside.view(np.uint8), dtype=np.uint32).astype(np.int64)
    targets = columns[inside].astype(np.uint32, copy=False).view(np.int32)
    if unfinished.size:
        late_counts, late = _skip(key, prob, rows[unfinished], cols, 2 * caution)
        targets = np.insert(targets, np.repeat(offsets(counts)[unfinished], late_counts), late)
        counts[unfinished] = late_counts
    return counts, targets


def poisson_thresholds(mean: float) -> np.ndarray:
    """A Poisson count, given that it is positive, is 1 plus the number of these that exceed a word."""
    masses = [mean**count / math.factorial(count) / math.expm1(mean) for count in range(2, 24)]
    thresholds = np.array([round(math.fsum(masses[first:]) * 2**32) for first in range(len(masses))])
    return thresholds[thresholds > 0].astype(np.uint32)


def multiplicities(key: Key, mean: float, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
    """A Poisson count with a mean of at most 1 for each pair, given that it is positive."""
    ascending = poisson_thresholds(mean)[::-1]
    return 1 + len(ascending) - np.searchsorted(ascending, host_words(key, pre, post), side="right")
