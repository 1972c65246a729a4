"""A given number of draws in each row, with or without replacement, in integer arithmetic.

A uniform k-subset of n is a uniform multiset of k from n - k + 1 values, sorted, plus 0, 1, ..., k - 1.
A Pólya urn gives that multiset: draw t is a number v below n - t, which is one of the values or else copies the
later draw n - v. That takes exactly k draws, with no rejection, so it also runs with static shapes.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from braincfg.kernels.dispatch import MOST_IN_SMALL_SHAPE, TwoWords, elementwise, rowwise
from braincfg.kernels.keys import Key, Words, below, sequence_words, twin_words
from braincfg.kernels.ragged import in_first, is_even, offsets, pad_rows, slots, sort_rows, sorted_heads
from braincfg.kernels.sequential import MOST_STEPS, CompiledLoop, capacity, padded, read

_IN_DOUBT = np.uint32(0xFFFFFFFF)
_COPY = np.uint32(1 << 31)  # marks a draw that holds the index of the one that it copies
_CROWDED = 0.3  # from this share of the candidates, so many draws are copies that a compiled loop beats NumPy
_LEAST_IN_LOOP = 1 << 20  # draws, for which that loop is worth compiling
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


class _Drawn(NamedTuple):
    """Rows of `counts` draws. Each takes `lengths` places in `values`, of which the rest is padding."""

    values: np.ndarray
    counts: np.ndarray
    lengths: np.ndarray

    def sorted(self, candidates: np.ndarray) -> np.ndarray:
        """The sorted rows, without their padding."""
        bound = int(candidates.max(initial=0))
        if is_even(self.lengths):
            return sorted_heads(self.values.reshape(len(self.counts), self.lengths[0]), self.counts, bound)
        sort_rows(self.counts, self.values, bound)
        return self.values

    def unsorted(self) -> np.ndarray:
        """The rows without their padding."""
        is_padded = len(self.values) > self.counts.sum()
        return self.values[in_first(self.counts, self.lengths - self.counts)] if is_padded else self.values


def _draw(
    key: Key,
    rows: np.ndarray,
    counts: np.ndarray,
    candidates: np.ndarray,
    fall: int,
    watched: int | np.uint32 = _IN_DOUBT,
) -> tuple[_Drawn, np.ndarray]:
    """Each row's `counts` draws, where draw t is uniform below ``candidates - fall * t``.

    It also returns indices into the values. They include every draw of `watched` or more, and may include others.
    """
    total, width = int(counts.sum()), int(counts.max(initial=0))
    if total <= MOST_IN_SMALL_SHAPE or width * len(rows) > _MOST_PADDING * total or not is_even(candidates):
        slot = slots(counts)
        drawn = elementwise(_draws, (key,), _spread(rows, counts), slot, _spread(candidates, counts) - fall * slot)
        return _Drawn(drawn, counts, counts), np.flatnonzero(drawn >= watched)

    if not is_even(counts):  # round the width up, so that the next chunk can reuse the cached addresses
        width += -width % (1 << max(width.bit_length() - 6, 0))
    twins = np.arange((width + 1) // 2, dtype=np.uint32)
    matrix = rowwise(_twin_draws, key, (np.uint32(fall), np.uint32(candidates[0])), rows, twins).view(np.uint32)
    if fall:  # the padding must not pass for copies
        pad_rows(matrix, counts, 0)
    drawn = matrix.ravel()
    high = np.flatnonzero(drawn >= watched)
    doubtful = high[drawn.take(high) == _IN_DOUBT]
    if doubtful.size:
        row, slot = np.divmod(doubtful, matrix.shape[1])
        address = (each.astype(np.uint32) for each in (rows[row], slot, candidates[0] - fall * slot))
        drawn[doubtful] = elementwise(_draws, (key,), *address)
    return _Drawn(drawn, counts, np.full(len(rows), matrix.shape[1])), high


def with_replacement(
    key: Key, rows: np.ndarray, counts: np.ndarray, candidates: np.ndarray, *, in_order: bool = True
) -> np.ndarray:
    """For each row, `counts` independent draws below its `candidates`, sorted if `in_order`."""
    drawn, _ = _draw(key, rows, counts, candidates, fall=0)
    return (drawn.sorted(candidates) if in_order else drawn.unsorted()).view(np.int32)


@CompiledLoop
def _copied(drawn: jax.Array, n_rows: jax.Array, starts: jax.Array, counts: jax.Array, sizes: jax.Array) -> jax.Array:
    """Resolve the copies in each row, from its last draw to its first."""

    def resolve_row(row: jax.Array, drawn: jax.Array) -> jax.Array:
        start, count, size = (read(each, row) for each in (starts, counts, sizes))

        def resolve(step: jax.Array, drawn: jax.Array) -> jax.Array:
            place = start + count - 1 - step
            back = size - read(drawn, place)
            value = read(drawn, jnp.where(back < count, start + back, place))
            return lax.dynamic_update_index_in_dim(drawn, value, place, 0, allow_negative_indices=False)

        return lax.fori_loop(np.int32(0), count, resolve, drawn)

    return lax.fori_loop(np.int32(0), n_rows, resolve_row, drawn)


def _from_urn(key: Key, rows: np.ndarray, counts: np.ndarray, candidates: np.ndarray) -> _Drawn:
    """For each row, a uniform multiset of `counts` numbers from 0 to ``candidates - counts``."""
    total = counts.sum()
    if _LEAST_IN_LOOP < total < MOST_STEPS and total > _CROWDED * candidates.sum():
        urn, _ = _draw(key, rows, counts, candidates, fall=1)
        layout = (offsets(urn.lengths)[:-1], counts, candidates)
        tables = (padded(each.astype(np.int32), capacity(len(rows))) for each in layout)
        drawn = padded(urn.values.view(np.int32), capacity(len(urn.values)))
        urn.values[:] = _copied(drawn, np.int32(len(rows)), *tables)[: len(urn.values)].view(np.uint32)
        return urn
    limits = candidates - counts + 1
    urn, copies = _draw(key, rows, counts, candidates, fall=1, watched=int(limits.min(initial=1 << 31)))
    drawn, starts = urn.values, offsets(urn.lengths)
    per_row, own = np.diff(np.searchsorted(copies, starts)), drawn.take(copies)
    is_copy = own >= _spread(limits, per_row)
    copies, copied = copies[is_copy], (_spread(starts[:-1] + candidates, per_row) - own)[is_copy] | _COPY
    drawn[copies] = copied
    while copies.size:  # copies of copies resolve by pointer jumping
        drawn[copies] = copied = drawn.take(copied ^ _COPY)
        pending = np.flatnonzero(copied >= _COPY)
        copies, copied = copies.take(pending), copied.take(pending)
    return urn


def _all_but(left_out: _Drawn, candidates: np.ndarray) -> np.ndarray:
    """The candidates outside the subsets that multisets stand for. A number v leaves one out before the v-th kept."""
    starts = offsets(candidates - left_out.counts)
    steps = np.ones(starts[-1] + 1, np.int32)
    np.add.at(steps, np.repeat(starts[:-1], left_out.counts) + left_out.unsorted(), np.int32(1))
    np.subtract.at(steps, starts, np.append(1, candidates).astype(np.int32))  # each row counts from 0 again
    return np.cumsum(steps, dtype=np.int32, out=steps)[:-1]


def without_replacement(
    key: Key, rows: np.ndarray, counts: np.ndarray, candidates: np.ndarray, *, dense: bool = False
) -> np.ndarray:
    """For each row, a uniform subset of `counts` of its `candidates`, sorted.

    `dense` draws the candidates that are left out, which is cheaper beyond one half. It gives other
    subsets, so it must be decided for a whole network and not for a chunk.
    """
    if dense:
        return _all_but(_from_urn(key, rows, candidates - counts, candidates), candidates)
    drawn = _from_urn(key, rows, counts, candidates).sorted(candidates)
    if is_even(counts):
        matrix = drawn.reshape(len(rows), counts[0])
        matrix += np.arange(counts[0], dtype=np.uint32)
    else:
        drawn += slots(counts)
    return drawn.view(np.int32)


def subset(key: Key, count: int, size: int) -> np.ndarray:
    """One uniform subset of `count` of ``range(size)``, sorted."""
    return without_replacement(key, np.zeros(1), np.array([count]), np.array([size]), dense=2 * count > size)
