"""The samplers of `subsets` and `bernoulli` with static shapes: the same bits, wholly on the device.

`rows` is an int32 vector of row numbers, and `skipped` the column that each must leave out, or `n_cols` for none.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from braincfg.kernels.bernoulli import SMALLEST_PROB, gap, geometric, poisson_thresholds
from braincfg.kernels.keys import Key, below, sequence_words, words


@partial(jax.jit, static_argnames=("offset", "n_cols"))
def own_columns(rows: jax.Array, offset: int | None, n_cols: int) -> jax.Array:
    """Column ``row + offset`` of each row, or `n_cols` where there is none."""
    if offset is None:
        return jnp.full_like(rows, n_cols)
    own = rows + np.int32(offset)  # a sum that wraps is negative
    return jnp.where((own >= 0) & (own < n_cols), own, np.int32(n_cols))


def _urn(key: Key, rows: jax.Array, candidates: jax.Array, values: jax.Array, draws: int) -> jax.Array:
    """Draw each row's unsorted multiset below `values` from the Pólya urn that the module `subsets` describes.

    A row's multiset is in its first ``candidates - values + 1`` entries.
    """
    slots, candidates, values = jnp.arange(draws, dtype=jnp.int32), candidates[:, None], values[:, None]
    drawn = below(sequence_words(key, rows[:, None], slots), candidates - slots).astype(jnp.int32)

    def follow_copies(drawn: jax.Array) -> jax.Array:
        originals = jnp.minimum(candidates - drawn, draws - 1)
        copied = jnp.take_along_axis(drawn, originals, axis=1, mode="promise_in_bounds")
        return jnp.where(drawn >= values, copied, drawn)

    return lax.while_loop(lambda drawn: jnp.any(drawn >= values), follow_copies, drawn) if draws else drawn


def _complement(key: Key, rows: jax.Array, count: int, candidates: jax.Array, most: int) -> jax.Array:
    """The `count` candidates that the urn does not draw. No row has more than `most` candidates."""
    left_out = _urn(key, rows, candidates, jnp.full_like(rows, count + 1), most - count)
    left_out = jnp.where(jnp.arange(most - count) < (candidates - count)[:, None], left_out, count)
    # A draw of v leaves out a candidate just before the v-th that stays, so counting replaces the sort.
    before = jax.vmap(lambda row: jnp.zeros(count, jnp.int32).at[row].add(1, mode="drop"))(left_out)
    return jnp.cumsum(before, axis=1, dtype=jnp.int32) + jnp.arange(count, dtype=jnp.int32)


@partial(jax.jit, static_argnames=("n_cols", "count", "replace", "dense"))
def fixed_rows(
    key: Key, rows: jax.Array, skipped: jax.Array, n_cols: int, count: int, *, replace: bool, dense: bool
) -> jax.Array:
    """`count` sorted uniform columns for each row."""
    if not count or not len(rows):
        return jnp.zeros((len(rows), count), jnp.int32)
    slots, candidates = jnp.arange(count, dtype=jnp.int32), n_cols - (skipped < n_cols).astype(jnp.int32)
    if replace:
        drawn = below(sequence_words(key, rows[:, None], slots), candidates[:, None]).astype(jnp.int32)
        drawn = lax.sort(drawn, is_stable=False)
    elif dense:
        drawn = _complement(key, rows, count, candidates, n_cols)
    else:
        drawn = lax.sort(_urn(key, rows, candidates, candidates - count + 1, count), is_stable=False) + slots
    return drawn + (drawn >= skipped[:, None])


@partial(jax.jit, static_argnames=("count", "size"))
def subset_mask(key: Key, count: int, size: int) -> jax.Array:
    """Which of ``range(size)`` are in ``subsets.subset(key, count, size)``."""
    row = jnp.zeros(1, jnp.int32)
    chosen = fixed_rows(key, row, row + size, size, count, replace=False, dense=2 * count > size)
    return jnp.zeros(size, bool).at[chosen[0]].set(True)


def _compact(columns: jax.Array, places: jax.Array, width: int) -> jax.Array:
    """Scatter each row's `columns` to their `places` in a row of `width` zeros. Places out of range are dropped."""
    return jax.vmap(lambda row, at: jnp.zeros(width, jnp.int32).at[at].set(row, mode="drop"))(columns, places)


def repeat_numbers(columns: jax.Array) -> jax.Array:
    """For sorted rows, how many equal columns stand before each one."""
    slots = jnp.arange(columns.shape[1], dtype=jnp.int32)
    run_starts = jnp.where(columns != jnp.roll(columns, 1, axis=1), slots, 0)
    return slots - lax.cummax(run_starts, axis=1)


class _Walk(NamedTuple):
    """The state of each row in the scan of `bernoulli_rows`. All fields are ``uint32``."""

    column: jax.Array  # the first column that has not been tried
    tile: jax.Array
    draw: jax.Array  # gaps drawn in this tile
    owed: jax.Array  # repeats of the last pair that are still to be written
    length: jax.Array  # synapses so far


@partial(jax.jit, static_argnames=("prob", "n_cols", "width", "poisson_mean"))
def bernoulli_rows(
    key: Key,
    prob: float,
    rows: jax.Array,
    skipped: jax.Array,
    n_cols: int,
    width: int,
    poisson_key: Key,
    poisson_mean: float | None,
) -> tuple[jax.Array, jax.Array]:
    """Return the first `width` successes of each row, and lengths that exceed `width` only for rows that overflow.

    All rows advance together, by one gap a step. Only the end of a tile and the skipped column use a step without
    giving a synapse, so the number of steps is bounded. With a `poisson_mean`, each success is repeated a Poisson
    number of times, conditioned on at least one.
    """
    if prob < SMALLEST_PROB or not len(rows) or not n_cols:
        return jnp.zeros((len(rows), width), jnp.int32), jnp.zeros_like(rows)
    law = geometric(prob) if prob < 1 else None
    tile_width = np.uint32(n_cols) if law is None else law.tile
    n_tiles, last = -(-n_cols // int(tile_width)), np.uint32(n_cols)

    def step(walk: _Walk, _: None) -> tuple[_Walk, tuple[jax.Array, jax.Array]]:
        room = jnp.minimum((walk.tile + 1) * tile_width, last) - walk.column
        misses = jnp.zeros_like(room) if law is None else gap(sequence_words(key, rows, walk.draw, walk.tile), law)
        # Without the barrier XLA draws the gap again for each of its uses.
        misses = lax.optimization_barrier(jnp.minimum(misses, room))
        repeats = walk.owed > 0
        hits, leaves = ~repeats & (misses < room), ~repeats & (misses == room)
        column = jnp.where(repeats, walk.column - 1, walk.column + misses)
        is_new = hits & (column != skipped.astype(jnp.uint32))
        owed = walk.owed - repeats
        if poisson_mean is not None:
            word = words(poisson_key, rows, column)[0]
            least, thresholds = poisson_thresholds(poisson_mean)
            more = np.uint32(least - 1) + jnp.sum(word[:, None] < thresholds[None, :], axis=1, dtype=jnp.uint32)
            owed = jnp.where(is_new, more, owed)
        is_synapse = is_new | repeats
        tile = jnp.minimum(walk.tile + leaves, np.uint32(n_tiles - 1))
        draw = jnp.where(leaves, 0, walk.draw + hits)
        after = _Walk(column + ~leaves, tile, draw, owed, walk.length + is_synapse)
        return after, (column.astype(jnp.int32), jnp.where(is_synapse, walk.length.astype(jnp.int32), width))

    start = _Walk(*[jnp.zeros_like(rows, jnp.uint32)] * len(_Walk._fields))
    end, (columns, places) = lax.scan(step, start, length=width + n_tiles + 1)
    return _compact(columns.T, places.T, width), end.length.astype(jnp.int32)
