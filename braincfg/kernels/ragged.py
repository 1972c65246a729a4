"""Host arithmetic on rows of unequal length, stored as their lengths and one flat array."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

_RADIX_ROW = 768  # from here, NumPy's AVX-512 quicksort loses to a radix sort on some CPUs. Its AVX2 one does not
_SORT_RUN = 200  # NumPy sorts up to 256 values without partitioning them
_MOST_SORTED_PADDING = 2  # rows are sorted as a padded matrix if that has at most this many times their values
_LAST = np.uint32(0xFFFFFFFF)  # padding, which sorts to the end of its row


def offsets(counts: np.ndarray) -> np.ndarray:
    """Where each row starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def is_even(per_row: np.ndarray) -> bool:
    """Whether the array is not empty and all its entries are equal."""
    return bool(len(per_row) and per_row.min() == per_row.max())


def slots(counts: np.ndarray) -> np.ndarray:
    """Each element's index within its row, as ``uint32``."""
    if is_even(counts):
        return np.tile(np.arange(counts[0], dtype=np.uint32), len(counts))
    starts = offsets(counts)
    places = np.arange(starts[-1], dtype=np.uint32)
    places -= np.repeat(starts[:-1].astype(np.uint32), counts)
    return places


def rows_of(starts: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The row of each of the sorted `places`, given the rows' `offsets`. The shorter array is looked up."""
    if len(places) < len(starts):
        return np.searchsorted(starts, places, side="right") - 1
    return np.repeat(np.arange(len(starts) - 1), np.diff(np.searchsorted(places, starts)))


def runs(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Concatenate ``range(start, start + count)`` for each of `starts` and `counts`."""
    ends = offsets(counts)
    numbers = np.repeat(starts - ends[:-1], counts)
    numbers += np.arange(ends[-1])
    return numbers


def batches(starts: np.ndarray, most: int) -> Iterator[slice]:
    """Split rows, given by their `offsets`, into slices of at most `most` elements. A longer row is a slice alone."""
    first = 0
    while first < len(starts) - 1:
        # Add Python ints, which cannot overflow. Search with the offsets' dtype, or NumPy would convert them all.
        end = starts.dtype.type(min(int(starts[first]) + most, int(starts[-1])))
        last = max(int(np.searchsorted(starts, end, side="right")) - 1, first + 1)
        yield slice(first, last)
        first = last


def in_first(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For rows that each hold `first` elements and then `second` more, a flat mask of the former."""
    return np.repeat(np.tile([True, False], len(first)), np.column_stack([first, second]).ravel())


def pad_rows(matrix: np.ndarray, counts: np.ndarray, padding: int | np.uint32) -> None:
    """Overwrite all but the first `counts` entries of each row."""
    least = int(counts.min(initial=matrix.shape[1]))
    matrix[:, least:][np.arange(least, matrix.shape[1]) >= counts[:, None]] = padding


def count_in_rows(counts: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """How many elements of each row the boolean array `chosen` marks."""
    totals = np.zeros(len(counts), np.int64)
    filled = np.flatnonzero(counts)  # reduceat misreads an empty row
    if filled.size:
        totals[filled] = np.add.reduceat(chosen.view(np.uint8), offsets(counts)[filled], dtype=np.uint32)
    return totals


@functools.cache
def has_avx512() -> bool:
    """Whether this CPU has 512-bit vectors, and NumPy uses them."""
    found = np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found", ())
    return any("AVX512" in name or name == "X86_V4" for name in found)


def sort_lines(matrix: np.ndarray, bound: int) -> None:
    """Sort each line of a ``uint32`` matrix in place. All but its padding is below `bound`."""
    if bound <= 1 << 16 and matrix.shape[1] > _RADIX_ROW and has_avx512():
        narrow = matrix.astype(np.uint16)
        narrow.sort(kind="stable")  # a radix sort
        matrix[:] = narrow
    else:
        matrix.sort()


def sorted_heads(matrix: np.ndarray, counts: np.ndarray, bound: int) -> np.ndarray:
    """The first `counts` entries of each row, sorted and end to end. They are below `bound`. It overwrites `matrix`."""
    if is_even(counts):
        sort_lines(matrix[:, : counts[0]], bound)
        return matrix[:, : counts[0]].ravel()
    pad_rows(matrix, counts, _LAST)
    sort_lines(matrix, bound)
    return matrix.ravel()[in_first(counts, matrix.shape[1] - counts)]


def _sort_runs(lengths: np.ndarray, values: np.ndarray, bound: int) -> None:
    """Sort consecutive runs in place. Threads queue for the interpreter at each call, so one call is best."""
    width = int(lengths.max())
    if width * len(lengths) > _MOST_SORTED_PADDING * len(values):
        for start, stop in pairwise(offsets(lengths).tolist()):
            values[start:stop].sort()
        return
    is_value = in_first(lengths, width - lengths)
    padded = np.full(len(is_value), _LAST)
    padded[is_value] = values
    sort_lines(padded.reshape(-1, width), bound)
    values[:] = padded[is_value]


def sort_rows(counts: np.ndarray, values: np.ndarray, bound: int) -> None:
    """Sort each row of the ``uint32`` array `values`, all below `bound`, in place."""
    if not values.size:
        return
    if is_even(counts):
        sort_lines(values.reshape(len(counts), -1), bound)
        return
    # Several rows sort as one run once the row's number stands in the bits above the value.
    mean, value_bits = values.size / len(counts), max(bound - 1, 1).bit_length()
    rows_in_run = int(min(max(_SORT_RUN // mean, 1), 1 << (32 - value_bits)))
    if rows_in_run * mean < 64:
        wide = np.repeat(np.arange(len(counts), dtype=np.uint64) << np.uint64(32), counts) | values
        wide.sort()
        values[:] = wide
    elif rows_in_run == 1:
        _sort_runs(counts, values, bound)
    else:
        values |= np.repeat((np.arange(len(counts), dtype=np.uint32) % rows_in_run) << value_bits, counts)
        _sort_runs(np.add.reduceat(counts, np.arange(0, len(counts), rows_in_run)), values, 1 << 32)
        values &= np.uint32((1 << value_bits) - 1)


def stable_order(keys: np.ndarray, bound: int) -> np.ndarray:
    """``argsort(keys, kind="stable")`` for whole numbers from 0 and below `bound`, by the fastest sort that fits."""
    place_bits = len(keys).bit_length()
    if bound <= 1 << 16:
        return np.argsort(keys.astype(np.uint16, copy=False), kind="stable")  # a radix sort
    if (bound - 1).bit_length() + place_bits > 64:
        return np.argsort(keys, kind="stable")
    packed = np.left_shift(keys, place_bits, dtype=np.uint64, casting="unsafe")
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    packed &= np.uint64((1 << place_bits) - 1)
    return packed.view(np.int64)


def repeat_numbers(counts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For sorted rows, how many equal values precede each one in its row. It is ``uint8`` if that is enough."""
    is_repeat = np.zeros(len(values) + 1, bool)
    np.equal(values[1:], values[:-1], out=is_repeat[1:-1])
    is_repeat[offsets(counts)] = False
    later = np.flatnonzero(is_repeat[1:] & is_repeat[:-1]) + 1  # the repeats after a repeat, usually few
    numbers = is_repeat[:-1].view(np.uint8)
    if not later.size:
        return numbers
    rank = np.arange(len(later))
    higher = rank - np.maximum.accumulate(rank * (np.diff(later, prepend=0) != 1)) + 2
    if higher.max() > 255:
        numbers = numbers.astype(np.uint32)
    numbers[later] = higher
    return numbers
