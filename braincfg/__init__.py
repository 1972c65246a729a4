"""Exact, reproducible and fast connectivity for spiking networks.

Names load on first use, so that the command can answer ``--help`` without importing JAX.
"""

from __future__ import annotations

import importlib
from typing import Any

from braincfg.core.errors import (
    BraincfgError,
    InvalidTypeError,
    InvalidValueError,
    MissingExtraError,
    StorageError,
    TooLargeError,
)

__version__ = "0.1.0"

_SUBPACKAGES = ("compat", "conn", "csa", "init", "io", "viz")
_EXPORTS = {
    "circuit": ("Circuit", "Population", "Projection", "compose"),
    "circuit.verify": ("verify",),
    "core.errors": ("UnitError",),
    "results.fixed_num": ("FixedPostNumConn", "FixedPreNumConn"),
    "results.result": ("ConnectionResult",),
    "store": ("Network", "load"),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = [
    "BraincfgError",
    "InvalidTypeError",
    "InvalidValueError",
    "MissingExtraError",
    "StorageError",
    "TooLargeError",
]
__all__ += [*_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"braincfg.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"braincfg.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'braincfg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
