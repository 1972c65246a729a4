"""Reading one projection from the parts that its shards hold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from braincfg.conn.engine.samplers import interleaved
from braincfg.core.block import Block
from braincfg.core.row_runs import row_runs
from braincfg.kernels.dispatch import CHUNK_SYNAPSES, chunks
from braincfg.store.manifest import Part

_LEAST_READ = 1 << 13  # entries to read from each part at once, so that opening its files costs little beside that


def in_order(parts: Sequence[Part]) -> list[Part]:
    """The parts, sorted by their windows and without those that hold nothing. One is always kept."""
    parts = sorted(parts, key=lambda part: (part.rows.start, part.rows.stop, part.cols.start))
    return [part for part in parts if part.rows and (part.cols or not part.shape[1])] or parts[:1]


def cover_once(parts: Sequence[Part], shape: tuple[int, int]) -> bool:
    """Whether the parts, which are `in_order`, are a projection cut either between sources or between targets."""

    def is_cut(spans: list[range], size: int) -> bool:
        return [0, *(span.stop for span in spans)] == [*(span.start for span in spans), size]

    rows, cols = [part.rows for part in parts], [part.cols for part in parts]
    by_source = is_cut(rows, shape[0]) and all(len(span) == shape[1] for span in cols)
    by_target = is_cut(cols, shape[1]) and all(len(span) == shape[0] for span in rows)
    return by_source or by_target or not shape[0]


def share_rows(parts: Sequence[Part]) -> bool:
    """Whether there are several parts, and each has some of the targets of every source."""
    return len(parts) > 1 and parts[0].rows == parts[1].rows


def blocks_in(parts: Sequence[Part], rows: range) -> Iterator[Block]:
    """The synapses of the sources `rows`, in at least one block. Only those are read, and nothing stays mapped."""
    if not rows:
        yield parts[0].block(rows, np.zeros(1, np.int64))
    elif share_rows(parts):
        yield from _side_by_side(parts, rows)
    else:
        for part in parts:
            if own := range(max(rows.start, part.rows.start), min(rows.stop, part.rows.stop)):
                yield from _side_by_side([part], own)


def _side_by_side(parts: Sequence[Part], rows: range) -> Iterator[Block]:
    for band in chunks(rows, max(CHUNK_SYNAPSES // len(parts), _LEAST_READ)):
        offsets = np.stack([part.offsets_of(band) for part in parts])
        for run in row_runs(offsets.sum(axis=0), _LEAST_READ * (len(parts) - 1)):
            each = zip(parts, offsets[:, run.start : run.stop + 1], strict=True)
            yield interleaved([part.block(band[run.start : run.stop], own) for part, own in each])
