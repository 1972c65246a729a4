"""The distributions of weights and delays."""

from __future__ import annotations

import functools
import math

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from braincfg.core.errors import InvalidValueError
from braincfg.core.types import (
    Array,
    QuantitiesLike,
    QuantityLike,
    UnitLike,
)
from braincfg.core.units import format_quantity, is_traced
from braincfg.init.arguments import Parametric
from braincfg.init.arithmetic import Constant
from braincfg.init.base import Initialization
from braincfg.init.evaluation import Context, Kernel, Real, real
from braincfg.init.marginals import Marginal, point, standard, truncated_normal
from braincfg.kernels import variates
from braincfg.kernels.keys import Key, below, words

_MOST_STEPS = 2**24  # float32 cannot tell more points apart
_SLACK = 1e-6  # a relative tolerance, so that float32 arguments do not lose the last point of a grid
# JAX finds a compiled kernel again by its function, so each regime has one function object.
_TRUNCATED = {each: functools.partial(variates.truncated_normal, regime=each) for each in (0, 1, 2, None)}


class Distribution(Parametric, Initialization):
    """An initialiser that is defined by numeric parameters."""

    def _floats(self, *names: str) -> list[float]:
        return [float(self._number(name)) for name in names]


class ZeroInit(Constant):
    """The constant 0.

    Args:
        unit: The unit of the values.

    Examples:
        >>> from braincfg import init
        >>> init.ZeroInit("mV")(3).mantissa.tolist()
        [0.0, 0.0, 0.0]
    """

    def __init__(self, unit: UnitLike = u.UNITLESS) -> None:
        super().__init__(0.0, unit)


class Uniform(Distribution):
    """The uniform distribution on [low, high).

    A parameter is a number, a quantity or text such as ``"1.5 ms"``. It may also be an array that broadcasts against
    the values, which in a rule means one entry a synapse.

    Args:
        low: The least value.
        high: The upper end, which is never drawn unless it equals `low`.
        unit: The unit of the values, and of parameters that are plain numbers. By default it is the unit of the first
            parameter that has one.

    Examples:
        >>> from braincfg import init
        >>> delays = init.Uniform("1 ms", "3 ms")(10_000, seed=1).mantissa
        >>> round(float(delays.min()), 1), round(float(delays.max()), 1)
        (1.0, 3.0)
    """

    def __init__(self, low: QuantitiesLike, high: QuantitiesLike, unit: UnitLike | None = None) -> None:
        self._read(unit, low=low, high=high)
        self._require_order("low", "high")

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.uniform, context, context.key(), "low", "high")

    def _marginal_law(self) -> Marginal:
        low, high = self._floats("low", "high")
        return standard("uniform").moved(high - low, low)


def _on_grid(key: Key, points: Array, low: Real, high: Real, step: Real, at: variates.Synapses) -> jax.Array:
    index = below(words(key, at.pre, at.post, at.repeat), points).astype(jnp.int32)
    return jnp.minimum(low + step * index.astype(variates.real_dtype()), high)


class DiscreteUniform(Distribution):
    """Each of ``low, low + step, ...``, up to and including `high`, is equally likely.

    It suits delays on a time grid, where rounding `Uniform` would give the two ends half their share. A parameter is
    one number, quantity or text such as ``"1.5 ms"``, and cannot be traced.

    Args:
        low: The first point of the grid.
        high: The upper end. It is drawn if it lies on the grid.
        step: The spacing of the grid. It is 1 by default for plain numbers, and must be given if there is a unit.
        unit: The unit of the values, and of parameters that are plain numbers. By default it is the unit of the first
            parameter that has one.

    Examples:
        >>> from braincfg import init
        >>> delays = init.DiscreteUniform("1 ms", "2 ms", step="0.5 ms")(100, seed=1)
        >>> sorted(set(delays.mantissa.tolist()))
        [1.0, 1.5, 2.0]
    """

    _takes_arrays = False

    def __init__(
        self, low: QuantityLike, high: QuantityLike, step: QuantityLike | None = None, unit: UnitLike | None = None
    ) -> None:
        self._read(unit, low=low, high=high, step=0.0 if step is None else step)  # a bare 0 fits every unit
        if step is None:
            if not self.unit.is_unitless:
                raise InvalidValueError("Bounds with a unit need a step, such as step='0.1 ms'.")
            self.step = 1.0
        self._require_order("low", "high")
        self._require_positive("step")
        low, high, step = numbers = [self._number(name) for name in ("low", "high", "step")]
        if any(map(is_traced, numbers)):
            raise InvalidValueError("low, high and step decide the number of points, so they cannot be traced.")
        steps = (high - low) / step
        if steps >= _MOST_STEPS:
            raise InvalidValueError(
                f"step={format_quantity(self.step)} gives more than {_MOST_STEPS:,} points. Use Uniform."
            )
        slack = min(_SLACK * max(abs(low), abs(high)) / step, 0.01)
        self.n_points = math.floor(steps + slack) + 1

    def kernel(self, context: Context) -> Kernel:
        numbers = (real(self._number(name)) for name in ("low", "high", "step"))
        return Kernel(Partial(_on_grid, context.key(), np.uint32(self.n_points), *numbers), self.unit)


class Normal(Distribution):
    """The normal distribution. Its values can have either sign, so for delays use `TruncatedNormal`.

    A parameter is a number, a quantity or text such as ``"1.5 ms"``. It may also be an array that broadcasts against
    the values, which in a rule means one entry a synapse.

    Args:
        mean: The mean.
        std: The standard deviation, which may be 0.
        unit: The unit of the values, and of parameters that are plain numbers. By default it is the unit of the first
            parameter that has one.

    Examples:
        >>> from braincfg import init
        >>> weights = init.Normal("2 nS", "500 pS")(10_000, seed=1).mantissa
        >>> round(float(weights.mean()), 1), round(float(weights.std()), 1)
        (2.0, 0.5)
    """

    def __init__(self, mean: QuantitiesLike, std: QuantitiesLike, unit: UnitLike | None = None) -> None:
        self._read(unit, mean=mean, std=std)
        self._require_positive("std", or_zero=True)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.normal, context, context.key(), "mean", "std")

    def _marginal_law(self) -> Marginal:
        return standard("norm").moved(*self._floats("std", "mean"))


class TruncatedNormal(Distribution):
    """The normal distribution conditioned on [low, high], as if the values outside were drawn again.

    Nothing is in fact drawn again, so the bounds may lie far out in a tail.

    A parameter is a number, a quantity or text such as ``"1.5 ms"``. It may also be an array that broadcasts against
    the values, which in a rule means one entry a synapse.

    Args:
        mean: The mean of the normal distribution before it is cut.
        std: Its standard deviation before it is cut. At 0, every value is the mean, or the nearer bound if the mean
            lies outside.
        low: The lower bound, or None for no bound.
        high: The upper bound, or None for no bound.
        unit: The unit of the values, and of parameters that are plain numbers. By default it is the unit of the first
            parameter that has one.

    Examples:
        >>> from braincfg import init
        >>> delays = init.TruncatedNormal("1.5 ms", "0.75 ms", low="0.1 ms")(10_000, seed=1).mantissa
        >>> round(float(delays.min()), 1)
        0.1
    """

    def __init__(
        self,
        mean: QuantitiesLike,
        std: QuantitiesLike,
        low: QuantitiesLike | None = None,
        high: QuantitiesLike | None = None,
        unit: UnitLike | None = None,
    ) -> None:
        self._read(unit, optional=("low", "high"), mean=mean, std=std, low=low, high=high)
        self._require_positive("std", or_zero=True)
        self._require_order("low", "high")
        for name, unbounded in (("low", -np.inf), ("high", np.inf)):
            number = self._number(name)
            if isinstance(number, float) and np.isinf(number):
                if number != unbounded:
                    raise InvalidValueError(f"{name}={number} leaves no value to draw.")
                setattr(self, name, None)

    def kernel(self, context: Context) -> Kernel:
        names = "mean", "std", "low", "high"
        numbers = [self._number(name) for name in names]
        regime = None if self._has_arrays or any(map(is_traced, numbers)) else int(variates.truncation_regime(*numbers))
        return self._kernel(_TRUNCATED[regime], context, context.key(), *names)

    def _marginal_law(self) -> Marginal:
        mean, std = self._floats("mean", "std")
        low, high = self._number("low"), self._number("high")
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        if std == 0 or low == high:
            return point(min(max(mean, low), high))
        return truncated_normal((low - mean) / std, (high - mean) / std).moved(std, mean)


class LogNormal(Distribution):
    """The log-normal distribution, given by the mean and deviation of the values and not of their logarithm.

    The logarithm has the variance ``v = log(1 + (std / mean)**2)`` and the mean ``log(mean) - v / 2``. For negative
    weights, write ``-LogNormal(...)``.

    A parameter is a number, a quantity or text such as ``"1.5 ms"``. It may also be an array that broadcasts against
    the values, which in a rule means one entry a synapse.

    Args:
        mean: The mean of the values, which must be positive.
        std: The standard deviation of the values, which may be 0.
        unit: The unit of the values, and of parameters that are plain numbers. By default it is the unit of the first
            parameter that has one.

    Examples:
        >>> from braincfg import init
        >>> weights = init.LogNormal("1 nS", "0.5 nS")(10_000, seed=1).mantissa
        >>> round(float(weights.mean()), 1), round(float(weights.std()), 1)
        (1.0, 0.5)
    """

    def __init__(self, mean: QuantitiesLike, std: QuantitiesLike, unit: UnitLike | None = None) -> None:
        self._read(unit, mean=mean, std=std)
        self._require_positive("mean")
        self._require_positive("std", or_zero=True)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.log_normal, context, context.key(), "mean", "std")

    def _marginal_law(self) -> Marginal:
        mean, std = self._floats("mean", "std")
        spread = math.log1p((std / mean) ** 2)
        return standard("lognorm", math.sqrt(spread)).moved(mean * math.exp(-spread / 2)) if std else point(mean)


class Exponential(Distribution):
    """The exponential distribution: a value exceeds x with probability ``exp(-x / scale)``.

    A parameter is a number, a quantity or text such as ``"1.5 ms"``. It may also be an array that broadcasts against
    the values, which in a rule means one entry a synapse.

    Args:
        scale: The mean, which is also the standard deviation.
        unit: The unit of the values, and of parameters that are plain numbers. By default it is the unit of the first
            parameter that has one.

    Examples:
        >>> from braincfg import init
        >>> round(float(init.Exponential("2 ms")(10_000, seed=1).mantissa.mean()), 1)
        2.0
    """

    def __init__(self, scale: QuantitiesLike, unit: UnitLike | None = None) -> None:
        self._read(unit, scale=scale)
        self._require_positive("scale", or_zero=True)

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.exponential, context, context.key(), "scale")

    def _marginal_law(self) -> Marginal:
        return standard("expon").moved(*self._floats("scale"))


class _ShapeAndScale(Distribution):
    def __init__(self, shape: QuantitiesLike, scale: QuantitiesLike, unit: UnitLike | None = None) -> None:
        self._read_plain(shape=shape)
        self._read(unit, scale=scale)
        self._require_positive("scale", or_zero=True)


class Gamma(_ShapeAndScale):
    """The gamma distribution, with mean ``shape * scale`` and variance ``shape * scale**2``.

    A parameter is a number, a quantity or text such as ``"1.5 ms"``. It may also be an array that broadcasts against
    the values, which in a rule means one entry a synapse.

    Args:
        shape: A positive number without a unit. At 1 the distribution is exponential.
        scale: The scale, which must not be negative.
        unit: The unit of the values, and of parameters that are plain numbers. By default it is the unit of the first
            parameter that has one.

    Examples:
        >>> from braincfg import init
        >>> round(float(init.Gamma(4, "0.5 ms")(10_000, seed=1).mantissa.mean()), 1)
        2.0
    """

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.gamma, context, context.key(), "shape", "scale")

    def _marginal_law(self) -> Marginal:
        return standard("gamma", *self._floats("shape")).moved(*self._floats("scale"))


class Weibull(_ShapeAndScale):
    """The Weibull distribution: a value exceeds x with probability ``exp(-(x / scale) ** shape)``.

    A parameter is a number, a quantity or text such as ``"1.5 ms"``. It may also be an array that broadcasts against
    the values, which in a rule means one entry a synapse.

    Args:
        shape: A positive number without a unit. At 1 the distribution is exponential.
        scale: The value that a share 1/e of the draws exceed.
        unit: The unit of the values, and of parameters that are plain numbers. By default it is the unit of the first
            parameter that has one.

    Examples:
        >>> from braincfg import init
        >>> round(float((init.Weibull(1.5, 2.0)(10_000, seed=1) > 2).mean()), 1)
        0.4
    """

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.weibull, context, context.key(), "shape", "scale")

    def _marginal_law(self) -> Marginal:
        return standard("weibull_min", *self._floats("shape")).moved(*self._floats("scale"))


class Beta(Distribution):
    """The beta distribution, stretched from [0, 1] to [low, high].

    Its mean is ``low + (high - low) * alpha / (alpha + beta)``.

    A parameter is a number, a quantity or text such as ``"1.5 ms"``. It may also be an array that broadcasts against
    the values, which in a rule means one entry a synapse.

    Args:
        alpha: A positive number without a unit. A larger one moves the values towards `high`.
        beta: A positive number without a unit. A larger one moves the values towards `low`.
        low: The least value.
        high: The greatest value.
        unit: The unit of the values, and of bounds that are plain numbers. By default it is the unit of the bounds.

    Examples:
        >>> from braincfg import init
        >>> round(float(init.Beta(1, 3, high="4 nS")(10_000, seed=1).mantissa.mean()), 1)
        1.0
    """

    def __init__(
        self,
        alpha: QuantitiesLike,
        beta: QuantitiesLike,
        low: QuantitiesLike = 0.0,
        high: QuantitiesLike = 1.0,
        unit: UnitLike | None = None,
    ) -> None:
        self._read_plain(alpha=alpha, beta=beta)
        self._read(unit, low=low, high=high)
        self._require_order("low", "high")

    def kernel(self, context: Context) -> Kernel:
        return self._kernel(variates.beta, context, (context.key(), context.key()), "alpha", "beta", "low", "high")

    def _marginal_law(self) -> Marginal:
        alpha, beta, low, high = self._floats("alpha", "beta", "low", "high")
        return standard("beta", alpha, beta).moved(high - low, low)
