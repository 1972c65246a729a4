"""Support for profiles that are written for braintools: any object that has ``probability(distances)``."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import brainunit as u
import numpy as np

from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.spec import is_shipped, written_in
from braincfg.core.types import Quantity, Unit
from braincfg.core.units import Values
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


def matrix_of(profile: Any, unit: Unit, distances: Callable[[], np.ndarray]) -> np.ndarray | None:
    """The probabilities of a user's profile that needs the whole (pre, post) matrix, or None for any other profile.

    braintools passes that matrix, and our samplers a flat list of some pairs. So a profile that fails on a flat list
    is given the matrix. If it is simply broken, it raises again.
    """
    cls = type(profile)
    if not hasattr(cls, "probability") or is_shipped(written_in(cls, "probability")):
        return None
    try:
        curve_of(profile, unit)
    except (IndexError, ValueError, TypeError, AssertionError):
        name, lengths = f"What {cls.__name__}.probability returned", distances()
        values = curves.returned(name, profile.probability(Values(lengths, unit).quantity), lengths.shape)
        prob = np.asarray(values.to(u.UNITLESS, name), np.float64)
        if np.isnan(prob).any():
            raise InvalidValueError(f"{name} is not a number for some pairs.") from None
        return np.clip(prob, 0, 1)
    return None


def curve_of(profile: Any, unit: Unit, *, weights: bool = False) -> curves.Curve:
    """Return a profile's weight factor if `weights`, or else its probability, for plain distances in `unit`.

    If a user or another library wrote the method in question, the curve calls that method.
    """
    cls = type(profile)
    for method in ("weight_scaling", "probability") if weights else ("probability",):
        if hasattr(cls, method) and not is_shipped(written_in(cls, method)):
            return curves.opaque(f"{cls.__name__}.{method}", getattr(profile, method), curves.identity(unit))
    return profile.curve(unit, weights)
