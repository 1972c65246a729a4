"""Delivering spikes through synapses with delays, at a cost that follows the number of events.

A spike waits at its source. A source's synapses are sorted by delay, so those that a spike of a given age reaches now
are one run of the arrays. Each step adds the runs of all waiting spikes into one array with an entry for each target,
which stays in the processor's cache. A buffer of future input, with a row for each delay, would not.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

_WORD = 32  # neurons whose spikes are the bits of one integer
_SPIKES_AT_ONCE = 64
_RUNS_AT_ONCE = 512
_TILES_AT_ONCE = 64
_WIDEST_TILE = 128
_IN_BOUNDS = "promise_in_bounds"


class Layout(NamedTuple):
    """The sizes that a compiled step depends on. The delays are the `span` whole numbers from `shortest` on."""

    n_pre: int
    n_post: int
    shortest: int
    span: int
    tile: int  # how many synapses of a run are read together

    @property
    def longest(self) -> int:
        return self.shortest + self.span - 1


class Wiring(NamedTuple):
    """The synapses, sorted by (source, delay).

    Attributes:
        starts: Where the run ``source * span + delay - shortest`` starts, and where the last one ends.
        targets: Each synapse's target.
        owners: Each synapse's index in the weights. None if there is one weight for all, or one for each synapse.
    """

    starts: jax.Array
    targets: jax.Array
    owners: jax.Array | None


class Waiting(NamedTuple):
    """The spikes on their way. Row `newest` has this step's, and the rows before it, in a ring, the older ones.

    Attributes:
        spikes: The spikes as they were given, with the neurons of a batch end to end.
        fired: The indices of each row's spikes, at the start of the row. None if there is only one delay.
        counts: How many those are.
    """

    newest: jax.Array
    spikes: jax.Array
    fired: jax.Array | None
    counts: jax.Array | None


def tile_for(mean_run: float, synapses: int) -> int:
    """A wider tile costs less for each synapse, and wastes more at the end of each run."""
    return min(int(np.clip(2 ** round(np.log2(max(mean_run, 1)) / 2 + 1.5), 4, _WIDEST_TILE)), max(synapses, 1))


def nothing_waiting(layout: Layout, batch: int, dtype: np.dtype) -> Waiting:
    rows, neurons = layout.longest + 1, batch * layout.n_pre
    newest, spikes = jnp.zeros((), np.int32), jnp.zeros((rows, neurons), dtype)
    if layout.span == 1:
        return Waiting(newest, spikes, None, None)
    return Waiting(newest, spikes, jnp.zeros((rows, neurons + _SPIKES_AT_ONCE), np.int32), jnp.zeros(rows, np.int32))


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


def _list_spikes(spikes: jax.Array, fired: jax.Array, row: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Write the indices of the spikes into a row of `fired`, and count them. `jnp.nonzero` is far slower."""
    is_spike = jnp.pad(spikes != 0, (0, -len(spikes) % _WORD)).reshape(-1, _WORD)
    words = (is_spike.astype(np.uint32) << jnp.arange(_WORD, dtype=np.uint32)).sum(axis=1, dtype=np.uint32)
    counts = lax.population_count(words).astype(np.int32)
    ends = jnp.cumsum(counts, dtype=np.int32)
    bits_up_to = np.array([(2 << bit) - 1 for bit in range(_WORD)], np.uint32)

    def write(number: jax.Array, fired: jax.Array) -> jax.Array:
        first = number * _SPIKES_AT_ONCE
        word, rank = _locate(ends, counts, first + jnp.arange(_SPIKES_AT_ONCE, dtype=np.int32))
        seen = lax.population_count(_at(words, word)[:, None] & bits_up_to).astype(np.int32)
        neurons = word * _WORD + (seen <= rank[:, None]).sum(axis=1, dtype=np.int32)
        return lax.dynamic_update_slice(fired, jnp.minimum(neurons, len(spikes) - 1)[None], (row, first))

    return lax.fori_loop(np.int32(0), _rounds(ends[-1], _SPIKES_AT_ONCE), write, fired), ends[-1]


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


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _arriving(layout: Layout, weights: jax.Array, spikes: jax.Array, wiring: Wiring, due: tuple) -> jax.Array:
    """The input now. `due` has, for each delay, its row of `spikes` and its number of spikes, and then their lists."""
    rows, counts, fired = due
    ends = jnp.cumsum(counts, dtype=np.int32)
    at_once = _RUNS_AT_ONCE if layout.span > 1 else _SPIKES_AT_ONCE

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


@functools.partial(jax.checkpoint, static_argnums=(0,))
def _through_all(layout: Layout, weights: jax.Array, spikes: jax.Array, wiring: Wiring, rows: jax.Array) -> jax.Array:
    """The same as `_arriving`, from every synapse, since a neuron that is silent has a gradient too."""
    runs = jnp.repeat(
        jnp.arange(len(wiring.starts) - 1), jnp.diff(wiring.starts), total_repeat_length=len(wiring.targets)
    )
    heights = spikes.reshape(len(spikes), -1, layout.n_pre)[rows[runs % layout.span], :, runs // layout.span]
    own = weights if wiring.owners is None else weights[wiring.owners.astype(np.int32)]
    return jax.ops.segment_sum(heights * own[..., None], wiring.targets.astype(np.int32), layout.n_post).T.ravel()


@_arriving.defjvp
def _arriving_jvp(layout: Layout, given: tuple, changes: tuple) -> tuple[jax.Array, jax.Array]:
    weights, spikes, wiring, due = given
    change = jax.jvp(lambda *both: _through_all(layout, *both, wiring, due[0]), (weights, spikes), changes[:2])[1]
    return _arriving(layout, *given), change


@functools.partial(jax.jit, static_argnums=0)
def step(
    layout: Layout, wiring: Wiring, weights: jax.Array, waiting: Waiting | None, spikes: jax.Array
) -> tuple[Waiting | None, jax.Array]:
    """Take this step's `spikes`, with a batch end to end. Return what waits after it, and what arrives in it."""
    if not len(wiring.targets) or not len(spikes):
        return waiting, jnp.zeros(len(spikes) // max(layout.n_pre, 1) * layout.n_post, spikes.dtype)
    if waiting is not None:
        newest = (waiting.newest + 1) % (layout.longest + 1)
        rows = (newest - layout.shortest - jnp.arange(layout.span, dtype=np.int32)) % (layout.longest + 1)
        waiting = waiting._replace(newest=newest, spikes=waiting.spikes.at[newest].set(spikes))
        if waiting.fired is not None and waiting.counts is not None:
            fired, count = _list_spikes(spikes, waiting.fired, newest)
            counts = waiting.counts.at[newest].set(count)
            total = _arriving(layout, weights, waiting.spikes, wiring, (rows, counts[rows], fired))
            return waiting._replace(fired=fired, counts=counts), total
        spikes = waiting.spikes[rows[0]]
    only_row = jnp.zeros(1, np.int32)
    fired, count = _list_spikes(spikes, jnp.zeros((1, len(spikes) + _SPIKES_AT_ONCE), np.int32), only_row[0])
    return waiting, _arriving(layout, weights, spikes[None], wiring, (only_row, count[None], fired))
