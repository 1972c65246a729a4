"""The weights and delays of rows that were sampled on the device."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.tree_util import Partial

from braincfg.core.errors import InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law
from braincfg.core.types import Quantity
from braincfg.core.units import Values, is_traced
from braincfg.core.value_checks import check_delays, check_weights
from braincfg.init.evaluation import Kernel, table_kernel
from braincfg.init.values import ValueSource
from braincfg.kernels.static_products import in_use, spoil, without_padding
from braincfg.kernels.static_rows import repeat_numbers
from braincfg.kernels.variates import Synapses, real_dtype


class Slots(NamedTuple):
    """Sampled rows, and each slot's place in a list of values if that is not the result's order."""

    indices: jax.Array
    lengths: jax.Array | None
    order: jax.Array | None


def static_source(source: ValueSource, frame: Frame, law: Law, drawn_by: str) -> ValueSource:
    """`ValueSource.in_call`, which also refuses values that cannot be drawn with static shapes."""
    if source.initialiser is not None and source.initialiser.needs_distance:
        obstacle = "depends on distance"
    elif source.initialiser is not None and source.initialiser.needs_neurons:
        obstacle = "has a Formula, which is worked out on the host"
    elif source.initialiser is not None and source.needs_order:
        obstacle = "is drawn on the host, all at once"
    elif source.array is not None and hasattr(source.array.data, "tocsr"):
        obstacle = "is a scipy matrix"
    elif source.needs_order and not law.exact:
        obstacle = "lists one value a synapse, while their number varies with the seed"
    else:
        return source.in_call(frame, law, drawn_by)
    raise InvalidValueError(
        f"The {source.name} {obstacle}, so it has no static form. Use a constant, a dense matrix or a distribution "
        "of braincfg.init; or build outside jit, and pass in result.to_fixed_post_num(pad=True)."
    )


def _from_matrix(matrix: jax.Array, at: Synapses) -> jax.Array:
    return matrix[at.pre, at.post]


def _kernel(source: ValueSource, frame: Frame, law: Law) -> Kernel:
    if source.array is None:
        return source.initialiser.kernel(source.context(frame, law))  # type: ignore[union-attr]
    if source.needs_order:
        return table_kernel(source.array)
    return Kernel(Partial(_from_matrix, jnp.asarray(source.array.data, real_dtype())), source.array.unit)


def _shared(value: jax.Array, at: Synapses) -> jax.Array:
    return value


@partial(jax.jit, static_argnames=("by_target", "multapses", "needs_order"))
def _on_slots(draw: Partial, slots: Slots, *, by_target: bool, multapses: bool, needs_order: bool) -> jax.Array:
    indices, lengths, order = slots
    if not indices.size:
        return jnp.zeros(indices.shape, real_dtype())
    rows, width = jax.lax.broadcasted_iota(jnp.int32, indices.shape, 0), indices.shape[1]
    repeats = repeat_numbers(indices) if multapses else jnp.zeros_like(indices)
    if needs_order and by_target:
        order = jnp.argsort(jnp.argsort(indices.ravel(), stable=True)).reshape(indices.shape)
    elif needs_order and order is None:
        used = jnp.ones(indices.shape, bool) if lengths is None else in_use(lengths, width)
        order = jnp.cumsum(used.ravel()).reshape(indices.shape) - 1
    pre, post = (indices, rows) if by_target else (rows, indices)
    at = Synapses(pre, post, repeats.astype(jnp.uint32), order=order)
    # To round as the ordinary call does, XLA must draw on flat arrays, and neither fold constants nor fuse other work.
    draw, at = jax.lax.optimization_barrier((draw, jax.tree.map(jnp.ravel, at)))
    values = jax.lax.optimization_barrier(jnp.broadcast_to(draw(at), indices.size).astype(real_dtype()))
    return spoil(without_padding(values.reshape(indices.shape), lengths, width), lengths, width)


def slot_values(
    weight: ValueSource | None, delay: ValueSource | None, frame: Frame, law: Law, slots: Slots, by_target: bool
) -> tuple[Quantity, Quantity | None]:
    """The weights and the delays. A constant stays one number, but for a weight whose padding must be zero."""

    def on_slots(kernel: Kernel, needs_order: bool = False) -> Values:
        options = {"by_target": by_target, "multapses": law.multapses, "needs_order": needs_order}
        return Values(_on_slots(kernel.draw, slots, **options), kernel.unit)

    def drawn(source: ValueSource) -> Values:
        if source.is_table and source.array is not None:  # it has the layout of the slots, but for their padding
            table = jnp.asarray(source.array.data, real_dtype())
            return Values(jnp.pad(table, ((0, 0), (0, slots.indices.shape[1] - table.shape[1]))), source.array.unit)
        if source.constant is None:
            return on_slots(_kernel(source, frame, law), source.needs_order)
        return Values(jnp.asarray(source.constant.data, real_dtype()), source.constant.unit)

    weights = Values(jnp.ones((), real_dtype())) if weight is None else drawn(weight)
    if weights.is_constant and slots.lengths is not None:
        weights = on_slots(Kernel(Partial(_shared, weights.data), weights.unit))
    check_weights("weight", weights)
    delays = None if delay is None else check_delays("delay", drawn(delay))
    if delays is not None and is_traced(delays.data):
        delays = Values(jnp.where(delays.data < 0, jnp.nan, delays.data), delays.unit)
    return weights.quantity, delays and delays.quantity
