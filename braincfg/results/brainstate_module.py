"""The brainstate module that delivers spikes. This file imports brainstate, so it is imported on first use."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, UnitError
from braincfg.core.extras import require
from braincfg.core.memory import check_memory
from braincfg.core.types import ArrayLike, Quantity, QuantityLike
from braincfg.core.units import Values, are_alike, as_values, format_quantity, format_unit, is_traced
from braincfg.kernels import delivery
from braincfg.kernels.settings import lenient
from braincfg.results.bands import Submatrix
from braincfg.results.by_delay import SPLIT, by_delay, check_indices
from braincfg.results.delay_steps import time_step

if TYPE_CHECKING:
    import brainstate
else:
    brainstate = require("brainstate", extra="brainstate")


class Delivery(brainstate.nn.Module):
    """Synapses that take this step's spikes and return what arrives now. `to_brainstate` makes one.

    Attributes:
        weight: A `brainstate.ParamState` with the weights and their unit: one number if all are equal, one for each
            projection if each has a constant, and otherwise one for each synapse, in the order of `synapses`.
        receptor: The receptor that all the synapses have, or None.
    """

    @lenient
    def __init__(self, shape: tuple[int, int], parts: Mapping[str, Submatrix], dt: QuantityLike) -> None:
        super().__init__()
        self._dt = format_quantity(time_step(dt).quantity)
        made = by_delay(shape, parts, dt)
        arrays = made.starts, made.targets, made.owners, made.weights.data
        *wiring, weights = jax.device_put(arrays, may_alias=True)
        self.in_size, self.out_size = shape[:1], shape[1:]
        self.receptor, self._layout = made.receptor, tuple(made.layout)
        self._weight_shape = weights.shape
        self.weight = brainstate.ParamState(Values(weights, made.weights.unit).quantity)
        self.wiring = brainstate.State(delivery.Wiring(*wiring))  # as a state, it is no constant of a compiled program
        self.waiting: brainstate.ShortTermState | None = None
        self.init_state()

    def _nothing_waiting(self, batch_size: int | None) -> delivery.Waiting:
        layout, dtype = delivery.Layout(*self._layout), self.weight.value.dtype
        batch = 1 if batch_size is None else checks.count("batch_size", batch_size, minimum=1)
        what = f"spikes that may wait ({batch * layout.n_pre:,} sources, and delays up to {layout.longest:,} steps)"
        remedy = f"Check the units of the delays and of dt, or take a smaller batch. {SPLIT}"
        places = batch * layout.n_pre * (layout.longest + 1)
        check_indices(places, what, remedy)
        check_memory(places * (dtype.itemsize + 4 * (layout.span > 1)), f"The {what}", remedy)
        return delivery.nothing_waiting(layout, batch, dtype)

    def init_state(self, batch_size: int | None = None, **_: object) -> None:
        """Start with no spike on its way, for a batch of this size. `brainstate.nn.init_all_states` calls it."""
        if delivery.Layout(*self._layout).longest:
            self.waiting = brainstate.ShortTermState(self._nothing_waiting(batch_size))

    def reset_state(self, batch_size: int | None = None, **_: object) -> None:
        """Drop the spikes that are on their way. `brainstate.nn.reset_all_states` calls it."""
        if self.waiting is not None:
            self.waiting.value = self._nothing_waiting(batch_size)

    def untie_weights(self) -> None:
        """Give each synapse a weight of its own, so that training can tell apart those that start out equal.

        Examples:
            >>> from braincfg import conn
            >>> synapses = conn.One2One(weight="2 nS")(3).to_brainstate("0.1 ms")
            >>> synapses.untie_weights()
            >>> synapses.weight.value.shape
            (3,)
        """
        wiring, weights = self.wiring.value, self.weight.value
        own = weights if wiring.owners is None else weights[wiring.owners]
        self.weight.value = u.math.broadcast_to(own, wiring.targets.shape)
        self.wiring = brainstate.State(wiring._replace(owners=None))
        self._weight_shape = wiring.targets.shape

    @lenient
    def update(self, spikes: ArrayLike) -> Quantity:
        """Take `spikes` of shape (n_pre,) or (batch, n_pre), and return the input to each target in this step.

        Args:
            spikes: Booleans, or numbers that multiply the weights.

        Examples:
            >>> from braincfg import conn
            >>> synapses = conn.One2One(weight=2.0, delay="1 ms")(2).to_brainstate("1 ms")
            >>> synapses([True, False]).tolist(), synapses([False, False]).tolist()
            ([0.0, 0.0], [2.0, 0.0])
        """
        layout, weights = delivery.Layout(*self._layout), self.weight.value
        if weights.shape != self._weight_shape:
            raise InvalidValueError(
                f"The module's weights must keep the shape {self._weight_shape}, but have {weights.shape}. "
                "Call untie_weights() to give each synapse a weight of its own."
            )
        heights = _heights(spikes, layout.n_pre).astype(weights.dtype)
        batch = math.prod(heights.shape[:-1])
        check_indices(batch * max(layout.n_pre, layout.n_post), "neurons in this batch", "Take a smaller batch.")
        waiting = None if self.waiting is None else self._checked(self.waiting.value, heights)
        waiting, total = delivery.step(layout, self.wiring.value, u.get_mantissa(weights), waiting, heights.ravel())
        if self.waiting is not None:
            self.waiting.value = waiting
        return Values(total.reshape(*heights.shape[:-1], layout.n_post), u.get_unit(weights)).quantity

    def _checked(self, waiting: delivery.Waiting, heights: jax.Array) -> delivery.Waiting:
        """Refuse a batch or a time step that the delays were not prepared for."""
        if waiting.spikes.shape[-1] != heights.size:
            raise InvalidValueError(
                f"The spikes have the shape {heights.shape}, but the module was prepared for a batch of "
                f"{waiting.spikes.shape[-1] // heights.shape[-1]}. Call brainstate.nn.init_all_states(model, "
                f"batch_size={math.prod(heights.shape[:-1])}) first."
            )
        own, running = time_step(self._dt), brainstate.environ.get("dt", None)
        if not isinstance(running, u.Quantity) or is_traced(running.mantissa) or not are_alike(running.unit, own.unit):
            return waiting
        if not math.isclose(as_values("dt", running).to(own.unit), own.data, rel_tol=1e-6):
            raise InvalidValueError(
                f"The delays were rounded to steps of {self._dt}, but brainstate runs with "
                f"dt={format_quantity(running)}. Pass the same dt to to_brainstate."
            )
        return waiting

    def synapses(self) -> tuple[np.ndarray, np.ndarray, Quantity, np.ndarray]:
        """Each synapse's source, target, present weight and delay in steps, sorted by (source, delay).

        Examples:
            >>> from braincfg import conn
            >>> sources, targets, weights, steps = conn.One2One(delay="1 ms")(2).to_brainstate("0.5 ms").synapses()
            >>> targets.tolist(), steps.tolist()
            ([0, 1], [2, 2])
        """
        layout, (starts, targets, owners) = delivery.Layout(*self._layout), self.wiring.value
        runs = np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))
        data, unit = as_values("The weights", self.weight.value)
        weights = Values(np.broadcast_to(data if owners is None else data[np.asarray(owners)], len(runs)), unit)
        sources, ages = np.divmod(runs, layout.span)
        return sources, np.asarray(targets, np.int32), weights.quantity, ages + layout.shortest


def _heights(spikes: ArrayLike, n_pre: int) -> jax.Array:
    """The spikes as a plain array. brainevent and BrainPy hold theirs as the `value` of a wrapper."""
    spikes = getattr(spikes, "value", spikes)
    if isinstance(spikes, u.Quantity):
        if not spikes.is_unitless:
            raise UnitError(f"Spikes must be plain numbers or booleans, but are in {format_unit(spikes.unit)}.")
        spikes = spikes.mantissa
    heights = jnp.asarray(spikes)
    if heights.shape[-1:] != (n_pre,):
        raise InvalidValueError(f"The synapses have {n_pre:,} sources, but the spikes have the shape {heights.shape}.")
    return heights
