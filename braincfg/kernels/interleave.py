"""Joining ragged arrays row by row."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from braincfg.kernels.ragged import offsets


def interleave(n_rows: int, parts: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, Iterator[np.ndarray]]:
    """Return the lengths of the joined rows and, for each part, the indices of its elements in the joined array.

    A part is a pair of distinct row numbers and their lengths. Within a row, the parts follow one another in order.
    """
    totals = np.zeros(n_rows, np.int64)
    for rows, counts in parts:
        totals[rows] += counts

    def places() -> Iterator[np.ndarray]:
        free = offsets(totals)
        for rows, counts in parts:
            starts = offsets(counts)
            own = np.repeat(free[rows] - starts[:-1], counts)
            own += np.arange(starts[-1])
            free[rows] += counts
            yield own

    return totals, places()
