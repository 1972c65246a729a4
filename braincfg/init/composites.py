"""Initialisers that transform other initialisers or choose between them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.units import Values
from braincfg.init.arithmetic import Arithmetic, as_initialization, shared_unit
from braincfg.init.base import Context, Initialization, Kernel, in_shape, real, table_kernel
from braincfg.init.distributions import Constant
from braincfg.init.spatial.base import is_profile
from braincfg.kernels.variates import Synapses


class ZeroInit(Constant):
    """Zero, in `unit`."""

    def __init__(self, unit: Any = u.UNITLESS) -> None:
        super().__init__(0.0, unit)


class Scaled(Arithmetic):
    """``base_dist * scale_factor``."""

    def __init__(self, base_dist: Any, scale_factor: Any) -> None:
        super().__init__(base_dist, "*", scale_factor)
        self.base_dist, self.scale_factor = self.left, scale_factor


class Compose(Initialization):
    """An initialiser, then functions that each take all the values so far, with their unit, and return new ones.

    A function may look at every value, to normalise them for example. So within a rule a window costs the
    whole network, and there is no static form. Arithmetic and `clip` have neither drawback.
    """

    def __init__(self, *inits: Any) -> None:
        if not inits:
            raise InvalidValueError("Give an initialiser, and then the functions to apply to its values.")
        self.first, self.functions = as_initialization("The first argument", inits[0]), inits[1:]
        for function in self.functions:
            if is_profile(function):
                raise InvalidTypeError(
                    f"{function!r} is a function of distance, not of the values. Write initialiser * profile."
                )
            if isinstance(function, Initialization) or not callable(function):
                raise InvalidTypeError(
                    f"Only functions of the values can follow the first initialiser, but got {function!r}. To "
                    "combine two initialisers, use + - * / or Mixture."
                )

    @property
    def operands(self) -> tuple[Initialization, ...]:
        return (self.first,)

    @property
    def needs_order(self) -> bool:
        return True

    def kernel(self, context: Context) -> Kernel:
        shape = context.full_shape(self)
        drawn, unit = context.draw_all(self.first)
        values = Values(jnp.asarray(drawn), unit).quantity
        for function in self.functions:
            values = function(values)
        return table_kernel(in_shape(self, values, shape))


def _choose(by_source: Any, by_place: Any, parts: list[Partial], factors: jax.Array, at: Synapses) -> jax.Array:
    holds = by_place[at.order] if by_source is None else by_source[at.pre]
    return jnp.where(holds, parts[0](at) * factors[0], parts[1](at) * factors[1])


class Conditional(Initialization):
    """`true_dist` for the neurons whose index meets `condition_fn`, and `false_dist` for the others.

    The condition is given an array of indices. Within a rule the neuron is the synapse's source. Called alone,
    the indices are ``neuron_indices=`` or else count through the values.
    """

    def __init__(self, condition_fn: Callable[[Any], Any], true_dist: Any, false_dist: Any) -> None:
        if not callable(condition_fn):
            raise InvalidTypeError(f"condition_fn must be a function of neuron indices, but got {condition_fn!r}.")
        self.condition_fn = condition_fn
        self.true_dist = as_initialization("true_dist", true_dist)
        self.false_dist = as_initialization("false_dist", false_dist)
        if all(each.unit is not None for each in self.operands):
            self.unit = shared_unit(self.operands, [each.unit for each in self.operands], "Each distribution")[0]

    @property
    def operands(self) -> tuple[Initialization, ...]:
        return self.true_dist, self.false_dist

    def _holds(self, indices: Any, shape: tuple[int, ...]) -> jax.Array:
        """The condition as a flat table, which is never empty."""
        holds = jnp.asarray(self.condition_fn(indices), bool)
        try:
            holds = holds if holds.size == math.prod(shape) else jnp.broadcast_to(holds, shape)
        except ValueError:
            raise InvalidValueError(f"condition_fn must give shape {shape}, but gave {holds.shape}.") from None
        return jnp.append(holds.ravel(), False)

    def kernel(self, context: Context) -> Kernel:
        by_source = by_place = None
        if context.frame is not None:
            by_source = self._holds(np.arange(context.frame.n_pre), (context.frame.n_pre,))
        else:
            shape, indices = context.full_shape(self), context.keywords.get("neuron_indices")
            by_place = self._holds(np.arange(math.prod(shape)) if indices is None else indices, shape)
        parts = [each.kernel(context) for each in self.operands]
        unit, factors = shared_unit(self.operands, [part.unit for part in parts], "Each distribution")
        return Kernel(Partial(_choose, by_source, by_place, [part.draw for part in parts], real(factors)), unit)


def _unordered(base: Partial, at: Synapses) -> jax.Array:
    return base(at._replace(pre=jnp.minimum(at.pre, at.post), post=jnp.maximum(at.pre, at.post)))


class Symmetric(Initialization):
    """`base_dist`, with one draw for the synapse from i to j and that from j to i, as gap junctions need."""

    def __init__(self, base_dist: Any) -> None:
        self.base_dist = as_initialization("base_dist", base_dist)
        self.unit = self.base_dist.unit
        if self.base_dist.needs_order:
            raise InvalidValueError(f"{base_dist!r} draws all its values at once, so they cannot be paired up.")

    @property
    def operands(self) -> tuple[Initialization, ...]:
        return (self.base_dist,)

    def kernel(self, context: Context) -> Kernel:
        if context.frame is None:
            raise InvalidValueError("Symmetric pairs up synapses, so it works only as a rule's weight or delay.")
        if context.frame.self_offset and context.frame.self_rows:
            raise InvalidValueError(
                "Symmetric pairs (i, j) with (j, i), so it cannot serve two slices that partly overlap."
            )
        base = self.base_dist.kernel(context)
        return Kernel(Partial(_unordered, base.draw), base.unit)
