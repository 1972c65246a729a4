"""Numbers with units: one reader for every way of writing them, and conversions that name the argument."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import brainunit as u
import jax
import numpy as np
from numpy.typing import DTypeLike

from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.core.types import Array, Quantity, Unit
from braincfg.core.unit_text import (
    angle_power,
    format_unit,
    is_angle,
    is_ratio,
    is_unitless,
    number_and_unit,
    parse_unit,
    remembered,
)
from braincfg.core.unit_text import format_quantity as format_quantity
from braincfg.core.unit_text import parse_quantity as parse_quantity


class Values(NamedTuple):
    """An array and its unit. A constant is an array of no dimensions."""

    data: Any
    unit: Unit = u.UNITLESS

    @property
    def is_constant(self) -> bool:
        return isinstance(self.data, float) or np.ndim(self.data) == 0

    @property
    def quantity(self) -> Quantity:
        """What users see: a brainunit quantity, or the bare array where there is no unit."""
        data = self.data[()] if isinstance(self.data, np.ndarray) and self.is_constant else self.data
        return data if is_unitless(self.unit) and is_ratio(self.unit) else u.Quantity(data, unit=self.unit)

    def to(self, unit: Unit, name: str = "the value") -> Any:
        """The numbers in `unit`. A bare 0 or infinity fits every unit."""
        if unit is self.unit:
            return self.data
        is_bare = is_unitless(self.unit) and self.is_constant and not is_traced(self.data)
        if is_bare and (self.data == 0 or np.isinf(self.data)):
            return self.data
        factor = conversion(self.unit, unit, name)
        return self.data if factor == 1 else self.data * factor

    def in_radians(self) -> Values:
        """An angle as plain radians, which is how a weight or a delay holds one. Any other value stays as it is."""
        return Values(self.data * self.unit.magnitude) if is_angle(self.unit) else self

    def take(self, index: np.ndarray | slice | tuple) -> Values:
        """Some of the entries; a constant stays one."""
        return self if self.is_constant else Values(self.data[index], self.unit)

    def astype(self, dtype: DTypeLike) -> Values:
        return Values(np.asarray(self.data, dtype), self.unit)


def is_traced(value: object) -> bool:
    return isinstance(value, jax.core.Tracer)


def _describe(unit: Unit) -> str:
    return f"in {name}" if (name := format_unit(unit)) else "a plain number"


@remembered
def are_alike(first: Unit, second: Unit) -> bool:
    """Whether two units convert to one another. A radian fits both an angle and a plain number; a degree does not."""
    if first.dim != second.dim:
        return False
    if not first.dim.is_dimensionless or (first.is_unitless and second.is_unitless):
        return True
    return angle_power(first) == angle_power(second)


def is_spatial(unit: Unit) -> bool:
    """Whether positions and distances may have `unit`: a length, an angle or none."""
    return unit.is_unitless or unit.dim == u.meter.dim or are_alike(unit, u.degree)


def check_length_unit(name: str, unit: Unit) -> None:
    if not is_spatial(unit):
        raise UnitError(f"{name} must be a length or a plain number, or an angle, but is in {format_unit(unit)}.")


def conversion(source: Unit, target: Unit, name: str = "the value") -> float:
    """The factor from the unit `source` to the unit `target`."""
    if not are_alike(source, target):
        wanted = _describe(target) + ("" if target.is_unitless else " or a unit of the same kind")
        raise UnitError(f"{name} must be {wanted}, but is {_describe(source)}.")
    if source.base == target.base:  # subtracting the exponents keeps 1 ms at exactly 1000 us
        return float(source.base) ** float(source.scale - target.scale) * float(source.factor / target.factor)
    return float(source.magnitude / target.magnitude)


def common_unit(*values: Values | None) -> Unit:
    """The first unit among `values`, or none."""
    units = [each.unit for each in values if each is not None and each.unit is not u.UNITLESS]
    for unit in units:
        if not is_unitless(unit):
            return unit
    return next(filter(angle_power, units), u.UNITLESS)  # brainunit counts a radian as no unit


def as_unit(name: str, value: object) -> Unit:
    if isinstance(value, u.Unit):
        return value
    if not isinstance(value, str):
        raise InvalidTypeError(f"{name} must be a unit such as u.nS or 'nS', but got {value!r}.")
    try:
        return parse_unit(value)
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None


def as_values(name: str, value: Any) -> Values:
    """Read a number, quantity, text, array, nested list of those, or ``{values: [...], unit: ms}``."""
    if isinstance(value, Values):
        return value
    if isinstance(value, str):
        try:
            number, named = number_and_unit(value)
        except UnitError as error:
            raise UnitError(f"{name}: {error}") from None
        return Values(np.array(number), u.UNITLESS if named is None else named)
    if isinstance(value, u.Unit):
        value = u.Quantity(1.0, unit=value)
    if isinstance(value, Mapping) and set(value) == {"values", "unit"}:
        numbers = as_values(name, value["values"]).to(u.UNITLESS, f"{name}.values")
        return _with_unit(numbers, as_unit(f"{name}.unit", value["unit"]))
    if isinstance(value, list | tuple) and _holds_units(value):
        entries = [as_values(f"{name}[{index}]", entry) for index, entry in enumerate(value)]
        unit = common_unit(*entries)
        converted = [entry.to(unit, f"{name}[{index}]") for index, entry in enumerate(entries)]
        return Values(_as_numbers(name, converted), unit)
    if not isinstance(value, u.Quantity):
        return Values(_as_numbers(name, value))
    values = Values(_as_numbers(name, value.mantissa), value.unit)
    return Values(values.to(u.UNITLESS)) if is_ratio(value.unit) else values


def _holds_units(entries: list | tuple) -> bool:
    return any(
        _holds_units(entry) if isinstance(entry, list | tuple) else isinstance(entry, str | u.Quantity)
        for entry in entries
    )


def _as_numbers(name: str, value: Any) -> Any:
    if is_traced(value):
        return value
    try:
        array = np.asarray(value)
    except ValueError:
        raise InvalidValueError(f"{name} has rows of different lengths.") from None
    if not np.can_cast(array.dtype, np.float64, "same_kind") or isinstance(value, bool):
        raise InvalidTypeError(
            f"{name} must be a number or a quantity, such as 1.5 * u.ms or '1.5 ms', but got {value!r:.80}."
        )
    return array if array.dtype.kind == "f" else array.astype(np.float64)


def as_scalar(name: str, value: Any, *, finite: bool = True) -> Values:
    """One number with or without a unit. It may be traced."""
    scalar = as_values(name, value)
    if not scalar.is_constant:
        raise InvalidValueError(f"{name} must be one value, but has shape {np.shape(scalar.data)}.")
    if is_traced(scalar.data):
        return scalar
    if math.isnan(scalar.data) or (finite and math.isinf(scalar.data)):
        raise InvalidValueError(f"{name} must be finite, but got {value!r}.")
    return Values(float(scalar.data), scalar.unit)


def as_radians(name: str, value: Any) -> float:
    """An angle such as ``"45 deg"`` in radians. A plain number is in radians already."""
    angle = as_scalar(name, value)
    if is_traced(angle.data):
        raise InvalidTypeError(f"{name} decides which synapses exist, so it cannot be traced.")
    return angle.data if angle.unit.is_unitless else angle.to(u.radian, name)


def _with_unit(data: Array, unit: Unit) -> Values:
    return Values(data * unit.magnitude, u.UNITLESS) if is_ratio(unit) else Values(data, unit)


def product(left: Values, right: Values) -> Values:
    if left.unit.is_unitless or right.unit.is_unitless:
        return Values(left.data * right.data, common_unit(left, right))
    return _with_unit(left.data * right.data, left.unit * right.unit)


def quotient(left: Values, right: Values) -> Values:
    if right.unit.is_unitless:
        return Values(left.data / right.data, left.unit)
    return _with_unit(left.data / right.data, left.unit / right.unit)


def aligned(left: Values, right: Values, name: str) -> tuple[Array, Array, Unit]:
    """Convert both values to one unit. Return the numbers of each, and that unit."""
    unit = common_unit(left, right)
    return left.to(unit, name), right.to(unit, name), unit
