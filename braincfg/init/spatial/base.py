"""The base of distance profiles, and the profiles that are made of others."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.core.operators import FourOperations
from braincfg.core.spec import Spec, show
from braincfg.core.types import (
    QuantitiesLike,
    Quantity,
    QuantityLike,
    Unit,
)
from braincfg.core.units import Values, angle_power, as_scalar, as_values, check_length_unit, format_unit, is_traced
from braincfg.init.base import Initialization
from braincfg.init.foreign import is_profile
from braincfg.init.spatial import curves
from braincfg.init.spatial.curves import Curve
from braincfg.init.spatial.foreign import Profile, curve_of, read_profile
from braincfg.init.spatial.values import DistanceModulated

Operand: TypeAlias = Profile | QuantityLike


def read_length(
    name: str, value: object, *, or_zero: bool = False, signed: bool = False, finite: bool = True
) -> Quantity:
    """Check a length and return it as a quantity or a plain number. By default it must be positive and finite."""
    if shape := np.shape(as_values(name, value).data):
        raise InvalidValueError(
            f"{name} must be one value, but has shape {shape}. To treat the axes apart, write a formula of dx and dy, "
            "as in Pairwise('abs(dx) <= 2 and abs(dy) <= 1')."
        )
    length = as_scalar(name, value, finite=finite)
    check_length_unit(name, length.unit)
    if not signed and not is_traced(length.data) and (length.data < 0 or (length.data == 0 and not or_zero)):
        wanted = "must not be negative" if or_zero else "must be positive"
        raise InvalidValueError(f"{name} {wanted}, but got {show(value)}.")
    return length.quantity


def length_in(unit: Unit, name: str, length: Quantity) -> Any:
    """Convert `length` to a plain number in `unit`, which is the unit of the positions. None stays None."""
    if length is None:
        return None
    try:
        return as_scalar(name, length, finite=False).to(unit, name)
    except UnitError:
        positions = f"are in {format_unit(unit)}" if format_unit(unit) else "have no unit"
        alike = ", and of one kind" if format_unit(unit) and isinstance(length, u.Quantity) else ""
        raise UnitError(
            f"{name} is {show(length)}, but the positions {positions}. Give a unit to both or to neither{alike}."
        ) from None


def spatial_unit(rate: Quantity) -> Unit:
    """A unit of the positions that a slope or a spatial frequency could be meant for: an angle, or else a length."""
    return u.degree if angle_power(u.get_unit(rate)) else u.um


def read_function(name: str, value: object) -> Callable[..., Any]:
    if not callable(value) or is_profile(value):
        remedy = " To combine two profiles, use +, -, * or /." if is_profile(value) else ""
        raise InvalidTypeError(f"{name} must be a function of an array, but got {value!r}.{remedy}")
    return value


def _evaluate(curve_in: Callable[[Unit], Curve], distances: QuantitiesLike) -> Quantity:
    data, unit = as_values("distances", distances)
    curve = curve_in(unit)
    return Values(curve(data if is_traced(data) else np.asarray(data, np.float64)), curve.unit).quantity


class DistanceProfile(FourOperations["DistanceProfile | DistanceModulated"], Spec):
    """The base of functions of distance: a probability for `DistanceDependent`, or a factor for `DistanceModulated`.

    Profiles combine with each other and with numbers through ``+ - * /``, `clip` and `apply`. An initialiser times a
    profile is a `DistanceModulated`.

    A subclass overrides ``probability(distances)``, and also `weight_scaling` if that differs. It may change its own
    attributes. A rule has to try every pair for such a profile. `FunctionProfile` costs less, because it is told the
    function's range.

    Examples:
        >>> from braincfg import init
        >>> class Inverse(init.DistanceProfile):
        ...     def probability(self, distances):
        ...         return 1 / (1 + distances)
        >>> (0.5 * Inverse())([0, 1, 3]).tolist()
        [0.5, 0.25, 0.125]
    """

    @classmethod
    @functools.cache
    def _is_immutable(cls) -> bool:
        """False if a subclass overrides `probability` or `weight_scaling`, and so is written for braintools."""
        writers = [each for each in cls.__mro__ if "probability" in vars(each) or "weight_scaling" in vars(each)]
        return all(each is DistanceProfile or not issubclass(each, DistanceProfile) for each in writers)

    def curve(self, unit: Unit, weights: bool) -> Curve:
        """Return the weight factor if `weights`, or else the probability, for plain distances in `unit`."""
        raise InvalidTypeError(f"{type(self).__name__} must define probability(distances).")

    def probability(self, distances: QuantitiesLike) -> Quantity:
        """Return the profile's values. They may lie outside [0, 1], and a rule clips them.

        Args:
            distances: One distance or an array of them. They have a unit if the profile's lengths do.

        Examples:
            >>> from braincfg import init
            >>> init.LinearProfile("100 um").probability(["25 um", "0.2 mm"]).tolist()
            [0.75, 0.0]
        """
        return _evaluate(lambda unit: self.curve(unit, False), distances)

    def weight_scaling(self, distances: QuantitiesLike) -> Quantity:
        """Return the factors for weights. They equal `probability`, unless a subclass overrides this method.

        Args:
            distances: One distance or an array of them. They have a unit if the profile's lengths do.

        Examples:
            >>> from braincfg import init
            >>> init.LinearProfile(4).weight_scaling([0, 1, 2]).tolist()
            [1.0, 0.75, 0.5]
        """
        if type(self).probability is not DistanceProfile.probability:
            return self.probability(distances)
        return _evaluate(lambda unit: self.curve(unit, True), distances)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Quantity:
        """Another name for `weight_scaling`: ``profile(distances)`` returns the factors for weights."""
        if "rng" in kwargs:  # a rule has mistaken the profile for an initialiser
            raise InvalidTypeError(f"A profile is not a weight or a delay. Write DistanceModulated(value, {self!r}).")
        return self.weight_scaling(*args, **kwargs)

    def _combined_with(
        self, symbol: str, other: Any, *, reflected: bool = False
    ) -> DistanceProfile | DistanceModulated:
        if symbol == "*" and isinstance(other, Initialization):
            return DistanceModulated(other, self)
        return ComposedProfile(other, self, symbol) if reflected else ComposedProfile(self, other, symbol)

    def __or__(self, func: Callable[[Quantity], Quantity]) -> DistanceProfile:
        return PipeProfile(self, func)

    def clip(self, min_val: QuantityLike | None = None, max_val: QuantityLike | None = None) -> DistanceProfile:
        """Move the values that lie beyond a bound onto it.

        Args:
            min_val: The lower bound, or None for no bound.
            max_val: The upper bound, or None for no bound.

        Examples:
            >>> from braincfg import init
            >>> init.LinearProfile(4).clip(0.1, 0.8)([0, 2, 4]).tolist()
            [0.8, 0.5, 0.1]
        """
        return ClipProfile(self, min_val, max_val)

    def apply(self, func: Callable[[Quantity], Quantity]) -> DistanceProfile:
        """Pass the profile's values through `func`. ``self | func`` does the same, and `ApplyProfile` gives the cost.

        Args:
            func: A function that works on each entry of an array.

        Examples:
            >>> from braincfg import init
            >>> init.LinearProfile(4).apply(lambda values: values**2)([0, 2, 4]).tolist()
            [1.0, 0.25, 0.0]
        """
        return ApplyProfile(self, func)


class ComposedProfile(DistanceProfile):
    """Two profiles, or a profile and a constant, joined by an operation. The operators ``+ - * /`` return one.

    Args:
        left: A profile, a number or a quantity.
        right: The other side, of the same kinds as `left`.
        op: One of ``"+"``, ``"-"``, ``"*"`` and ``"/"``, or a function of two arrays.
        op_symbol: The text that stands for `op` when the profile is printed.

    Examples:
        >>> from braincfg import init
        >>> annulus = init.ComposedProfile(init.StepProfile(4), init.StepProfile(2), "-")
        >>> annulus([1, 3, 5]).tolist()
        [0.0, 1.0, 0.0]
    """

    def __init__(self, left: Operand, right: Operand, op: str | Callable, op_symbol: str | None = None) -> None:
        self.left, self.right = (
            side if is_profile(side) else as_scalar(name, side).quantity
            for name, side in (("left", left), ("right", right))
        )
        op = next((symbol for symbol, known in curves.OPERATORS.items() if known is op), op)
        self.op = op if callable(op) else checks.choice("op", op, list(curves.OPERATORS))
        self.op_symbol = op_symbol or str(self.op)
        if op == "/" and not is_profile(right) and not is_traced(divisor := u.get_mantissa(self.right)) and not divisor:
            raise InvalidValueError("Cannot divide by zero.")

    def curve(self, unit: Unit, weights: bool) -> Curve:
        left, right = (
            curve_of(side, unit, weights=weights) if is_profile(side) else curves.constant(*as_scalar("", side))
            for side in (self.left, self.right)
        )
        return curves.opaque("op", self.op, left, right) if callable(self.op) else curves.combine(left, self.op, right)

    def __repr__(self) -> str:
        return f"({show(self._arguments['left'])} {self.op_symbol} {show(self._arguments['right'])})"


class ClipProfile(DistanceProfile):
    """A profile whose values beyond a bound are moved onto that bound. `DistanceProfile.clip` returns one.

    Args:
        base: The profile whose values are clipped.
        min_val: The lower bound, or None for no bound.
        max_val: The upper bound, or None for no bound.

    Examples:
        >>> from braincfg import init
        >>> init.ClipProfile(init.LinearProfile(4), max_val=0.5)([0, 2, 3]).tolist()
        [0.5, 0.5, 0.25]
    """

    def __init__(self, base: Profile, min_val: QuantityLike | None = None, max_val: QuantityLike | None = None) -> None:
        self.base, self.min_val, self.max_val = read_profile("base", base), min_val, max_val
        low, high = self._bounds()
        if not any(map(is_traced, (low.data, high.data))) and np.isfinite(low.data):  # noqa: SIM102
            if low.data > high.to(high.unit if low.data == 0 else low.unit, "max_val"):
                raise InvalidValueError(f"min_val={show(min_val)} exceeds max_val={show(max_val)}.")

    def _bounds(self) -> tuple[Values, Values]:
        return (
            as_scalar("min_val", -np.inf if self.min_val is None else self.min_val, finite=False),
            as_scalar("max_val", np.inf if self.max_val is None else self.max_val, finite=False),
        )

    def curve(self, unit: Unit, weights: bool) -> Curve:
        base, (low, high) = curve_of(self.base, unit, weights=weights), self._bounds()
        return curves.clip(base, low.to(base.unit, "min_val"), high.to(base.unit, "max_val"))


class ApplyProfile(DistanceProfile):
    """A function of a profile's values. `DistanceProfile.apply` returns one.

    Nothing is known about the function, so a rule tries every pair at the distances where `base` is not constant.

    Args:
        base: The profile whose values the function takes.
        func: A function that works on each entry of an array.

    Examples:
        >>> from braincfg import init
        >>> init.ApplyProfile(init.LinearProfile(4), lambda values: values**2)([0, 2, 4]).tolist()
        [1.0, 0.25, 0.0]
    """

    def __init__(self, base: Profile, func: Callable[[Quantity], Quantity]) -> None:
        self.base, self.func = read_profile("base", base), read_function("func", func)

    def curve(self, unit: Unit, weights: bool) -> Curve:
        return curves.opaque("func", self.func, curve_of(self.base, unit, weights=weights))


class PipeProfile(ApplyProfile):
    """Another name for `ApplyProfile`, which ``profile | func`` returns."""
