"""The errors that braincfg raises."""

from __future__ import annotations

import difflib
import functools
import sys
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

_PASSED_OVER = ("braincfg", "contextlib", "saiunit")  # a warning points at none of these; saiunit is brainunit's core


class BraincfgError(Exception):
    """The base of every error that braincfg raises."""


class InvalidValueError(BraincfgError, ValueError):
    """An argument has the right type and an impossible value."""


class InvalidTypeError(BraincfgError, TypeError):
    """An argument is of the wrong kind, unknown or missing."""


@functools.cache
def _unit_error() -> type[InvalidValueError]:
    """Make `UnitError` on first use, since its base comes from brainunit, which imports JAX."""
    import brainunit as u

    class UnitError(InvalidValueError, u.UnitMismatchError):
        """A quantity has the wrong unit, or one that cannot be read."""

        __qualname__ = "UnitError"  # the name by which pickle finds it
        __str__, __repr__ = Exception.__str__, Exception.__repr__  # the message names the units already
        description, units = property(str), ()  # the attributes of brainunit's error

    return UnitError


if TYPE_CHECKING:

    class UnitError(InvalidValueError):
        """A quantity has the wrong unit, or one that cannot be read. It is also a `brainunit.UnitMismatchError`."""

else:

    def __getattr__(name: str) -> type[InvalidValueError]:
        if name == "UnitError":
            return _unit_error()
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


class TooLargeError(BraincfgError, MemoryError):
    """The request does not fit in memory, or in 32-bit indices."""


class StorageError(BraincfgError, OSError):
    """A file or a saved network cannot be read or written."""


class MissingExtraError(BraincfgError, ImportError):
    """An optional package is not installed."""


def warn(message: str) -> None:
    """Warn about doubtful input, pointing at the nearest line outside braincfg."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_OVER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def suggest(word: object, choices: Iterable[str]) -> str:
    """`` Did you mean 'x'?`` for the choice nearest to `word`, or nothing if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
