"""Support for profiles that are written for braintools: any object that has ``probability(distances)``."""

from __future__ import annotations

from typing import Any, Protocol

from braincfg.core.errors import InvalidTypeError
from braincfg.core.spec import is_shipped, written_in
from braincfg.core.types import Quantity, Unit
from braincfg.init.foreign import is_profile
from braincfg.init.spatial import curves


class Profile(Protocol):
    """A `DistanceProfile`, or a profile of another library."""

    def probability(self, distances: Quantity) -> Quantity: ...


def read_profile(name: str, value: Any) -> Profile:
    if not is_profile(value):
        remedy = " Wrap a function as FunctionProfile(function, max_distance)." if callable(value) else ""
        raise InvalidTypeError(
            f"{name} must be a distance profile, such as GaussianProfile(50 * u.um), but got {value!r:.80}.{remedy}"
        )
    return value


def curve_of(profile: Any, unit: Unit, *, weights: bool = False) -> curves.Curve:
    """Return a profile's weight factor if `weights`, or else its probability, for plain distances in `unit`.

    If a user or another library wrote the method in question, the curve calls that method.
    """
    cls = type(profile)
    for method in ("weight_scaling", "probability") if weights else ("probability",):
        if hasattr(cls, method) and not is_shipped(written_in(cls, method)):
            return curves.opaque(f"{cls.__name__}.{method}", getattr(profile, method), curves.identity(unit))
    return profile.curve(unit, weights)
