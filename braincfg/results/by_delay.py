"""Projections joined and sorted by (source, delay), which is the order that delivers spikes fastest."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from braincfg.core.block import Block
from braincfg.core.column import Column, capacity_for
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.memory import check_memory
from braincfg.core.types import QuantityLike
from braincfg.core.units import Values
from braincfg.kernels import delivery, ragged
from braincfg.kernels.variates import real_dtype
from braincfg.results.bands import Band, SharedUnit, Submatrix, map_bands, receptor_of, samples_of
from braincfg.results.delay_steps import in_steps
from braincfg.results.receptors import INHIBITORY, MIXED

SPLIT = (
    "Split the network into several modules and add their outputs: to_brainstate(dt, projections=[names]) takes some "
    "projections, and a rule called with rows=range(a, b) builds some sources."
)
_EACH_ALONE = "Make a module for each kind, with to_brainstate(dt, projections=[names])."


class ByDelay(NamedTuple):
    """The arrays of `delivery.Wiring` on the host, with their layout, weights and receptor."""

    layout: delivery.Layout
    starts: np.ndarray
    targets: np.ndarray
    owners: np.ndarray | None
    weights: Values
    receptor: str | None


class _Runs(NamedTuple):
    """The numbers of synapses of some sources, with a column for each delay from `shortest` on."""

    rows: range
    shortest: int
    counts: np.ndarray


def check_indices(count: float, what: str, remedy: str = SPLIT) -> None:
    if count >= 2**31 - 2**16:  # delivery counts a little past the end of an array
        raise TooLargeError(f"There are {count:,.0f} {what}, too many for a module's 32-bit indices. {remedy}")


def _check_span(n_pre: int, span: int) -> None:
    what = f"pairs of a source and a delay ({n_pre:,} sources, and delays spread over {span:,} steps)"
    remedy = f"Check the units of the delays and of dt. {SPLIT}"
    check_indices(n_pre * span, what, remedy)
    check_memory(16 * n_pre * span, f"The {what}", remedy)


def by_delay(shape: tuple[int, int], parts: Mapping[str, Submatrix], dt: QuantityLike) -> ByDelay:
    """Check that the synapses fit, and then write each band straight to its place."""
    expected = sum(part.synapses or 0 for part in parts.values())
    check_indices(max(shape), "neurons")
    check_indices(expected, "synapses")
    samples = samples_of(parts)
    weights = SharedUnit("weights", samples, _EACH_ALONE)
    for sample in samples.values():
        _steps(sample, dt)
    target_type = np.dtype(np.uint16 if shape[1] <= 1 << 16 else np.int32)
    numbers = {name: number for number, name in enumerate(parts)}
    value_type = real_dtype() if weights.constants is None else np.min_scalar_type(len(parts))
    width = target_type.itemsize + (0 if weights.is_constant else value_type.itemsize)
    check_memory(expected * width + 4 * shape[0], f"A module of {expected:,.0f} synapses", SPLIT)
    receptor = _receptor(parts)

    def in_order(band: Band) -> tuple[_Runs, list[np.ndarray]]:
        runs, order = _sorted_by_delay(band, dt, shape[0])
        arrays = [band.targets(target_type)]
        if not weights.is_constant:
            arrays.append(band.joined(weights.of if weights.constants is None else lambda n, _: numbers[n], value_type))
        return runs, [array[order] for array in arrays]

    targets, values = (Column(capacity_for(expected, is_estimated=True), SPLIT) for _ in range(2))
    targets.append(Values(np.empty(0, target_type)))
    values.append(None if weights.is_constant else Values(np.empty(0, value_type)))
    all_runs = []
    for runs, pieces in map_bands(in_order, parts):
        check_indices(len(targets.data()) + len(pieces[0]), "or more synapses")
        for column, piece in zip((targets, values), pieces, strict=False):
            column.append(Values(piece))
        all_runs += [runs] if len(pieces[0]) else []
    layout, starts = _table(shape, all_runs)
    if weights.constants is None:
        owners, data = None, values.data()
    else:
        owners, data = (None, weights.constants[0]) if weights.is_constant else (values.data(), weights.constants)
    return ByDelay(layout, starts, targets.data(), owners, Values(data, weights.unit).astype(real_dtype()), receptor)


def _receptor(parts: Mapping[str, Submatrix]) -> str | None:
    receptor = receptor_of(parts)
    if receptor == MIXED:
        name = next(name for name, part in parts.items() if part.receptor in (INHIBITORY, MIXED))
        raise InvalidValueError(
            f"Inhibitory synapses with positive weights, such as those of {name!r}, cannot be added to others, "
            f"since they would excite. {_EACH_ALONE}"
        )
    return receptor


def _steps(block: Block, dt: QuantityLike) -> np.ndarray:
    delays = block.delays
    if delays is None or (delays.is_constant and not delays.data):  # a bare 0 fits any dt
        return np.zeros((), np.int32)
    return in_steps(delays, dt)


def _sorted_by_delay(band: Band, dt: QuantityLike, n_pre: int) -> tuple[_Runs, np.ndarray | slice]:
    steps = {name: _steps(block, dt) for name, block in band.blocks.items()}
    used = [steps[name] for name, block in band.blocks.items() if len(block)] or [np.zeros((), np.int32)]
    shortest = min(int(each.min()) for each in used)
    span = max(int(each.max()) for each in used) - shortest + 1
    if span == 1 and len(band.blocks) == 1:
        return _Runs(band.rows, shortest, next(iter(band.blocks.values())).counts[:, None]), slice(None)
    _check_span(n_pre, span)
    bound = len(band.rows) * span
    key_type = np.uint16 if bound <= 1 << 16 else np.int32
    keys = band.sources(key_type, span) + band.joined(lambda name, _: steps[name] - shortest, key_type)
    counts = np.bincount(keys, minlength=bound).astype(np.int32).reshape(-1, span)
    return _Runs(band.rows, shortest, counts), ragged.stable_order(keys, bound)


def _table(shape: tuple[int, int], all_runs: list[_Runs]) -> tuple[delivery.Layout, np.ndarray]:
    """The layout, and where each run starts."""
    shortest = min((runs.shortest for runs in all_runs), default=0)
    span = max((runs.shortest + runs.counts.shape[1] for runs in all_runs), default=1) - shortest
    _check_span(shape[0], span)
    starts = np.zeros(shape[0] * span + 1, np.int32)
    counts = starts[1:].reshape(shape[0], span)
    for rows, first, own in all_runs:
        counts[rows.start : rows.stop, first - shortest : first - shortest + own.shape[1]] = own
    n_runs = np.count_nonzero(counts)
    np.cumsum(starts, out=starts)
    tile = delivery.tile_for(starts[-1] / max(n_runs, 1), int(starts[-1]))
    return delivery.Layout(*shape, shortest, span, tile), starts
