"""Distributions and distance profiles for weights and delays, with units."""

from braincfg.init.arithmetic import Arithmetic, Clipped, Compose, Constant
from braincfg.init.base import Initialization
from braincfg.init.composites import Conditional, Mixture, Scaled, Symmetric
from braincfg.init.distributions import (
    Beta,
    DiscreteUniform,
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    TruncatedNormal,
    Uniform,
    Weibull,
    ZeroInit,
)
from braincfg.init.formula import Formula
from braincfg.init.matrices import DeltaOrthogonal, Identity, Orthogonal
from braincfg.init.parameters import Initializer, param
from braincfg.init.spatial.base import ApplyProfile, ClipProfile, ComposedProfile, DistanceProfile, PipeProfile
from braincfg.init.spatial.profiles import (
    BimodalProfile,
    DoGProfile,
    ExponentialProfile,
    FunctionProfile,
    GaussianProfile,
    LinearProfile,
    LogisticProfile,
    MexicanHatProfile,
    PowerLawProfile,
    SigmoidProfile,
    StepProfile,
)
from braincfg.init.spatial.values import ConductionDelay, DistanceModulated
from braincfg.init.variance_scaling import (
    KaimingNormal,
    KaimingUniform,
    LecunNormal,
    LecunUniform,
    VarianceScaling,
    XavierNormal,
    XavierUniform,
)

__all__ = [
    "ApplyProfile",
    "Arithmetic",
    "Beta",
    "BimodalProfile",
    "ClipProfile",
    "Clipped",
    "Compose",
    "ComposedProfile",
    "Conditional",
    "ConductionDelay",
    "Constant",
    "DeltaOrthogonal",
    "DiscreteUniform",
    "DistanceModulated",
    "DistanceProfile",
    "DoGProfile",
    "Exponential",
    "ExponentialProfile",
    "Formula",
    "FunctionProfile",
    "Gamma",
    "GaussianProfile",
    "Identity",
    "Initialization",
    "Initializer",
    "KaimingNormal",
    "KaimingUniform",
    "LecunNormal",
    "LecunUniform",
    "LinearProfile",
    "LogNormal",
    "LogisticProfile",
    "MexicanHatProfile",
    "Mixture",
    "Normal",
    "Orthogonal",
    "PipeProfile",
    "PowerLawProfile",
    "Scaled",
    "SigmoidProfile",
    "StepProfile",
    "Symmetric",
    "TruncatedNormal",
    "Uniform",
    "VarianceScaling",
    "Weibull",
    "XavierNormal",
    "XavierUniform",
    "ZeroInit",
    "param",
]
