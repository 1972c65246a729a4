"""One step of delivery on any device, and its gradient."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import sequential_vmap

from braincfg.kernels.delivery import loops, tiles
from braincfg.kernels.delivery.arrays import SPIKES_AT_ONCE, Due, Layout, Waiting, Wiring


def _on_this_device(on_cpu: Callable, elsewhere: Callable, *arguments: Any) -> Any:
    # An ordinary vmap of a loop of unknown length would copy all that the loop carries in each pass.
    return sequential_vmap(lambda *own: lax.platform_dependent(*own, cpu=on_cpu, default=elsewhere))(*arguments)


def _list_spikes(spikes: jax.Array, fired: jax.Array, row: jax.Array) -> tuple[jax.Array, jax.Array]:
    return _on_this_device(loops.list_spikes, tiles.list_spikes, spikes != 0, fired, row)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _arriving(layout: Layout, weights: jax.Array, spikes: jax.Array, wiring: Wiring, due: Due) -> jax.Array:
    on_cpu, elsewhere = functools.partial(loops.arriving, layout), functools.partial(tiles.arriving, layout)
    return _on_this_device(on_cpu, elsewhere, weights, spikes, wiring, due)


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
    change = jax.jvp(lambda *both: _through_all(layout, *both, wiring, due.rows), (weights, spikes), changes[:2])[1]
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
            total = _arriving(layout, weights, waiting.spikes, wiring, Due(rows, counts[rows], fired))
            return waiting._replace(fired=fired, counts=counts), total
        spikes = waiting.spikes[rows[0]]
    only_row = jnp.zeros(1, np.int32)
    fired, count = _list_spikes(spikes, jnp.zeros((1, len(spikes) + SPIKES_AT_ONCE), np.int32), only_row[0])
    return waiting, _arriving(layout, weights, spikes[None], wiring, Due(only_row, count[None], fired))
