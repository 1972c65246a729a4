"""Importing optional packages on use."""

from __future__ import annotations

import importlib
from typing import Any

from braincfg.core.errors import MissingExtraError


def require(module: str, *, extra: str) -> Any:
    """Import `module`, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"This needs the package {error.name or module!r}, which comes with the extra braincfg[{extra}]. "
            f'In your clone of braincfg, run: pip install ".[{extra}]"'
        ) from error
