"""Curves: functions of plain distances, with bounds on their values. A profile gives one once the unit is known."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from braincfg.core.errors import InvalidValueError
from braincfg.core.types import (
    Array,
    Unit,
)
from braincfg.core.units import Values, as_values, conversion, is_ratio
from braincfg.init.evaluation import Real
from braincfg.kernels.cover import Bounds

OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
# Limits are widened by this factor, so that rounding in a change of unit cannot move a lattice point beyond one.
ON_THE_LIMIT = 1 + 1e-9

Interval = tuple[np.ndarray, np.ndarray]


class Curve(NamedTuple):
    """``function(distances)`` gives values in `unit`, and `bounds` encloses them between two distances.

    If `is_traceable`, the function is a `jax.tree_util.Partial` that takes NumPy and JAX arrays alike. Otherwise it
    calls a user's code, on the host.
    """

    function: Callable[[Any], Any]
    bounds: Bounds
    unit: Unit = u.UNITLESS
    is_traceable: bool = True

    def __call__(self, distances: Array) -> Any:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return self.function(distances)

    def enclose(self, near: np.ndarray, far: np.ndarray) -> Interval:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return self.bounds(near, far)


def namespace(array: Array) -> ModuleType:
    return jnp if isinstance(array, jax.Array) else np


def formula(function: Callable[..., Array], *parameters: Real, turns: Sequence[Real] = ()) -> Curve:
    """``function(*parameters, distances)``, which is monotonic between the distances in `turns`."""
    bound = Partial(function, *parameters)

    def bounds(near: np.ndarray, far: np.ndarray) -> Interval:
        values = [bound(at) for at in (near, far, *(np.clip(turn, near, far) for turn in turns))]
        return np.min(values, axis=0), np.max(values, axis=0)

    return Curve(bound, bounds)


def _constant(value: Real, distances: Array) -> Array:
    return namespace(distances).zeros_like(distances) + value


def constant(value: Real, unit: Unit = u.UNITLESS) -> Curve:
    return formula(_constant, value)._replace(unit=unit)


def _bell(centre: Real, sigma: Real, distances: Array) -> Array:
    return namespace(distances).exp(-0.5 * ((distances - centre) / sigma) ** 2)


def bell(sigma: Real, centre: Real = 0.0) -> Curve:
    return formula(_bell, centre, sigma, turns=[centre])


def _step(limit: Real, inside: Real, outside: Real, distances: Array) -> Array:
    return namespace(distances).where(distances <= limit, inside, outside)


def step(limit: Real, inside: Real = 1.0, outside: Real = 0.0) -> Curve:
    return formula(_step, limit * ON_THE_LIMIT, inside, outside)


def _cut(function: Callable, limit: Real, distances: Array) -> Array:
    return namespace(distances).where(distances <= limit, function(distances), 0.0)


def cut(curve: Curve, limit: Real | None) -> Curve:
    """Set the curve to 0 beyond `limit`. None is no limit."""
    if limit is None:
        return curve
    limit = limit * ON_THE_LIMIT

    def bounds(near: np.ndarray, far: np.ndarray) -> Interval:
        low, high = curve.bounds(np.minimum(near, limit), np.minimum(far, limit))
        low, high = np.where(far > limit, np.minimum(low, 0), low), np.where(far > limit, np.maximum(high, 0), high)
        return np.where(near > limit, 0, low), np.where(near > limit, 0, high)

    return curve._replace(function=Partial(_cut, curve.function, limit), bounds=bounds)


def _clip(function: Callable, low: Real, high: Real, distances: Array) -> Array:
    return namespace(distances).clip(function(distances), low, high)


def clip(curve: Curve, low: Real = -np.inf, high: Real = np.inf) -> Curve:
    def bounds(near: np.ndarray, far: np.ndarray) -> Interval:
        least, most = curve.bounds(near, far)
        return np.clip(least, low, high), np.clip(most, low, high)

    return curve._replace(function=Partial(_clip, curve.function, low, high), bounds=bounds)


def _operate(operation: Callable, left: Callable, right: Callable, distances: Array) -> Array:
    return operation(left(distances), right(distances))


_OPERATE = {symbol: functools.partial(_operate, operation) for symbol, operation in OPERATORS.items()}


def _combine(left: Curve, symbol: str, right: Curve, unit: Unit) -> Curve:
    def bounds(near: np.ndarray, far: np.ndarray) -> Interval:
        first, second = left.bounds(near, far), right.bounds(near, far)
        corners = np.array([OPERATORS[symbol](a, b) for a in first for b in second])
        if symbol == "*":  # NaN comes from 0 times an infinite bound, and the product is then 0
            corners[np.isnan(corners)] = 0
        is_unknown = np.isnan(corners).any(axis=0) | ((symbol == "/") & (second[0] <= 0) & (second[1] >= 0))
        return np.where(is_unknown, -np.inf, corners.min(axis=0)), np.where(is_unknown, np.inf, corners.max(axis=0))

    function = Partial(_OPERATE[symbol], left.function, right.function)
    return Curve(function, bounds, unit, left.is_traceable and right.is_traceable)


def scale(curve: Curve, factor: Real) -> Curve:
    return _combine(curve, "*", constant(factor), curve.unit)


def combine(left: Curve, symbol: str, right: Curve) -> Curve:
    """``left + right``, or the same with another of `OPERATORS`."""
    if symbol in "+-":
        factor = conversion(right.unit, left.unit, f"The right side of {symbol!r}")
        return _combine(left, symbol, right if factor == 1 else scale(right, factor), left.unit)
    unit = left.unit if right.unit.is_unitless else OPERATORS[symbol](left.unit, right.unit)
    if is_ratio(unit) and not unit.is_unitless:
        return scale(_combine(left, symbol, right, u.UNITLESS), unit.magnitude)
    return _combine(left, symbol, right, unit)


def returned(name: str, value: object, shape: tuple[int, ...]) -> Values:
    """Check what a user's function returned for arrays of `shape`, and convert it to float64 of that shape."""
    data, unit = as_values(name, float(value) if isinstance(value, bool) else value)
    if np.shape(data) not in ((), shape):
        raise InvalidValueError(f"{name} must have the shape of its arguments, {shape}, but has {np.shape(data)}.")
    return Values(np.broadcast_to(np.asarray(data, np.float64), shape), unit)


def opaque(name: str, function: Callable[..., Any], *operands: Curve, probe: float = 1.0) -> Curve:
    """Make the curve that applies a user's `function` to the values of `operands`.

    Its bounds are infinite, except between distances where every operand is constant. The function is called once at
    the distance `probe`, to learn its unit.
    """

    def call(arguments: Sequence[np.ndarray]) -> Values:
        quantities = (Values(data, each.unit).quantity for data, each in zip(arguments, operands, strict=True))
        return returned(f"What {name} returned", function(*quantities), arguments[0].shape)

    with np.errstate(all="ignore"):
        unit = call([each(np.full(2, probe)) for each in operands]).unit

    def values(distances: Any) -> np.ndarray:
        return call([each.function(np.asarray(distances)) for each in operands]).to(unit, name)

    def bounds(near: np.ndarray, far: np.ndarray) -> Interval:
        intervals = [each.bounds(near, far) for each in operands]
        is_known = np.all([least == most for least, most in intervals], axis=0)
        low, high = np.full(len(near), -np.inf), np.full(len(near), np.inf)
        if is_known.any():
            low[is_known] = high[is_known] = call([least[is_known] for least, _ in intervals]).to(unit, name)
        return low, high

    return Curve(values, bounds, unit, is_traceable=False)


def identity(unit: Unit) -> Curve:
    """The distance itself."""
    return formula(operator.pos)._replace(unit=unit)
