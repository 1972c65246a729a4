"""The errors that braincfg raises."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Iterable


class BraincfgError(Exception):
    """The base of every error that braincfg raises."""


class InvalidValueError(BraincfgError, ValueError):
    """An argument has the right type and an impossible value."""


class InvalidTypeError(BraincfgError, TypeError):
    """An argument is of the wrong kind, unknown or missing."""


class UnitError(InvalidValueError):
    """A quantity has the wrong unit, or one that cannot be read."""


class TooLargeError(BraincfgError, MemoryError):
    """The request does not fit in memory, or in 32-bit indices."""


class StorageError(BraincfgError, OSError):
    """A file or a saved network cannot be read or written."""


class MissingExtraError(BraincfgError, ImportError):
    """An optional package is not installed."""


def warn(message: str) -> None:
    """Warn about doubtful input, pointing at the nearest line outside braincfg."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("braincfg", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def suggest(word: object, choices: Iterable[str]) -> str:
    """`` Did you mean 'x'?`` for the choice nearest to `word`, or nothing if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
