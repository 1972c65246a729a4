"""The base of distance profiles, and the profiles that are made of others."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.core.spec import Spec, show
from braincfg.core.units import Values, as_scalar, as_values, format_unit, is_traced
from braincfg.init.base import Initialization
from braincfg.init.spatial import curves
from braincfg.init.spatial.curves import Curve


def read_length(name: str, value: Any, *, or_zero: bool = False, signed: bool = False, finite: bool = True) -> Any:
    """A positive length, as a quantity or a plain number."""
    length = as_scalar(name, value, finite=finite)
    if not length.unit.is_unitless and length.unit.dim != u.meter.dim:
        raise UnitError(f"{name} must be a length or a plain number, but is in {format_unit(length.unit)}.")
    if not signed and not is_traced(length.data) and (length.data < 0 or (length.data == 0 and not or_zero)):
        wanted = "must not be negative" if or_zero else "must be positive"
        raise InvalidValueError(f"{name} {wanted}, but got {show(value)}.")
    return length.quantity


def length_in(unit: Any, name: str, length: Any) -> Any:
    """The number of `unit`, the positions' own, in `length`. None stays None."""
    if length is None:
        return None
    try:
        return as_scalar(name, length, finite=False).to(unit, name)
    except UnitError:
        positions = "have no unit" if unit.is_unitless else f"are in {format_unit(unit)}"
        raise UnitError(
            f"{name} is {show(length)}, but the positions {positions}. Give a unit to both or to neither."
        ) from None


def read_function(name: str, value: Any) -> Callable[..., Any]:
    if not callable(value) or is_profile(value):
        remedy = " To combine two profiles, use +, -, * or /." if is_profile(value) else ""
        raise InvalidTypeError(f"{name} must be a function of an array, but got {value!r}.{remedy}")
    return value


def is_profile(value: Any) -> bool:
    """Whether `value` is one of our profiles, or another library's."""
    return not isinstance(value, type) and callable(getattr(value, "probability", None))


def read_profile(name: str, value: Any) -> Any:
    if not is_profile(value):
        remedy = " Wrap a function as FunctionProfile(function, max_distance)." if callable(value) else ""
        raise InvalidTypeError(
            f"{name} must be a distance profile, such as GaussianProfile(50 * u.um), but got {value!r:.80}.{remedy}"
        )
    return value


def curve_of(profile: Any, unit: Any, *, weights: bool = False) -> Curve:
    """The probability or the weight factor of any profile, for distances in `unit`."""
    for method in ("weight_scaling", "probability") if weights else ("probability",):
        inherited = getattr(DistanceProfile, method)
        if getattr(type(profile), method, inherited) is not inherited:
            name = f"{type(profile).__name__}.{method}"
            return curves.opaque(name, getattr(profile, method), curves.identity(unit))
    return profile.curve(unit, weights)


def _evaluate(curve_in: Callable[[Any], Curve], distances: Any) -> Any:
    data, unit = as_values("distances", distances)
    curve = curve_in(unit)
    return Values(curve(data if is_traced(data) else np.asarray(data, np.float64)), curve.unit).quantity


class DistanceProfile(Spec):
    """A function of distance: a probability for `DistanceDependent`, or a factor for `DistanceModulated`.

    Profiles combine with each other and with numbers through ``+ - * /``, `clip` and `apply`. An initialiser
    times a profile is a `DistanceModulated`.

    A subclass overrides ``probability(distances)``, and `weight_scaling` if that differs. A rule then has to
    try every pair. `FunctionProfile` takes the range of a function, and costs less.
    """

    # NumPy and brainunit leave `array * profile` to us.
    __array_ufunc__ = None
    __array_priority__ = 10_000

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "probability" in vars(cls) or "weight_scaling" in vars(cls):
            cls._mutable = True  # written for braintools, where it may keep state

    def __init__(self) -> None:
        pass

    def curve(self, unit: Any, weights: bool) -> Curve:
        """The profile for plain distances in `unit`: its weight factor if `weights`, or else its probability."""
        raise InvalidTypeError(f"{type(self).__name__} must define probability(distances).")

    def probability(self, distances: Any) -> Any:
        """The profile at `distances`. A rule clips it to [0, 1]."""
        return _evaluate(lambda unit: self.curve(unit, False), distances)

    def weight_scaling(self, distances: Any) -> Any:
        """The factor of a weight at `distances`: the same as `probability`, unless a subclass says otherwise."""
        if type(self).probability is not DistanceProfile.probability:
            return self.probability(distances)
        return _evaluate(lambda unit: self.curve(unit, True), distances)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        if "rng" in kwargs:  # a rule takes it for an initialiser
            raise InvalidTypeError(f"A profile is not a weight or a delay. Write DistanceModulated(value, {self!r}).")
        return self.weight_scaling(*args, **kwargs)

    def __add__(self, other: Any) -> DistanceProfile:
        return ComposedProfile(self, other, "+")

    def __radd__(self, other: Any) -> DistanceProfile:
        return ComposedProfile(other, self, "+")

    def __sub__(self, other: Any) -> DistanceProfile:
        return ComposedProfile(self, other, "-")

    def __rsub__(self, other: Any) -> DistanceProfile:
        return ComposedProfile(other, self, "-")

    def __mul__(self, other: Any) -> Any:
        return self.__rmul__(other) if isinstance(other, Initialization) else ComposedProfile(self, other, "*")

    def __rmul__(self, other: Any) -> Any:
        from braincfg.init.spatial.values import DistanceModulated

        if isinstance(other, Initialization):
            return DistanceModulated(other, self)
        return ComposedProfile(other, self, "*")

    def __truediv__(self, other: Any) -> DistanceProfile:
        return ComposedProfile(self, other, "/")

    def __rtruediv__(self, other: Any) -> DistanceProfile:
        return ComposedProfile(other, self, "/")

    def __neg__(self) -> DistanceProfile:
        return ComposedProfile(self, -1, "*")

    def __or__(self, func: Callable[..., Any]) -> DistanceProfile:
        return PipeProfile(self, func)

    def clip(self, min_val: Any = None, max_val: Any = None) -> DistanceProfile:
        """Move values beyond the bounds onto them."""
        return ClipProfile(self, min_val, max_val)

    def apply(self, func: Callable[..., Any]) -> DistanceProfile:
        """Pass the values through `func`, which works on each entry of an array."""
        return ApplyProfile(self, func)


class ComposedProfile(DistanceProfile):
    """Two profiles, or a profile and a constant, joined by `op`: what the operators on profiles make.

    Args:
        left: A profile, a number or a quantity.
        right: The same.
        op: One of ``+ - * /`` as text, or a function of two arrays.
        op_symbol: How a function prints.
    """

    def __init__(self, left: Any, right: Any, op: Any, op_symbol: str | None = None) -> None:
        self.left, self.right = (
            side if is_profile(side) else as_scalar(name, side).quantity
            for name, side in (("left", left), ("right", right))
        )
        op = next((symbol for symbol, known in curves.OPERATORS.items() if known is op), op)
        self.op = op if callable(op) else checks.choice("op", op, list(curves.OPERATORS))
        self.op_symbol = op_symbol or str(self.op)
        if op == "/" and not is_profile(right) and not is_traced(divisor := u.get_mantissa(self.right)) and not divisor:
            raise InvalidValueError("Cannot divide by zero.")

    def curve(self, unit: Any, weights: bool) -> Curve:
        left, right = (
            curve_of(side, unit, weights=weights) if is_profile(side) else curves.constant(*as_scalar("", side))
            for side in (self.left, self.right)
        )
        return curves.opaque("op", self.op, left, right) if callable(self.op) else curves.combine(left, self.op, right)

    def __repr__(self) -> str:
        return f"({show(self._arguments['left'])} {self.op_symbol} {show(self._arguments['right'])})"


class ClipProfile(DistanceProfile):
    """A profile whose values beyond a bound are moved onto it: what ``.clip()`` makes."""

    def __init__(self, base: Any, min_val: Any = None, max_val: Any = None) -> None:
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

    def curve(self, unit: Any, weights: bool) -> Curve:
        base, (low, high) = curve_of(self.base, unit, weights=weights), self._bounds()
        return curves.clip(base, low.to(base.unit, "min_val"), high.to(base.unit, "max_val"))


class ApplyProfile(DistanceProfile):
    """`func` of a profile's values: what ``.apply()`` makes. A rule tries every pair within the base's range."""

    def __init__(self, base: Any, func: Callable[..., Any]) -> None:
        self.base, self.func = read_profile("base", base), read_function("func", func)

    def curve(self, unit: Any, weights: bool) -> Curve:
        return curves.opaque("func", self.func, curve_of(self.base, unit, weights=weights))


class PipeProfile(ApplyProfile):
    """What ``profile | func`` makes: the same as `ApplyProfile`."""
