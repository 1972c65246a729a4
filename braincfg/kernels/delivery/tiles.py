"""Delivery on an accelerator: the runs are cut into tiles, and many tiles are added at once."""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from braincfg.kernels.delivery.arrays import GROUP, SPIKES_AT_ONCE, Due, Layout, Wiring

_RUNS_AT_ONCE = 512
_TILES_AT_ONCE = 64
_WIDEST_TILE = 128
_IN_BOUNDS = "promise_in_bounds"


def tile_for(mean_run: float, synapses: int) -> int:
    """A wider tile costs less for each synapse, and wastes more at the end of each run."""
    return min(int(np.clip(2 ** round(np.log2(max(mean_run, 1)) / 2 + 1.5), 4, _WIDEST_TILE)), max(synapses, 1))


def _slices(array: jax.Array, starts: jax.Array, width: int) -> jax.Array:
    numbers = lax.GatherDimensionNumbers(offset_dims=(1,), collapsed_slice_dims=(), start_index_map=(0,))
    return lax.gather(array, starts[:, None], numbers, (width,), mode=_IN_BOUNDS)


def _at(array: jax.Array, *index: jax.Array) -> jax.Array:
    return array.at[index].get(mode=_IN_BOUNDS, wrap_negative_indices=False)


def _locate(ends: jax.Array, counts: jax.Array, ranks: jax.Array) -> tuple[jax.Array, jax.Array]:
    """For groups with these `counts` and their running sum: the group of each of `ranks`, and its rank within it."""
    groups = jnp.searchsorted(ends[:-1], ranks, side="right", method="scan_unrolled").astype(np.int32)
    return groups, ranks - _at(ends - counts, groups)


def _rounds(count: jax.Array, at_once: int) -> jax.Array:
    return (count + at_once - 1) // at_once


def list_spikes(is_spike: jax.Array, fired: jax.Array, row: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Write the indices of the spikes into a row of `fired`, and count them. `jnp.nonzero` is far slower."""
    bits = jnp.pad(is_spike, (0, -len(is_spike) % GROUP)).reshape(-1, GROUP)
    words = (bits.astype(np.uint32) << jnp.arange(GROUP, dtype=np.uint32)).sum(axis=1, dtype=np.uint32)
    counts = lax.population_count(words).astype(np.int32)
    ends = jnp.cumsum(counts, dtype=np.int32)
    bits_up_to = np.array([(2 << bit) - 1 for bit in range(GROUP)], np.uint32)

    def write(number: jax.Array, fired: jax.Array) -> jax.Array:
        first = number * SPIKES_AT_ONCE
        word, rank = _locate(ends, counts, first + jnp.arange(SPIKES_AT_ONCE, dtype=np.int32))
        seen = lax.population_count(_at(words, word)[:, None] & bits_up_to).astype(np.int32)
        neurons = word * GROUP + (seen <= rank[:, None]).sum(axis=1, dtype=np.int32)
        return lax.dynamic_update_slice(fired, jnp.minimum(neurons, len(is_spike) - 1)[None], (row, first))

    return lax.fori_loop(np.int32(0), _rounds(ends[-1], SPIKES_AT_ONCE), write, fired), ends[-1]


def _add_runs(layout: Layout, wiring: Wiring, weights: jax.Array, total: jax.Array, *runs: jax.Array) -> jax.Array:
    """Add `runs`, each with a start, a stop, the height of its spike and the place of its batch in `total`."""
    starts, stops, heights, bases = runs
    width, last = layout.tile, len(wiring.targets) - layout.tile
    tiles = _rounds(stops - starts, width)
    ends = jnp.cumsum(tiles, dtype=np.int32)

    def add(number: jax.Array, total: jax.Array) -> jax.Array:
        run, tile = _locate(ends, tiles, number * _TILES_AT_ONCE + jnp.arange(_TILES_AT_ONCE, dtype=np.int32))
        start = _at(starts, run) + tile * width
        read = jnp.minimum(start, last)  # the last tile of all ends with the arrays, and so starts early
        places = read[:, None] + jnp.arange(width, dtype=np.int32)
        is_used = (places >= start[:, None]) & (places < _at(stops, run)[:, None])
        if wiring.owners is not None:
            own = _at(weights, _slices(wiring.owners, read, width).astype(np.int32))
        else:
            own = _slices(weights, read, width) if weights.ndim else weights
        targets = _slices(wiring.targets, read, width).astype(np.int32)
        if len(total) > layout.n_post:
            targets += _at(bases, run)[:, None]
        amounts = jnp.where(is_used, own * _at(heights, run)[:, None], 0)
        return total.at[targets.ravel()].add(amounts.ravel(), mode=_IN_BOUNDS, wrap_negative_indices=False)

    return lax.fori_loop(np.int32(0), _rounds(ends[-1], _TILES_AT_ONCE), add, total)


def arriving(layout: Layout, weights: jax.Array, spikes: jax.Array, wiring: Wiring, due: Due) -> jax.Array:
    """Each target's input from the spikes that are `due`."""
    rows, counts, fired = due
    ends = jnp.cumsum(counts, dtype=np.int32)
    at_once = _RUNS_AT_ONCE if layout.span > 1 else SPIKES_AT_ONCE

    def add(number: jax.Array, total: jax.Array) -> jax.Array:
        ranks = number * at_once + jnp.arange(at_once, dtype=np.int32)
        age, rank = _locate(ends, counts, jnp.minimum(ranks, ends[-1] - 1))
        row = _at(rows, age)
        neuron = _at(fired, row, rank)
        trial, source = lax.div(neuron, np.int32(layout.n_pre)), lax.rem(neuron, np.int32(layout.n_pre))
        starts, stops = _slices(wiring.starts, source * layout.span + age, 2).T
        stops = jnp.where(ranks < ends[-1], stops, starts)
        return _add_runs(layout, wiring, weights, total, starts, stops, _at(spikes, row, neuron), trial * layout.n_post)

    total = jnp.zeros(spikes.shape[1] // layout.n_pre * layout.n_post, spikes.dtype)
    return lax.fori_loop(np.int32(0), _rounds(ends[-1], at_once), add, total)
