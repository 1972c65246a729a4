"""Merging the synapses of a repeated pair into one."""

from __future__ import annotations

import numpy as np

from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError
from braincfg.core.units import Values
from braincfg.kernels.ragged import repeat_numbers

DELAY_MERGES = ("mean", "min", "max", "first")
WEIGHT_MERGES = ("sum", *DELAY_MERGES, "count")


def merged(block: Block, weights_by: str, delays_by: str | None, name: str) -> Block:
    """Merge each pair's synapses into one. Without `delays_by`, the delays of a pair must agree."""
    is_first = repeat_numbers(block.counts, block.targets) == 0
    starts = np.flatnonzero(is_first)
    weights, delays = block.weights, block.delays
    if weights_by == "count":
        weights, weights_by = Values(np.ones(len(block))), "sum"
    if delays is not None and delays_by is None and np.diff(delays.data)[~is_first[1:]].any():
        raise InvalidValueError(
            f"{name} gives a repeated pair different delays. Say how to merge them with merge_delays="
            f"{' or '.join(map(repr, DELAY_MERGES))}."
        )
    return block.select(is_first).replace(
        weights=weights and _reduced(weights, starts, weights_by),
        delays=delays and _reduced(delays, starts, delays_by or "first"),
        order=None,
    )


def _reduced(values: Values, starts: np.ndarray, how: str) -> Values:
    if how == "first" or not len(starts):
        return values.take(starts)
    data = {"min": np.minimum, "max": np.maximum}.get(how, np.add).reduceat(values.data, starts)
    return Values(data / np.diff(starts, append=len(values.data)) if how == "mean" else data, values.unit)
