"""Several projections as one matrix between all neurons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from braincfg.core import checks
from braincfg.core.column import fill
from braincfg.core.memory import check_memory
from braincfg.core.units import Values
from braincfg.kernels import ragged
from braincfg.kernels.variates import real_dtype
from braincfg.results.bands import MISSING, Band, SharedUnit, Submatrix, map_bands, samples_of
from braincfg.results.result import ConnectionResult


def global_result(
    size: int, parts: Mapping[str, Submatrix], roles: Sequence[str] | None = None, remedy: str = "", **fields: Any
) -> ConnectionResult:
    """Join projections into one result between all neurons, in one pass over their synapses.

    Args:
        size: The number of all neurons.
        parts: The projections by name.
        roles: Which of ``"weights"`` and ``"delays"`` the result gets; by default those that any part has.
        remedy: The last sentence of the error if the parts have no common unit, or do not fit in memory.
        **fields: The result's ``metadata``, ``seed`` and attributes.
    """
    checks.size("The whole network", size)
    total = int(sum(part.synapses or 0 for part in parts.values()))
    samples = samples_of(parts)
    if roles is None:
        roles = [role for role in MISSING if any(getattr(block, role) for block in samples.values())]
    units = {role: SharedUnit(role, samples, remedy) for role in roles}
    varying = {role: each for role, each in units.items() if not each.is_constant}
    needed = total * (4 + real_dtype().itemsize * len(varying)) + 24 * size
    check_memory(needed, f"One matrix of {total:,} synapses", remedy)

    def in_order(band: Band) -> tuple[range, np.ndarray, list[np.ndarray]]:
        counts, targets = np.sum([block.counts for block in band.blocks.values()], axis=0), band.targets(np.int32)
        order = _by_pair(band, counts, targets)
        arrays = [targets, *(band.joined(each.of, each.dtype) for each in varying.values())]
        return band.rows, counts, [array[order] for array in arrays]

    counts, filled = np.zeros(size, np.int64), 0
    targets, arrays = np.empty(total, np.int32), {role: np.empty(total, each.dtype) for role, each in varying.items()}
    for rows, own_counts, pieces in map_bands(in_order, parts):
        counts[rows.start : rows.stop] = own_counts
        for array, piece in zip((targets, *arrays.values()), pieces, strict=True):
            fill(array[filled : filled + len(piece)], piece)
        filled += len(pieces[0])
    values: dict[str, Any] = {
        role: Values(arrays[role] if role in arrays else each.of(*next(iter(samples.items()))), each.unit)
        for role, each in units.items()
    }
    return ConnectionResult.from_csr(ragged.offsets(counts), targets, size, size, **values, **fields)


def _by_pair(band: Band, counts: np.ndarray, targets: np.ndarray) -> np.ndarray | slice:
    """The order that sorts a band by (source, target). Sorting by source is enough unless projections overlap."""
    if len(band.blocks) == 1 or not len(targets):
        return slice(None)
    lengths = np.stack([block.counts for block in band.blocks.values()])
    starts = ragged.offsets(lengths.ravel())[:-1].reshape(lengths.shape)
    order = ragged.runs(starts.T.ravel(), lengths.T.ravel())
    ordered = targets[order]
    if np.isin(np.flatnonzero(ordered[1:] < ordered[:-1]) + 1, ragged.offsets(counts)).all():
        return order
    bound = int(targets.max()) + 1
    return ragged.stable_order(band.sources(np.int64, bound) + targets, len(counts) * bound)
