"""Continuous variates, one for each synapse, that depend only on the key and on which synapse it is.

Every function is elementwise and traceable, and differentiable in its parameters.
"""

from __future__ import annotations

from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from braincfg.kernels.keys import Key, keys_at, words

Real = float | Array  # a distribution's parameter: one number, or one for each synapse
Number = Real | np.ndarray  # the same for a function that also runs on the host, with NumPy as `xp`
Limit = Number | None

_FAR_TAIL = 6.0  # in deviations: beyond it, a truncated normal is drawn with the Mills ratio
_NARROW = 1e-3
_UNBOUNDED = 40.0  # in deviations: no float64 mass lies beyond
# With w = -log(4p(1 - p)), the normal quantile over 2p - 1 is smooth. This is its minimax rational function for w
# up to 88, where float32 ends, lowest powers first.
_QUANTILE_NUMERATOR = (
    1.25331405, 0.470258173, 0.101239767, 0.0148523168, 0.00148615221, 0.000100669499, 1.05026648e-06, 8.90921402e-10,
)  # fmt: skip
_QUANTILE_DENOMINATOR = (1.0, 0.113410522, 0.0380626123, 0.00303017549, 0.000349355197, 9.38066361e-06, 3.30244312e-08)


class Synapses(NamedTuple):
    """Which synapses to draw for. The fields are arrays of one shape, or `Pieces` on their way to a kernel."""

    pre: Any
    post: Any
    repeat: Any  # how many synapses of the same pair come before this one
    distance: Any = None
    order: Any = None  # the synapse's index in a user's list of values
    from_host: tuple = ()  # an array for each function that the kernel gave to `Context.on_host`


def real_dtype() -> np.dtype:
    """float32, or float64 under JAX's x64."""
    return jax.dtypes.canonicalize_dtype(np.float64)


def _nearer_end(key: Key, at: Synapses) -> tuple[Array, Array]:
    """A uniform variate as its distance from the nearer of 0 and 1, and whether that is 1. Both tails stay precise."""
    high, low = words(key, at.pre, at.post, at.repeat)
    # Signed integers convert to floats in one instruction.
    coarse, fine = ((word >> 1).astype(jnp.int32).astype(real_dtype()) for word in (high, low))
    return coarse * 2.0**-32 + (fine + 0.5) * 2.0**-63, (high & 1).astype(bool)


def uniform_and_rest(key: Key, at: Synapses) -> tuple[Array, Array]:
    """A uniform variate and one minus it, both positive and each to full precision."""
    near, is_upper = _nearer_end(key, at)
    return jnp.where(is_upper, 1 - near, near), jnp.where(is_upper, near, 1 - near)


def uniform(key: Key, low: Real, high: Real, at: Synapses) -> Array:
    """Uniform on [low, high)."""
    values = low + (high - low) * uniform_and_rest(key, at)[0]
    last = jnp.nextafter(lax.stop_gradient(high), lax.stop_gradient(low))
    return jnp.minimum(values, last)


def _polynomial(coefficients: Sequence[Any], x: Array) -> Array:
    """Evaluate a polynomial by Estrin's scheme, whose products, unlike Horner's, can run in parallel."""
    while len(coefficients) > 1:
        paired = [low + high * x for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)]
        coefficients, x = [*paired, *coefficients[2 * len(paired) :]], x * x
    return coefficients[0]


def normal_quantile(lower_mass: Array) -> Array:
    """The inverse of the standard normal's integral. In float32 it takes one logarithm, where `ndtri` takes two."""
    if lower_mass.dtype != jnp.float32:
        from jax.scipy.special import ndtri  # slow to import

        return ndtri(lower_mass)
    w = -jnp.log(4 * lower_mass * (1 - lower_mass))
    return (2 * lower_mass - 1) * _polynomial(_QUANTILE_NUMERATOR, w) / _polynomial(_QUANTILE_DENOMINATOR, w)


def normal(key: Key, mean: Real, std: Real, at: Synapses) -> Array:
    near, is_upper = _nearer_end(key, at)
    return mean + jnp.where(is_upper, -std, std) * normal_quantile(near)


def log_normal(key: Key, mean: Real, std: Real, at: Synapses) -> Array:
    """A log-normal variate. `mean` and `std` are those of the values, not of their logarithms."""
    variance = jnp.log1p(jnp.square(std / mean))
    spread = jnp.where(variance > 0, jnp.sqrt(jnp.where(variance > 0, variance, 1)), 0)
    return mean * jnp.exp(normal(key, -variance / 2, spread, at))


def _standard_exponential(key: Key, at: Synapses) -> Array:
    near, is_upper = _nearer_end(key, at)
    return -jnp.where(is_upper, jnp.log(near), jnp.log1p(-near))


def exponential(key: Key, scale: Real, at: Synapses) -> Array:
    return scale * _standard_exponential(key, at)


def weibull(key: Key, shape: Real, scale: Real, at: Synapses) -> Array:
    return scale * _standard_exponential(key, at) ** (1 / shape)


def _log_gamma(key: Key, shape: Real, at: Synapses) -> Array:
    keys = keys_at(key, at.pre, at.post, at.repeat)
    shapes = jnp.broadcast_to(shape, keys.shape).ravel()
    drawn = jax.vmap(lambda own, shape: jax.random.loggamma(own, shape, dtype=real_dtype()))(keys.ravel(), shapes)
    return drawn.reshape(keys.shape)


def gamma(key: Key, shape: Real, scale: Real, at: Synapses) -> Array:
    return scale * jnp.exp(_log_gamma(key, shape, at))


def beta(keys: tuple[Key, Key], alpha: Real, beta: Real, low: Real, high: Real, at: Synapses) -> Array:
    share = jax.nn.sigmoid(_log_gamma(keys[0], alpha, at) - _log_gamma(keys[1], beta, at))
    return jnp.minimum(low + (high - low) * share, high)


def _standard_bounds(mean: Number, std: Number, low: Limit, high: Limit, xp: ModuleType) -> tuple[Any, Any]:
    """The bounds in standard deviations from the mean. A missing bound is put so far out that it cuts nothing."""
    std = xp.where(std > 0, std, 1)
    a, b = (None if bound is None else (bound - mean) / std for bound in (low, high))
    if a is None:
        a = (0.0 if b is None else xp.minimum(b, 0)) - _UNBOUNDED
    return a, xp.maximum(a, 0) + _UNBOUNDED if b is None else b


def truncation_regime(mean: Number, std: Number, low: Limit, high: Limit, xp: ModuleType = np) -> np.ndarray | Array:
    """Which method is precise between these bounds: 0 for `_in_body`, 1 for `_in_tail` and 2 for `_in_narrow`."""
    a, b = _standard_bounds(mean, std, low, high, xp)
    is_narrow = (b - a) * xp.maximum(xp.maximum(-a, b), 1) < _NARROW
    return xp.where(is_narrow, 2, xp.where(xp.maximum(a, -b) > _FAR_TAIL, 1, 0))


def _in_body(share: Array, rest: Array, mean: Real, std: Real, a: Real, b: Real, low: Real, high: Real) -> Array:
    # The barrier keeps XLA from working these four out again for every element.
    masses = lax.optimization_barrier(0.5 * lax.erfc(jnp.stack([-a, -b, a, b]) * 0.5**0.5))
    under, over = rest * masses[0] + share * masses[1], rest * masses[2] + share * masses[3]
    return mean + jnp.where(under < over, std, -std) * normal_quantile(jnp.minimum(under, over))


def _mills_ratio(x: Array) -> Array:
    """The normal's upper tail over its density, as a continued fraction that suits x above 5."""
    tail = x
    for term in range(16, 0, -1):
        tail = x + term / tail
    return 1 / tail


def _in_tail(share: Array, rest: Array, mean: Real, std: Real, a: Real, b: Real, low: Real, high: Real) -> Array:
    is_upper = a > 0
    edge = jnp.maximum(jnp.where(is_upper, a, -b), _FAR_TAIL)

    def log_tail(excess: Real) -> Array:
        return jnp.log(_mills_ratio(edge + excess) / _mills_ratio(edge)) - excess * (edge + excess / 2)

    wanted = jnp.log(rest + share * jnp.exp(log_tail(b - a)))

    def newton(_: int, excess: Array) -> Array:
        return excess + (log_tail(excess) - wanted) * _mills_ratio(edge + excess)

    excess = lax.fori_loop(0, 5, newton, -wanted / edge)
    return jnp.where(is_upper, low + std * excess, high - std * excess)


def _in_narrow(share: Array, rest: Array, mean: Real, std: Real, a: Real, b: Real, low: Real, high: Real) -> Array:
    # Across so short a span the density is a straight line.
    return low + (high - low) * share * (1 - (b - a) * (a + b) / 4 * rest)


def truncated_normal(
    key: Key, mean: Real, std: Real, low: Real | None, high: Real | None, at: Synapses, *, regime: int | None
) -> Array:
    """A normal conditioned on [low, high]; None is no bound. Without a `regime` it is chosen on the device."""
    a, b = (jnp.asarray(bound, real_dtype()) for bound in _standard_bounds(mean, std, low, high, jnp))
    ends = (mean + std * a if low is None else low, mean + std * b if high is None else high)
    operands = (*uniform_and_rest(key, at), mean, std, a, b, *ends)
    methods = (_in_body, _in_tail, _in_narrow)
    if regime is not None:
        values = methods[regime](*operands)
    elif (chosen := truncation_regime(mean, std, low, high, jnp)).ndim == 0:
        values = lax.switch(chosen, methods, *operands)
    else:
        each = jax.vmap(lambda index, *own: lax.switch(index, methods, *own))
        values = each(*(array.ravel() for array in jnp.broadcast_arrays(chosen, *operands))).reshape(chosen.shape)
    return jnp.clip(jnp.where(std > 0, values, mean), low, high)
