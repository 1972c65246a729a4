"""Cutting stored rows into runs that are small enough to work on at once."""

from __future__ import annotations

import numpy as np

from braincfg.kernels.dispatch import CHUNK_SYNAPSES


def row_runs(offsets: np.ndarray) -> list[range]:
    """Runs of rows with about a chunk of synapses each; at least one, which may be empty."""
    marks = np.searchsorted(offsets, np.arange(offsets[0] + CHUNK_SYNAPSES, offsets[-1], CHUNK_SYNAPSES))
    stops = np.unique(np.append(marks, len(offsets) - 1)).tolist()
    return [range(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]
