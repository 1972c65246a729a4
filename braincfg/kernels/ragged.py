"""Host arithmetic on rows of unequal length, stored as their lengths and one flat array."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

_SORT_RUN = 4096  # short enough to sort in the first-level cache


def offsets(counts: np.ndarray) -> np.ndarray:
    """Where each row starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def is_even(per_row: np.ndarray) -> bool:
    """Whether there are rows, and all have the same entry."""
    return bool(len(per_row) and per_row.min() == per_row.max())


def slots(counts: np.ndarray) -> np.ndarray:
    """Each element's place in its row, as ``uint32``."""
    if is_even(counts):
        return np.tile(np.arange(counts[0], dtype=np.uint32), len(counts))
    starts = offsets(counts)
    places = np.arange(starts[-1], dtype=np.uint32)
    places -= np.repeat(starts[:-1].astype(np.uint32), counts)
    return places


def count_in_rows(counts: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """How many elements of each row the boolean array `chosen` marks."""
    totals = np.zeros(len(counts), np.int64)
    filled = np.flatnonzero(counts)  # reduceat misreads an empty row
    if filled.size:
        totals[filled] = np.add.reduceat(chosen.view(np.uint8), offsets(counts)[filled], dtype=np.uint32)
    return totals


def sort_rows(counts: np.ndarray, values: np.ndarray, bound: int) -> None:
    """Sort each row of the ``uint32`` array `values`, all below `bound`, in place."""
    if not values.size:
        return
    if is_even(counts):
        values.reshape(len(counts), -1).sort(axis=1)
        return
    # Several rows sort as one run once the row's number stands in the bits above the value.
    value_bits = max(bound - 1, 1).bit_length()
    mean = values.size / len(counts)
    rows_in_run = int(min(max(_SORT_RUN // mean, 1), 1 << (32 - value_bits)))
    if rows_in_run * mean < 64:
        wide = np.repeat(np.arange(len(counts), dtype=np.uint64) << np.uint64(32), counts) | values
        wide.sort()
        values[:] = wide
        return
    if rows_in_run > 1:
        values |= np.repeat((np.arange(len(counts), dtype=np.uint32) % rows_in_run) << value_bits, counts)
    for start, stop in pairwise([*offsets(counts)[:-1:rows_in_run].tolist(), values.size]):
        values[start:stop].sort()
    if rows_in_run > 1:
        values &= np.uint32((1 << value_bits) - 1)


def repeat_numbers(counts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For sorted rows, how many equal values stand before each one in its row, as ``uint32``."""
    numbers = np.zeros(len(values), np.uint32)
    is_repeat = np.zeros(len(values) + 1, bool)
    np.equal(values[1:], values[:-1], out=is_repeat[1:-1])
    is_repeat[offsets(counts)] = False
    repeats = np.flatnonzero(is_repeat)
    numbers[repeats] = 1
    later = repeats[is_repeat[repeats - 1]]  # few, as a rule: those that follow another repeat
    rank = np.arange(len(later))
    numbers[later] = rank - np.maximum.accumulate(rank * (np.diff(later, prepend=0) != 1)) + 2
    return numbers
