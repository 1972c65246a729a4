"""Products of a vector with a sparse matrix that is stored as rows of one width.

`indices` holds the columns and `data` the weights. `lengths` says how many slots of each row are in use, or is None
if all are.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from braincfg.kernels.settings import lenient

_EVENT_SYNAPSES = 2048  # delivered in one turn of the loop over spikes


@lenient
def in_use(lengths: Array, width: int) -> Array:
    """Which slots hold a synapse."""
    return jnp.arange(width) < lengths[..., None]


@lenient
def without_padding(values: Array, lengths: Array | None, width: int) -> Array:
    """`values` with zeros in the slots that hold no synapse."""
    return values if lengths is None else jnp.where(in_use(lengths, width), values, 0)


@lenient
def spoil(values: Array, lengths: Array | None, width: int) -> Array:
    """Turn all `values` into NaN if a row is longer than `width`, since traced code cannot raise.

    It multiplies by NaN, so that the gradients become NaN too.
    """
    if lengths is None:
        return values
    return values * jnp.where(jnp.any(lengths > width), jnp.nan, 1).astype(values.dtype)


def gather(data: Array, indices: Array, lengths: Array | None, vector: Array) -> Array:
    """For each row, the weighted sum of the entries of `vector` that it points at."""
    return without_padding(data * vector[indices], lengths, indices.shape[1]).sum(axis=1)


def scatter(size: int, data: Array, indices: Array, lengths: Array | None, vector: Array) -> Array:
    """Each row's entry of `vector`, weighted and added where the row points."""
    terms = without_padding(data * vector[:, None], lengths, indices.shape[1])
    return jnp.zeros(size, terms.dtype).at[indices].add(terms)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
@lenient
def scatter_events(size: int, data: Array, indices: Array, lengths: Array | None, spikes: Array) -> Array:
    """`scatter` for booleans. It reads only the rows that spike, a few at a time."""
    n_rows, width = indices.shape
    step = min(max(_EVENT_SYNAPSES // width, 1), n_rows)
    spikes_so_far = jnp.cumsum(spikes, dtype=jnp.int32)

    def deliver(turn: Array, total: Array) -> Array:
        ranks = turn * step + jnp.arange(step, dtype=jnp.int32)
        rows = jnp.minimum(jnp.searchsorted(spikes_so_far, ranks, side="right"), n_rows - 1)
        used = jnp.where(ranks < spikes_so_far[-1], width if lengths is None else lengths[rows], 0)
        terms = without_padding(data[rows] if data.ndim == 2 else data, used, width)
        # Fused into the scatter, the rows would be looked up again for every synapse.
        targets, terms = lax.optimization_barrier((indices[rows], terms))
        return total.at[targets].add(terms)

    return lax.fori_loop(0, (spikes_so_far[-1] + step - 1) // step, deliver, jnp.zeros(size, data.dtype))


@scatter_events.defjvp
@lenient
def _scatter_events_jvp(size: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    # JAX cannot transpose a loop of unknown length, so the tangent uses the ordinary scatter.
    return scatter_events(size, *primals), scatter(size, tangents[0], *primals[1:])


@lenient
@partial(jax.jit, static_argnames=("size", "along_rows"))
def product(
    data: Array, indices: Array, lengths: Array | None, operand: Array, *, size: int, along_rows: bool
) -> Array:
    """`scatter` if the last axis of `operand` runs along the rows, else `gather`. Other axes are a batch."""
    if not indices.size:
        empty = jnp.zeros((*operand.shape[:-1], size), jnp.result_type(data, operand))
        return spoil(empty, lengths, indices.shape[1])
    kernel: Callable[..., Array] = gather
    if along_rows:
        kernel = partial(scatter_events if operand.dtype == bool else scatter, size)
    for _ in range(operand.ndim - 1):
        kernel = jax.vmap(kernel, in_axes=(None, None, None, 0))
    if jax.sharding.get_abstract_mesh().explicit_axes:
        # JAX cannot tell how a gather or a scatter is split over explicit axes. XLA can, and a batch keeps its split.
        batch = tuple(jax.typeof(operand).sharding.spec)[: operand.ndim - 1]
        kernel = jax.sharding.auto_axes(kernel, out_sharding=jax.sharding.PartitionSpec(*batch))
    return spoil(kernel(data, indices, lengths, operand), lengths, indices.shape[1])
