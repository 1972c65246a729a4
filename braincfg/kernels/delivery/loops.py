"""Delivery on a processor: loops over single spikes and synapses.

XLA compiles a loop that touches little memory in each pass into one function. A loop over tiles would be a call for
each operation, and each call would be shared out among threads, which costs several times the work.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from braincfg.kernels.delivery.arrays import GROUP, Due, Layout, Wiring

_SYNAPSES_IN_A_PASS = 4  # a third faster than one; many more would touch too much memory for one function
_ZERO = np.int32(0)


def _get(array: jax.Array, *index: jax.Array) -> jax.Array:
    return lax.dynamic_slice(array, index, (1,) * len(index), allow_negative_indices=False).reshape(())


def _put(array: jax.Array, value: jax.Array, *index: jax.Array) -> jax.Array:
    return lax.dynamic_update_slice(array, value.reshape((1,) * len(index)), index, allow_negative_indices=False)


def list_spikes(is_spike: jax.Array, fired: jax.Array, row: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Write the indices of the spikes into a row of `fired`, and count them."""
    # Without the barrier, XLA would work out the spikes from the neurons' states anew at each use.
    groups = lax.optimization_barrier(jnp.pad(is_spike, (0, -len(is_spike) % GROUP))).reshape(-1, GROUP)
    has_spike = groups.any(axis=1)

    def list_group(group: jax.Array, listed: tuple) -> tuple:
        def list_neuron(member: jax.Array, listed: tuple) -> tuple:
            fired, count = listed
            return _put(fired, group * GROUP + member, row, count), count + _get(groups, group, member).astype(np.int32)

        return lax.fori_loop(_ZERO, _get(has_spike, group).astype(np.int32) * GROUP, list_neuron, listed)

    return lax.fori_loop(_ZERO, jnp.int32(len(groups)), list_group, (fired, _ZERO))


def arriving(layout: Layout, weights: jax.Array, spikes: jax.Array, wiring: Wiring, due: Due) -> jax.Array:
    """Each target's input from the spikes that are `due`."""
    batch = spikes.shape[1] // layout.n_pre

    def weight_of(synapse: jax.Array) -> jax.Array:
        if wiring.owners is not None:
            return _get(weights, _get(wiring.owners, synapse).astype(np.int32))
        return _get(weights, synapse) if weights.ndim else weights

    def add_spike(age: jax.Array, rank: jax.Array, total: jax.Array) -> jax.Array:
        row = _get(due.rows, age)
        neuron = _get(due.fired, row, rank)
        height = _get(spikes, row, neuron)
        trial, source = divmod(neuron, layout.n_pre) if batch > 1 else (_ZERO, neuron)
        run, first_target = source * layout.span + age, trial * layout.n_post
        start, stop = _get(wiring.starts, run), _get(wiring.starts, run + 1)

        def add_synapse(synapse: jax.Array, total: jax.Array) -> jax.Array:
            target = _get(wiring.targets, synapse).astype(np.int32) + first_target
            return _put(total, _get(total, target) + height * weight_of(synapse), target)

        def add_several(state: tuple) -> tuple:
            first, total = state
            for offset in range(_SYNAPSES_IN_A_PASS):
                total = add_synapse(first + offset, total)
            return first + _SYNAPSES_IN_A_PASS, total

        rest, total = lax.while_loop(lambda state: state[0] + _SYNAPSES_IN_A_PASS <= stop, add_several, (start, total))
        return lax.fori_loop(rest, stop, add_synapse, total)

    def add_age(age: jax.Array, total: jax.Array) -> jax.Array:
        return lax.fori_loop(_ZERO, _get(due.counts, age), lambda rank, total: add_spike(age, rank, total), total)

    return lax.fori_loop(_ZERO, jnp.int32(layout.span), add_age, jnp.zeros(batch * layout.n_post, spikes.dtype))
