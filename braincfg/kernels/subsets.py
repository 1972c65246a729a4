"""A given number of draws in each row, with or without replacement, in integer arithmetic.

A uniform k-subset of n is a uniform multiset of k from n - k + 1 values, sorted, plus 0, 1, ..., k - 1.
A Pólya urn gives that multiset: draw t is a number v below n - t, which is one of the values or else copies the
later draw n - v. That takes exactly k draws, with no rejection, so it also runs with static shapes.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from braincfg.kernels.dispatch import MOST_IN_SMALL_SHAPE, TwoWords, elementwise, rowwise
from braincfg.kernels.keys import Key, Words, below, sequence_words, twin_words
from braincfg.kernels.ragged import is_even, offsets, row_heads, rows_of, slots, sort_rows

_IN_DOUBT = np.uint32(0xFFFFFFFF)
_MOST_PADDING = 3  # rows are drawn as a padded matrix if that takes at most this many times the draws


@jax.jit
def _draws(key: Key, row: jax.Array, slot: jax.Array, bound: jax.Array) -> jax.Array:
    return below(sequence_words(key, row, slot), bound)


@TwoWords
def _twin_draws(key: Key, fall: jax.Array, first_bound: jax.Array, row: jax.Array, twins: jax.Array) -> Words:
    """Two of `_draws` at once, from their high words alone. A draw that its low word could change is `_IN_DOUBT`."""
    drawn = []
    for number, (high, _) in enumerate(twin_words(key, row, twins)):
        bound = first_bound - fall * (2 * twins + number)
        drawn.append(jnp.where(high * bound > -bound, _IN_DOUBT, lax.mulhi(high, bound)))
    return drawn[0], drawn[1]


def _spread(per_row: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.repeat(per_row.astype(np.uint32), counts)


def _draw(
    key: Key,
    rows: np.ndarray,
    counts: np.ndarray,
    candidates: np.ndarray,
    fall: int,
    watched: int | np.uint32 = _IN_DOUBT,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's `counts` draws, where draw t is uniform below ``candidates - fall * t``.

    It also returns indices into the draws. They include every draw of `watched` or more, and may include others.
    """
    total, width = int(counts.sum()), int(counts.max(initial=0))
    if total <= MOST_IN_SMALL_SHAPE or width * len(rows) > _MOST_PADDING * total or not is_even(candidates):
        slot = slots(counts)
        drawn = elementwise(_draws, (key,), _spread(rows, counts), slot, _spread(candidates, counts) - fall * slot)
        return drawn, np.flatnonzero(drawn >= watched)

    if not is_even(counts):  # round the width up, so that the next chunk can reuse the cached addresses
        width += -width % (1 << max(width.bit_length() - 6, 0))
    twins = np.arange((width + 1) // 2, dtype=np.uint32)
    matrix = rowwise(_twin_draws, key, (np.uint32(fall), np.uint32(candidates[0])), rows, twins).view(np.uint32)
    drawn = row_heads(matrix, counts)
    high = np.flatnonzero(drawn >= watched)
    doubtful = high[drawn.take(high) == _IN_DOUBT]
    if doubtful.size:
        starts = offsets(counts)
        row = rows_of(starts, doubtful)
        slot = doubtful - starts[row]
        address = (each.astype(np.uint32) for each in (rows[row], slot, candidates[0] - fall * slot))
        drawn[doubtful] = elementwise(_draws, (key,), *address)
    return drawn, high


def with_replacement(key: Key, rows: np.ndarray, counts: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """For each row, `counts` independent draws below its `candidates`, sorted."""
    drawn, _ = _draw(key, rows, counts, candidates, fall=0)
    sort_rows(counts, drawn, int(candidates.max(initial=0)))
    return drawn.view(np.int32)


def without_replacement(
    key: Key, rows: np.ndarray, counts: np.ndarray, candidates: np.ndarray, *, dense: bool = False
) -> np.ndarray:
    """For each row, a uniform subset of `counts` of its `candidates`, sorted.

    `dense` draws the candidates that are left out, which is cheaper beyond one half. It gives other
    subsets, so it must be decided for a whole network and not for a chunk.
    """
    if dense:
        left_out = without_replacement(key, rows, candidates - counts, candidates)
        kept = np.ones(candidates.sum(), bool)
        kept[left_out + np.repeat(offsets(candidates)[:-1], candidates - counts)] = False
        return slots(candidates)[kept].view(np.int32)

    values, starts = candidates - counts + 1, offsets(counts)
    drawn, copies = _draw(key, rows, counts, candidates, fall=1, watched=int(values.min(initial=1 << 31)))
    row = rows_of(starts, copies)
    limit, top = values.take(row), starts.take(row) + candidates.take(row)
    copied = drawn.take(copies)
    # Copies of copies resolve by pointer jumping.
    while (pending := np.flatnonzero(copied >= limit)).size:
        if len(pending) < len(copies):
            copies, limit, top, copied = (each.take(pending) for each in (copies, limit, top, copied))
        drawn[copies] = copied = drawn.take(top - copied)
    sort_rows(counts, drawn, int(candidates.max(initial=0)))
    if is_even(counts):
        matrix = drawn.reshape(len(rows), counts[0])
        matrix += np.arange(counts[0], dtype=np.uint32)
    else:
        drawn += slots(counts)
    return drawn.view(np.int32)


def subset(key: Key, count: int, size: int) -> np.ndarray:
    """One uniform subset of `count` of ``range(size)``, sorted."""
    return without_replacement(key, np.zeros(1), np.array([count]), np.array([size]), dense=2 * count > size)
