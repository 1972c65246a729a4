"""Initialisers that scale another one, choose between others, or share a draw between two synapses."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.types import (
    ArrayLike,
    ValueLike,
)
from braincfg.init.arithmetic import Arithmetic, as_initialization, shared_unit
from braincfg.init.base import Initialization
from braincfg.init.evaluation import Context, Kernel, real
from braincfg.init.marginals import Marginal, marginal
from braincfg.kernels.keys import Key
from braincfg.kernels.variates import Synapses, uniform_and_rest


class Scaled(Arithmetic):
    """An initialiser times a factor. It draws the same values as ``base_dist * scale_factor``.

    Args:
        base_dist: The initialiser to scale.
        scale_factor: A number, a quantity or another initialiser.

    Examples:
        >>> from braincfg import init
        >>> init.Scaled(init.Constant(2), "3 nS")(2).mantissa.tolist()
        [6.0, 6.0]
    """

    def __init__(self, base_dist: ValueLike, scale_factor: ValueLike) -> None:
        super().__init__(base_dist, "*", scale_factor)
        self.base_dist, self.scale_factor = self.left, scale_factor


def _mix(key: Key, ends: jax.Array, parts: list[Partial], factors: jax.Array, at: Synapses) -> jax.Array:
    choice = uniform_and_rest(key, at)[0]
    values = parts[-1](at) * factors[-1]
    for index in reversed(range(len(parts) - 1)):
        values = jnp.where(choice <= ends[index], parts[index](at) * factors[index], values)
    return values


class Mixture(Initialization):
    """Each synapse picks one of several distributions at random, and draws its value from that one.

    Args:
        distributions: A list of initialisers or constants, whose units have the same dimension.
        weights: One number for each distribution, in proportion to which it is picked. By default all are equally
            likely.

    Examples:
        >>> from braincfg import init
        >>> values = init.Mixture([0, init.Uniform(1, 2)], weights=[4, 1])(10_000, seed=1)
        >>> round(float((values == 0).mean()), 1)
        0.8
    """

    def __init__(self, distributions: Sequence[ValueLike], weights: Sequence[float] | None = None) -> None:
        if not isinstance(distributions, list | tuple) or not distributions:
            raise InvalidTypeError(f"distributions must be a list of initialisers, but got {distributions!r}.")
        self.distributions = tuple(
            as_initialization(f"distributions[{index}]", each) for index, each in enumerate(distributions)
        )
        self.operands = self.distributions
        given = [1] * len(distributions) if weights is None else np.atleast_1d(weights)
        shares = np.array([checks.number(f"weights[{index}]", each) for index, each in enumerate(given)])
        if len(shares) != len(distributions) or shares.min() < 0 or not shares.any():
            raise InvalidValueError(
                f"weights must be {len(distributions)} numbers, none negative and not all 0, but got {weights!r}."
            )
        self.weights = tuple((shares / shares.sum()).tolist())
        units = [each.unit for each in self.distributions]
        if all(unit is not None for unit in units):
            self.unit = shared_unit(self.distributions, units, "Every distribution")[0]

    def kernel(self, context: Context) -> Kernel:
        key, parts = context.key(), [each.kernel(context) for each in self.distributions]
        unit, factors = shared_unit(self.distributions, [part.unit for part in parts], "Every distribution")
        ends = real(np.cumsum(self.weights))
        return Kernel(Partial(_mix, key, ends, [part.draw for part in parts], real(factors)), unit)

    def _marginal_law(self) -> Marginal | None:
        parts = self.distributions
        factors = shared_unit(parts, [part.unit for part in parts], "")[1]
        laws = [law.moved(factor) for part, factor in zip(parts, factors, strict=True) if (law := marginal(part))]
        if len(laws) < len(parts):
            return None
        cdfs, sizes, lows, highs = zip(*laws, strict=True)
        terms = list(zip(self.weights, cdfs, strict=True))
        return Marginal(lambda x: np.sum([p * cdf(x) for p, cdf in terms], axis=0), max(sizes), min(lows), max(highs))


def _choose(by_source: Any, by_place: Any, parts: list[Partial], factors: jax.Array, at: Synapses) -> jax.Array:
    holds = by_place[at.order] if by_source is None else by_source[at.pre]
    return jnp.where(holds, parts[0](at) * factors[0], parts[1](at) * factors[1])


class Conditional(Initialization):
    """One distribution for the neurons whose index meets a condition, and another for the rest.

    Within a rule, the neuron is the synapse's source. Called alone, it takes the indices from ``neuron_indices=``, or
    else numbers the values from 0.

    Args:
        condition_fn: Takes an array of neuron indices and returns an array of bools.
        true_dist: The initialiser or constant where the condition holds.
        false_dist: The initialiser or constant elsewhere. Its unit has the same dimension.

    Examples:
        >>> from braincfg import conn, init
        >>> weight = init.Conditional(lambda source: source < 2, 1.0, -4.0)
        >>> conn.All2All(weight=weight)(3, 2).weights.tolist()
        [1.0, 1.0, 1.0, 1.0, -4.0, -4.0]
    """

    def __init__(
        self, condition_fn: Callable[[np.ndarray], ArrayLike], true_dist: ValueLike, false_dist: ValueLike
    ) -> None:
        if not callable(condition_fn):
            raise InvalidTypeError(f"condition_fn must be a function of neuron indices, but got {condition_fn!r}.")
        self.condition_fn = condition_fn
        self.true_dist = as_initialization("true_dist", true_dist)
        self.false_dist = as_initialization("false_dist", false_dist)
        self.operands = self.true_dist, self.false_dist
        if all(each.unit is not None for each in self.operands):
            self.unit = shared_unit(self.operands, [each.unit for each in self.operands], "Each distribution")[0]

    def _holds(self, indices: np.ndarray, shape: tuple[int, ...]) -> jax.Array:
        """Evaluate the condition as a flat table, with one entry added because JAX cannot index an empty array."""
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
    """The synapse from i to j and the one from j to i share one draw, as gap junctions need.

    It works only as a rule's weight or delay. It does not make the synapses themselves symmetric.

    Args:
        base_dist: The initialiser to draw from. It cannot be one that draws all its values at once, as `Compose` does.

    Examples:
        >>> from braincfg import conn, init
        >>> weights = conn.All2All(weight=init.Symmetric(init.Normal(0, 1)), seed=1)(3).weights.reshape(3, 3)
        >>> bool((weights == weights.T).all())
        True
    """

    def __init__(self, base_dist: ValueLike) -> None:
        self.base_dist = as_initialization("base_dist", base_dist)
        self.operands = (self.base_dist,)
        self.unit = self.base_dist.unit
        if self.base_dist.needs_order:
            raise InvalidValueError(f"{base_dist!r} draws all its values at once, so they cannot be paired up.")
        if self.base_dist.needs_neurons:
            raise InvalidValueError(
                "Symmetric pairs up random draws, and cannot take a Formula. Combine the two outside it, as in "
                "Symmetric(Normal(...)) * Formula(...)."
            )

    def kernel(self, context: Context) -> Kernel:
        if context.frame is None:
            raise InvalidValueError("Symmetric pairs up synapses, so it works only as a rule's weight or delay.")
        if context.frame.overlaps_in_part:
            raise InvalidValueError(
                "Symmetric pairs (i, j) with (j, i), so it cannot serve slices or selections that partly overlap."
            )
        base = self.base_dist.kernel(context)
        return Kernel(Partial(_unordered, base.draw), base.unit)
