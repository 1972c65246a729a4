"""Weights whose variance falls with the number of inputs or outputs of a neuron."""

from __future__ import annotations

import math

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.types import (
    QuantityLike,
    UnitLike,
)
from braincfg.init.distributions import Distribution, Normal, TruncatedNormal, Uniform
from braincfg.init.evaluation import Context, Kernel

# The deviation of a standard normal that is cut at -2 and 2.
_CUT_STD = math.sqrt(1 - 4 * math.exp(-2) / math.sqrt(2 * math.pi) / math.erf(math.sqrt(2)))


class VarianceScaling(Distribution):
    """Values with mean 0 and variance ``scale / fan``, where the fan is a neuron's number of inputs or outputs.

    As a rule's weight, the fan-in is the mean in-degree of the sparse network and the fan-out is its mean out-degree.
    They come from the rule's law. If the rule has none, the synapses are counted first.

    Called alone with a shape, the fan-in and fan-out are the lengths of `in_axis` and `out_axis`, each times the
    lengths of all the remaining axes. Both fans of a vector are its length.

    Args:
        scale: The variance at a fan of 1, as a number. Its unit, if it has one, becomes that of the values.
        mode: Which fan to use: ``"fan_in"``, ``"fan_out"``, or ``"fan_avg"`` for their mean.
        distribution: ``"normal"``, ``"uniform"``, or ``"truncated_normal"``, which is cut at two standard deviations
            and widened to keep the variance.
        unit: The unit of the values.
        in_axis: The axis of the inputs, when it is called with a shape.
        out_axis: The axis of the outputs, when it is called with a shape.

    Examples:
        >>> from braincfg import conn, init
        >>> weights = conn.FixedPreNum(100, weight=init.VarianceScaling(4.0), seed=1)(200).weights
        >>> round(float(weights.var()), 2)
        0.04
    """

    needs_count = True
    _takes_arrays = False

    def __init__(
        self,
        scale: QuantityLike = 1.0,
        mode: str = "fan_in",
        distribution: str = "normal",
        unit: UnitLike | None = None,
        in_axis: int = -2,
        out_axis: int = -1,
    ) -> None:
        self._read(unit, scale=scale)
        self._require_positive("scale", or_zero=True)
        self.mode = checks.choice("mode", mode, ("fan_in", "fan_out", "fan_avg"))
        self.distribution = checks.choice("distribution", distribution, ("normal", "uniform", "truncated_normal"))
        self.in_axis = checks.count("in_axis", in_axis, minimum=-64)
        self.out_axis = checks.count("out_axis", out_axis, minimum=-64)

    def _fans(self, context: Context) -> tuple[float, float]:
        if (frame := context.frame) is not None:
            if context.law is None or context.law.expected is None:
                raise InvalidValueError(f"{type(self).__name__} needs a rule that states its number of synapses.")
            return context.law.expected / max(frame.n_post, 1), context.law.expected / max(frame.n_pre, 1)
        shape = context.full_shape(self)
        total, axes = math.prod(shape), len(shape)
        if axes < 2 or not total:
            return total, total
        is_inside = all(-axes <= axis < axes for axis in (self.in_axis, self.out_axis))
        if not is_inside or (self.in_axis - self.out_axis) % axes == 0:
            raise InvalidValueError(
                f"in_axis={self.in_axis} and out_axis={self.out_axis} must be two different axes of shape {shape}."
            )
        return total / shape[self.out_axis], total / shape[self.in_axis]

    def kernel(self, context: Context) -> Kernel:
        fan_in, fan_out = self._fans(context)
        fan = {"fan_in": fan_in, "fan_out": fan_out, "fan_avg": (fan_in + fan_out) / 2}[self.mode]
        std = (self._number("scale") / (fan or 1)) ** 0.5
        law: Distribution
        if self.distribution == "normal":
            law = Normal(0, std)
        elif self.distribution == "uniform":
            law = Uniform(-math.sqrt(3) * std, math.sqrt(3) * std)
        else:
            law = TruncatedNormal(0, std / _CUT_STD, -2 * std / _CUT_STD, 2 * std / _CUT_STD)
        return law.kernel(context)._replace(unit=self.unit)


class _Kaiming(VarianceScaling):
    def __init__(
        self,
        scale: QuantityLike | None = None,
        mode: str = "fan_in",
        nonlinearity: str = "relu",
        negative_slope: float = 0.01,
        unit: UnitLike | None = None,
        in_axis: int = -2,
        out_axis: int = -1,
    ) -> None:
        self.nonlinearity = checks.choice("nonlinearity", nonlinearity, ("relu", "leaky_relu"))
        self.negative_slope = checks.number("negative_slope", negative_slope)
        if scale is None:
            scale = 2.0 if nonlinearity == "relu" else 2 / (1 + self.negative_slope**2)
        super().__init__(scale, mode, self.distribution, unit, in_axis, out_axis)


class KaimingNormal(_Kaiming):
    """Normal values with mean 0 and variance ``2 / fan``, which suits rectified units.

    For ``"leaky_relu"`` the variance is ``2 / (1 + negative_slope**2) / fan``. He et al. (2015), "Delving deep into
    rectifiers".

    In a rule, the fan-in and the fan-out are the mean in-degree and out-degree. `VarianceScaling` says how they follow
    from a shape.

    Args:
        scale: Replaces the numerator of the variance. Its unit, if it has one, becomes that of the values.
        mode: Which fan to use: ``"fan_in"``, ``"fan_out"``, or ``"fan_avg"`` for their mean.
        nonlinearity: ``"relu"`` or ``"leaky_relu"``.
        negative_slope: The slope of ``"leaky_relu"`` below 0.
        unit: The unit of the values.
        in_axis: The axis of the inputs, when it is called with a shape.
        out_axis: The axis of the outputs, when it is called with a shape.

    Examples:
        >>> from braincfg import init
        >>> round(float(init.KaimingNormal()((50, 400), seed=1).var()), 2)
        0.04
    """

    distribution = "normal"


class KaimingUniform(_Kaiming):
    """Uniform values with mean 0 and variance ``2 / fan``, so that they lie within ``sqrt(6 / fan)`` of 0.

    For ``"leaky_relu"`` the variance is ``2 / (1 + negative_slope**2) / fan``. He et al. (2015), "Delving deep into
    rectifiers".

    In a rule, the fan-in and the fan-out are the mean in-degree and out-degree. `VarianceScaling` says how they follow
    from a shape.

    Args:
        scale: Replaces the numerator of the variance. Its unit, if it has one, becomes that of the values.
        mode: Which fan to use: ``"fan_in"``, ``"fan_out"``, or ``"fan_avg"`` for their mean.
        nonlinearity: ``"relu"`` or ``"leaky_relu"``.
        negative_slope: The slope of ``"leaky_relu"`` below 0.
        unit: The unit of the values.
        in_axis: The axis of the inputs, when it is called with a shape.
        out_axis: The axis of the outputs, when it is called with a shape.

    Examples:
        >>> from braincfg import init
        >>> round(float(init.KaimingUniform()((24, 400), seed=1).max()), 2)
        0.5
    """

    distribution = "uniform"


class _FixedMode(VarianceScaling):
    def __init__(
        self, scale: QuantityLike = 1.0, unit: UnitLike | None = None, in_axis: int = -2, out_axis: int = -1
    ) -> None:
        super().__init__(scale, self.mode, self.distribution, unit, in_axis, out_axis)


class XavierNormal(_FixedMode):
    """Normal values with mean 0 and variance ``2 * scale / (fan_in + fan_out)``.

    Glorot and Bengio (2010), "Understanding the difficulty of training deep feedforward neural networks".

    In a rule, the fan-in and the fan-out are the mean in-degree and out-degree. `VarianceScaling` says how they follow
    from a shape.

    Args:
        scale: A factor of the variance, as a number. Its unit, if it has one, becomes that of the values.
        unit: The unit of the values.
        in_axis: The axis of the inputs, when it is called with a shape.
        out_axis: The axis of the outputs, when it is called with a shape.

    Examples:
        >>> from braincfg import init
        >>> round(float(init.XavierNormal()((50, 150), seed=1).std()), 2)
        0.1
    """

    mode, distribution = "fan_avg", "normal"


class XavierUniform(_FixedMode):
    """Uniform values with mean 0 and variance ``2 * scale / (fan_in + fan_out)``.

    Glorot and Bengio (2010), "Understanding the difficulty of training deep feedforward neural networks".

    In a rule, the fan-in and the fan-out are the mean in-degree and out-degree. `VarianceScaling` says how they follow
    from a shape.

    Args:
        scale: A factor of the variance, as a number. Its unit, if it has one, becomes that of the values.
        unit: The unit of the values.
        in_axis: The axis of the inputs, when it is called with a shape.
        out_axis: The axis of the outputs, when it is called with a shape.

    Examples:
        >>> from braincfg import init
        >>> round(float(init.XavierUniform()((50, 150), seed=1).std()), 2)
        0.1
    """

    mode, distribution = "fan_avg", "uniform"


class LecunNormal(_FixedMode):
    """Normal values with mean 0 and variance ``scale / fan_in``.

    LeCun et al. (1998), "Efficient BackProp".

    In a rule, the fan-in and the fan-out are the mean in-degree and out-degree. `VarianceScaling` says how they follow
    from a shape.

    Args:
        scale: A factor of the variance, as a number. Its unit, if it has one, becomes that of the values.
        unit: The unit of the values.
        in_axis: The axis of the inputs, when it is called with a shape.
        out_axis: The axis of the outputs, when it is called with a shape.

    Examples:
        >>> from braincfg import init
        >>> round(float(init.LecunNormal()((25, 400), seed=1).std()), 2)
        0.2
    """

    mode, distribution = "fan_in", "normal"


class LecunUniform(_FixedMode):
    """Uniform values with mean 0 and variance ``scale / fan_in``.

    LeCun et al. (1998), "Efficient BackProp".

    In a rule, the fan-in and the fan-out are the mean in-degree and out-degree. `VarianceScaling` says how they follow
    from a shape.

    Args:
        scale: A factor of the variance, as a number. Its unit, if it has one, becomes that of the values.
        unit: The unit of the values.
        in_axis: The axis of the inputs, when it is called with a shape.
        out_axis: The axis of the outputs, when it is called with a shape.

    Examples:
        >>> from braincfg import init
        >>> round(float(init.LecunUniform()((25, 400), seed=1).std()), 2)
        0.2
    """

    mode, distribution = "fan_in", "uniform"
