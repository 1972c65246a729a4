"""The metadata that braintools records for each of its rules: the name of a pattern, and some arguments."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, Self

import brainunit as u
import numpy as np
import yaml

from braincfg.conn.engine import Frame
from braincfg.core.spec import Spec, is_shipped, show
from braincfg.core.units import as_values, format_quantity

_LONGEST_TEXT = 200

_VALUES = "weight_initialization delay_initialization"
_SAMPLING = f"with_replacement allow_self_connections {_VALUES}"
_BY_DISTANCE = "distance_dependent", f"distance_profile {_VALUES}"
_RANDOM = "random", f"probability allow_self_connections {_VALUES}"
_DOG = "dog_kernel", "sigma_center sigma_surround"

# Each rule's pattern and keys. What depends on the sizes, such as "degree", is added by the rule's own `metadata`.
_PATTERNS = {
    "AllToAll": ("all_to_all", f"include_self_connections {_VALUES}"),
    "ClusteredRandom": ("clustered_random", "prob cluster_radius allow_self_connections"),
    "Conv2dKernel": ("conv_kernel", "kernel_shape kernel_size"),
    "CorePeripheryRandom": (
        "core_periphery",
        "core_core_prob core_periphery_prob periphery_core_prob periphery_periphery_prob",
    ),
    "CustomKernel": ("custom_kernel", "kernel_size"),
    "DistanceDependent": _BY_DISTANCE,
    "DoGKernel": _DOG,
    "ExcitatoryInhibitory": ("excitatory_inhibitory", "exc_ratio"),
    "Exponential": _BY_DISTANCE,
    "FixedInDegree": ("fixed_in_degree", _SAMPLING),
    "FixedOutDegree": ("fixed_out_degree", _SAMPLING),
    "FixedProb": _RANDOM,
    "FixedTotalNum": ("fixed_total_num", _SAMPLING),
    "GaborKernel": ("gabor_kernel", "sigma frequency theta phase"),
    "Gaussian": _BY_DISTANCE,
    "GaussianKernel": ("gaussian_kernel", "sigma max_distance"),
    "Grid2d": ("grid", "grid_shape connectivity periodic"),
    "HierarchicalRandom": ("hierarchical", "level_ratios feedforward_prob feedback_prob recurrent_prob skip_prob"),
    "LaplacianKernel": ("laplacian_kernel", "kernel_shape kernel_size kernel_type"),
    "MexicanHat": _DOG,
    "ModularGeneral": ("modular_general", "module_ratios intra_conn inter_conn inter_conn_pair"),
    "ModularRandom": ("modular", "intra_prob inter_prob"),
    "OneToOne": ("one_to_one", "circular"),
    "RadialPatches": ("radial_patches", "patch_radius n_patches"),
    "Random": _RANDOM,
    "Regular": ("regular", "degree"),
    "Ring": ("ring", "neighbors bidirectional"),
    "ScaleFree": ("scale_free", "m"),
    "SmallWorld": ("small_world", "k p"),
    "SobelKernel": ("sobel_kernel", "kernel_shape kernel_size direction"),
}

# A key is the rule's attribute of the same name, unless it is in one of these two tables.
_ATTRIBUTES = {
    "allow_self_connections": "include_self",
    "delay_initialization": "delay",
    "k": "num_neighbor",
    "p": "prob",
    "probability": "prob",
    "weight_initialization": "weight",
    "with_replacement": "allow_multi_conn",
}
_COMPUTED: dict[str, Callable[[Any, Frame], object]] = {
    "grid_shape": lambda rule, frame: frame.pre_size if isinstance(frame.pre_size, tuple) else frame.post_size,
    "inter_conn": lambda rule, frame: _name(rule.inter_conn),
    "inter_conn_pair": lambda rule, frame: {  # JSON's keys must be text
        str(pair): _name(each) for pair, each in (rule.inter_conn_pair or {}).items()
    },
    "intra_conn": lambda rule, frame: list(map(_name, rule.intra_conn)),
    "kernel_shape": lambda rule, frame: as_values("kernel", rule.kernel).data.shape[-2:],
    "level_ratios": lambda rule, frame: _entries(rule.level_ratios),
    "module_ratios": lambda rule, frame: _entries(rule.module_ratios),
}


def pattern_of(rule: Any, frame: Frame) -> dict[str, Any]:
    """braintools' metadata for `rule`, as small plain data. It is empty for a rule that braintools does not have."""
    name = next(filter(is_shipped, type(rule).__mro__)).__name__
    if name == "CompositeConnectivity":
        second = pattern_of(rule.conn2, frame) if rule.operator == "intersection" else {}
        return pattern_of(rule.conn1, frame) | second | {"operation": rule.operator}
    if name == "ScaledConnectivity":
        return pattern_of(rule.base_connectivity, frame)
    if name not in _PATTERNS or not rule._is_immutable():  # a rule with its own `generate` has its own attributes
        return {}
    pattern, keys = _PATTERNS[name]
    facts: dict[str, Any] = {"pattern": pattern}
    for key in keys.split():
        if key in _COMPUTED:
            facts[key] = _COMPUTED[key](rule, frame)
        else:
            facts[key] = _recorded(getattr(rule, _ATTRIBUTES.get(key, key), None))
    return facts


class _Argument(str):
    """The text of a quantity, an initialiser or a profile. It also equals that object, which braintools records."""

    _value: object

    def __new__(cls, text: str, value: object) -> Self:
        argument = super().__new__(cls, text)
        argument._value = value
        return argument

    def __eq__(self, other: object) -> bool:
        if isinstance(other, str):
            return str(self) == str(other)
        if isinstance(self._value, u.Quantity) and isinstance(other, u.Quantity):
            return other.ndim == 0 and other.dim == self._value.dim and bool(other == self._value)
        return other is self._value or (isinstance(self._value, Spec) and self._value == other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def to_config(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple:
        """Pickle the text alone, since the object may hold a lambda."""
        return str, (str(self),)


for _dumper in (yaml.representer.SafeRepresenter, yaml.representer.Representer):
    _dumper.add_representer(_Argument, lambda dumper, argument: dumper.represent_str(str(argument)))


def _recorded(value: object) -> object:
    """A number or text as it is, and a short description of anything else."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        return value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, u.Quantity) and not value.ndim:
        return _Argument(format_quantity(value), value)
    # Without addresses, every process saves the same text.
    text = re.sub(r" at 0x[0-9a-fA-F]+", "", show(value))[:_LONGEST_TEXT]
    return _Argument(text, value) if isinstance(value, Spec) or callable(value) else text


def _entries(given: Any) -> list | None:
    return None if given is None else list(map(_recorded, given))


def _name(rule: object) -> str | None:
    return None if rule is None else type(rule).__name__
