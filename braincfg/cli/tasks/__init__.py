"""What ``task=`` chooses. A task is a module here with a one-line docstring and a function ``run(job)``."""

from __future__ import annotations

import ast
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from braincfg.core.errors import InvalidValueError, suggest


def _files() -> dict[str, Path]:
    return {file.stem: file for file in sorted(Path(__file__).parent.glob("[a-z]*.py"))}


def descriptions() -> dict[str, str]:
    """Each task's first line, read without importing it."""
    texts = {name: ast.get_docstring(ast.parse(file.read_bytes())) or name for name, file in _files().items()}
    return {name: text.splitlines()[0].replace("``", "").removeprefix(f"task={name}: ") for name, text in texts.items()}


def find(name: str) -> Callable[[Any], None]:
    if str(name) not in (files := _files()):
        raise InvalidValueError(f"task must be one of {', '.join(files)}, but got {name!r}.{suggest(name, files)}")
    return importlib.import_module(f"{__name__}.{name}").run
