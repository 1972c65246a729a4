"""What ``task=`` chooses. A task is a module here with a one-line docstring and a function ``run(job)``."""

from __future__ import annotations

import ast
import importlib
from collections.abc import Callable
from pathlib import Path

from braincfg.core.errors import InvalidValueError, suggest


def _files() -> dict[str, Path]:
    return {file.stem: file for file in sorted(Path(__file__).parent.glob("[a-z]*.py"))}


def descriptions() -> dict[str, str]:
    """The first line of each task's docstring. It is read without importing the task, which would import JAX."""
    texts = {name: ast.get_docstring(ast.parse(file.read_bytes())) or name for name, file in _files().items()}
    return {name: text.splitlines()[0].replace("``", "").removeprefix(f"task={name}: ") for name, text in texts.items()}


def find(name: str) -> Callable[..., None]:
    if str(name) not in (files := _files()):
        raise InvalidValueError(f"task must be one of {', '.join(files)}, but got {name!r}.{suggest(name, files)}")
    return importlib.import_module(f"{__name__}.{name}").run
