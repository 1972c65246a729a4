"""Turning synapses that were drawn by target into rows, with two counting sorts that stay in the cache."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from braincfg.kernels.dispatch import chunks, n_threads, ordered_map, rows_per_chunk, shared_out
from braincfg.kernels.ragged import count_in_rows, offsets

Ragged = tuple[np.ndarray, np.ndarray]

_BUCKETS_A_CHUNK = 8


def _bucket_rows(per_row: float) -> int:
    return rows_per_chunk(per_row * _BUCKETS_A_CHUNK, most=1 << 15)


def chunks_of_buckets(rows: range, per_row: float) -> list[range]:
    """The chunks of `rows` that split no bucket of `Transposed`. A shard's few buckets still keep all threads busy."""
    bucket_rows = _bucket_rows(per_row)
    return chunks(rows, bucket_rows * min(max(len(rows) // (2 * n_threads() * bucket_rows), 1), _BUCKETS_A_CHUNK))


def group(labels: np.ndarray, n_labels: int, payload: np.ndarray) -> Ragged:
    """Sort `payload` stably by `labels`. Return the offset of each label's group, and the sorted payload."""
    import scipy.sparse  # slow to import, and only this needs it

    # Converting a matrix of one row is scipy's counting sort.
    row = (payload, labels.view(np.int32), np.array([0, len(labels)], np.int32))
    grouped = scipy.sparse.csr_array(row, shape=(1, n_labels)).tocsc()
    return grouped.indptr, grouped.data


class Transposed:
    """Serves `rows` of a matrix that is drawn by columns: ``columns(range)`` returns counts and row indices.

    It draws all of `cols` once and keeps four bytes a synapse, in buckets of consecutive rows. `per_column` and
    `per_row` are the mean numbers of synapses, and only size the chunks.
    """

    def __init__(
        self, columns: Callable[[range], Ragged], rows: range, cols: range, per_column: float, per_row: float
    ) -> None:
        self._columns = columns
        self._rows = rows
        self._bucket_rows = _bucket_rows(per_row)
        pieces = shared_out(cols, per_column, most=1 << 16)
        self._first_columns = np.array([piece.start for piece in pieces], np.uint32)
        starts, self._packed = zip(*ordered_map(self._into_buckets, pieces), strict=True)
        self._starts = np.stack(starts, axis=1)

    def _into_buckets(self, cols: range) -> Ragged:
        counts, sources = self._columns(cols)
        # Rows before the window wrap round to numbers beyond it.
        sources = sources.view(np.uint32) - np.uint32(self._rows.start)
        if sources.max(initial=0) >= len(self._rows):
            inside = sources < len(self._rows)
            counts, sources = count_in_rows(counts, inside), sources[inside]
        bucket = sources // np.uint32(self._bucket_rows)
        # Neither a bucket nor a piece is longer than 2**16, so a synapse's place in both fits a word.
        sources -= bucket * np.uint32(self._bucket_rows)
        sources |= np.repeat(np.arange(len(cols), dtype=np.uint32) << 16, counts)
        return group(bucket, len(self._rows) // self._bucket_rows + 1, sources)

    def _bucket(self, number: int) -> Ragged:
        starts, stops = self._starts[number], self._starts[number + 1]
        spans = zip(self._packed, starts.tolist(), stops.tolist(), strict=True)
        packed = np.concatenate([piece[start:stop] for piece, start, stop in spans])
        targets = np.repeat(self._first_columns, stops - starts)
        targets += packed >> 16
        packed &= 0xFFFF
        row_starts, targets = group(packed, self._bucket_rows, targets)
        return np.diff(row_starts), targets.view(np.int32)

    def __call__(self, rows: range) -> Ragged:
        """The counts and the sorted targets of some of the rows."""
        first, skipped = divmod(rows.start - self._rows.start, self._bucket_rows)
        last = first + max(skipped + len(rows) - 1, 0) // self._bucket_rows
        buckets = [self._bucket(number) for number in range(first, last + 1)]
        counts, targets = buckets[0] if first == last else map(np.concatenate, zip(*buckets, strict=True))
        start, stop = offsets(counts)[[skipped, skipped + len(rows)]]
        return counts[skipped : skipped + len(rows)].astype(np.int64), targets[start:stop]
