"""Starting the command's Hydra app, which differs between Hydra 1.3 and 1.4."""

from __future__ import annotations

import argparse
import contextlib
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any

import hydra
from omegaconf import DictConfig

from braincfg.core import shipped


def run_app(task: Callable[[DictConfig], None]) -> None:
    """Run `task` with the arguments in ``sys.argv``."""
    is_1_3 = hydra.__version__.startswith("1.3.")
    options: dict[str, Any] = {"version_base": "1.3"} if is_1_3 else {"execution_whitelist": _trusted()}
    with _unchecked_help() if is_1_3 else contextlib.nullcontext():
        hydra.main(str(shipped.CONF), shipped.PRIMARY, **options)(task)()


def _trusted() -> list[str]:
    """What Hydra itself may instantiate: our callback, and callbacks or log handlers from the modules in allow=."""
    allowed = " ".join(each.removeprefix("allow=") for each in sys.argv if each.startswith("allow="))
    return ["braincfg.cli.sweep.SweepStart", *(f"{module}.*" for module in re.findall(r"\w+(?:\.\w+)*", allowed))]


@contextlib.contextmanager
def _unchecked_help() -> Iterator[None]:
    """Turn off the check of help texts that argparse has from Python 3.14. Hydra 1.3 gives one that is no string."""
    container: Any = argparse._ActionsContainer
    check = getattr(container, "_check_help", None)
    if check is not None:
        container._check_help = lambda self, action: None
    try:
        yield
    finally:
        if check is not None:
            container._check_help = check
