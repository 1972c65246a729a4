"""Other libraries' names for the arguments of our classes."""

from __future__ import annotations

from typing import Any


def respell(cls: type, keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords to call the constructor of `cls` with, and attributes to set on the new object."""
    return keywords, {}
