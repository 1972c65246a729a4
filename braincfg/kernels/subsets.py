"""A given number of draws in each row, with or without replacement, in integer arithmetic.

A uniform k-subset of n is a uniform multiset of k from n - k + 1 values, sorted, plus 0, 1, ..., k - 1.
A Pólya urn gives that multiset: draw t picks one of the values or copies one of the t draws before it.
That takes exactly k draws, with no rejection, so it also runs with static shapes.
"""

from __future__ import annotations

from typing import Any

import jax
import numpy as np

from braincfg.kernels.dispatch import elementwise, rowwise
from braincfg.kernels.keys import Key, below, words
from braincfg.kernels.ragged import is_even, offsets, slots, sort_rows


@jax.jit
def draws_below(key: Key, row: Any, slot: Any, bound: Any) -> jax.Array:
    """Draw number `slot` of `row`: a uniform integer in [0, bound)."""
    return below(words(key, row, slot), bound)


def _spread(per_row: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.repeat(per_row.astype(np.uint32), counts)


def _draw(key: Key, rows: np.ndarray, counts: np.ndarray, bounds: np.ndarray, *, growing: bool) -> np.ndarray:
    """Each row's `counts` draws below its bound which, if `growing`, rises by one with every draw."""
    if is_even(counts) and is_even(bounds):
        slot = np.arange(counts[0], dtype=np.uint32)
        return rowwise(draws_below, key, (), rows, slot, np.uint32(bounds[0]) + slot * growing).ravel()
    slot, bound = slots(counts), _spread(bounds, counts)
    return elementwise(draws_below, (key,), _spread(rows, counts), slot, bound + slot if growing else bound)


def with_replacement(key: Key, rows: np.ndarray, counts: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """For each row, `counts` independent draws below its `candidates`, sorted."""
    drawn = _draw(key, rows, counts, candidates, growing=False)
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

    drawn = _draw(key, rows, counts, candidates - counts + 1, growing=True)
    slot, values = slots(counts), _spread(candidates - counts + 1, counts)
    copies = np.flatnonzero(drawn >= values)
    # A draw of values + t copies draw t of its row. Copies of copies resolve by pointer jumping.
    limit = values[copies]
    base = copies - slot[copies] - limit
    while copies.size:
        drawn[copies] = copied = drawn[base + drawn[copies]]
        pending = np.flatnonzero(copied >= limit)
        copies, limit, base = copies[pending], limit[pending], base[pending]
    sort_rows(counts, drawn, int(candidates.max(initial=0)))
    drawn += slot
    return drawn.view(np.int32)


def subset(key: Key, count: int, size: int) -> np.ndarray:
    """One uniform subset of `count` of ``range(size)``, sorted."""
    return without_replacement(key, np.zeros(1), np.array([count]), np.array([size]), dense=2 * count > size)
