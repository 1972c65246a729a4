"""Weights whose variance falls with the number of inputs or outputs of a neuron."""

from __future__ import annotations

import math
from typing import Any

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.init.base import Context, Kernel
from braincfg.init.distributions import Distribution, Normal, TruncatedNormal, Uniform

# The deviation of a standard normal that is cut at -2 and 2.
_CUT_STD = math.sqrt(1 - 4 * math.exp(-2) / math.sqrt(2 * math.pi) / math.erf(math.sqrt(2)))


class VarianceScaling(Distribution):
    """Mean 0 and variance ``scale / fan``.

    As a rule's weight, the fan-in is the mean in-degree of the sparse network and the fan-out its mean
    out-degree. They come from the rule's law; where it has none, the synapses are counted first.

    Called alone with a shape, the fans are the lengths of `in_axis` and `out_axis`, each times the lengths of
    all other axes. Both fans of a vector are its length.

    Args:
        scale: The variance at a fan of 1, as a number. Its unit, if any, becomes that of the values.
        mode: ``"fan_in"``, ``"fan_out"``, or ``"fan_avg"`` for their mean.
        distribution: ``"normal"``, ``"uniform"``, or ``"truncated_normal"``, which is cut at two deviations
            and widened to keep the variance.
        unit: The unit of the values.
    """

    def __init__(
        self,
        scale: Any = 1.0,
        mode: str = "fan_in",
        distribution: str = "normal",
        unit: Any = None,
        in_axis: int = -2,
        out_axis: int = -1,
    ) -> None:
        self._read(unit, scale=scale)
        self._require_positive("scale", or_zero=True)
        self.mode = checks.choice("mode", mode, ("fan_in", "fan_out", "fan_avg"))
        self.distribution = checks.choice("distribution", distribution, ("normal", "uniform", "truncated_normal"))
        self.in_axis = checks.count("in_axis", in_axis, minimum=-64)
        self.out_axis = checks.count("out_axis", out_axis, minimum=-64)

    @property
    def needs_count(self) -> bool:
        return True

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
        scale: Any = None,
        mode: str = "fan_in",
        nonlinearity: str = "relu",
        negative_slope: float = 0.01,
        unit: Any = None,
        in_axis: int = -2,
        out_axis: int = -1,
    ) -> None:
        self.nonlinearity = checks.choice("nonlinearity", nonlinearity, ("relu", "leaky_relu"))
        self.negative_slope = checks.number("negative_slope", negative_slope)
        if scale is None:
            scale = 2.0 if nonlinearity == "relu" else 2 / (1 + self.negative_slope**2)
        super().__init__(scale, mode, self.distribution, unit, in_axis, out_axis)


class KaimingNormal(_Kaiming):
    """Normal with variance ``2 / fan``, or ``2 / (1 + negative_slope**2) / fan`` for ``"leaky_relu"``.

    `scale` replaces the numerator. He et al. (2015), "Delving deep into rectifiers".
    """

    distribution = "normal"


class KaimingUniform(_Kaiming):
    """Uniform with the variance of `KaimingNormal`."""

    distribution = "uniform"


class _FixedMode(VarianceScaling):
    def __init__(self, scale: Any = 1.0, unit: Any = None, in_axis: int = -2, out_axis: int = -1) -> None:
        super().__init__(scale, self.mode, self.distribution, unit, in_axis, out_axis)


class XavierNormal(_FixedMode):
    """Normal with variance ``2 * scale / (fan_in + fan_out)``.

    Glorot and Bengio (2010), "Understanding the difficulty of training deep feedforward neural networks".
    """

    mode, distribution = "fan_avg", "normal"


class XavierUniform(_FixedMode):
    """Uniform with the variance of `XavierNormal`."""

    mode, distribution = "fan_avg", "uniform"


class LecunNormal(_FixedMode):
    """Normal with variance ``scale / fan_in``. LeCun et al. (1998), "Efficient BackProp"."""

    mode, distribution = "fan_in", "normal"


class LecunUniform(_FixedMode):
    """Uniform with the variance of `LecunNormal`."""

    mode, distribution = "fan_in", "uniform"
