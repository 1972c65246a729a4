"""Cutting stored rows into runs that are small enough to work on at once."""

from __future__ import annotations

import numpy as np

from braincfg.kernels.ragged import batches

_RUN_SYNAPSES = 1 << 20


def row_runs(offsets: np.ndarray, longer: int = 0) -> list[range]:
    """Runs of rows with about a million synapses each, or `longer` if more; at least one, which may be empty."""
    return [range(run.start, run.stop) for run in batches(offsets, max(_RUN_SYNAPSES, longer))] or [range(0)]
