"""The command's entry point. It passes the arguments to Hydra, and prints each error as one message."""

from __future__ import annotations

import contextlib
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from braincfg import __version__
from braincfg.cli import tasks
from braincfg.cli.failures import REPORTED, failures
from braincfg.cli.help import help_text
from braincfg.cli.terminal import tolerate_any_text
from braincfg.core import shipped
from braincfg.core.errors import InvalidValueError

_FLAGS_WITH_VALUE = (
    "--cfg", "-c", "--package", "-p", "--info", "-i",
    "--config-dir", "-cd", "--config-name", "-cn", "--config-path", "-cp",
)  # fmt: skip
_OBJECTS_BETWEEN_COLLECTIONS = 2_000_000  # by default, Python searches a large circuit for garbage again and again


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    owns_process = arguments is None
    if owns_process:  # a launcher's workers inherit the environment
        os.environ.setdefault("BRAINCFG_CACHE", "1")
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if not arguments or "--help" in arguments or "-h" in arguments:
        print(help_text(), end="")
        return 0
    if "--version" in arguments:
        print(f"braincfg {__version__}")
        return 0
    tolerate_any_text()
    failures.clear()
    try:
        # Hydra's logging setup closes every handler, so skip it when another program calls main.
        _run(arguments if owns_process else ["hydra/hydra_logging=none", *arguments])
    except REPORTED as error:
        failures.append(error)
    except KeyboardInterrupt:
        print("braincfg: interrupted.", file=sys.stderr)
        return 130
    if owns_process:
        gc.freeze()  # or Python would search a large circuit for garbage once more, just before it exits
    for failure in failures:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise failure
        print(f"braincfg: {str(failure) or 'Out of memory.'}", file=sys.stderr)
    return 1 if failures else 0


def _run(arguments: list[str]) -> None:
    from braincfg.circuit.composition import plain_errors
    from braincfg.circuit.config.loading import borrowed_store
    from braincfg.cli.hydra_versions import run_app
    from braincfg.cli.run import run_job
    from braincfg.cli.sweep import summarised

    with plain_errors(), borrowed_store(), _hydra_session(_for_hydra(arguments)), summarised():
        run_app(run_job)


def _for_hydra(arguments: list[str]) -> list[str]:
    """Rewrite the arguments for Hydra: overrides first, then flags. A file becomes an option of ``circuit``."""
    from braincfg.circuit.composition import respell

    is_sweep = bool({"-m", "--multirun", "hydra.mode=MULTIRUN"} & set(arguments))
    flags, overrides, files = [], [], []
    for before, argument in zip(["", *arguments], arguments, strict=False):
        if argument.startswith("-") or (before in _FLAGS_WITH_VALUE and "=" not in argument):
            flags.append(argument)
        elif os.path.isfile(argument) or not ("=" in argument or argument.startswith("~")):
            files.append(argument)
        else:
            overrides += respell(argument, sweep=is_sweep)
    keys = {override.partition("=")[0].lstrip("+"): override.partition("=")[2] for override in overrides}
    if files:
        overrides.insert(0, f"circuit={','.join(map(_file_option, files))}")
        if "circuit" in keys or (len(files) > 1 and not is_sweep):
            raise InvalidValueError("Name one circuit: a file or circuit=NAME. To sweep over several files, add -m.")
    writes_elsewhere = keys.get("out", "null") != "null" or keys.get("task") in ("plan", "verify", "merge", "doctor")
    if writes_elsewhere and "hydra.run.dir" not in keys:
        overrides.append("hydra.run.dir=.")  # or Hydra would leave an empty run folder behind
    return [*overrides, *flags]


def _file_option(argument: str) -> str:
    from braincfg.circuit.composition import register_file

    for key, names in (("circuit", shipped.options("circuit")), ("task", tasks.descriptions())):
        if argument in names and not os.path.isfile(argument):
            raise InvalidValueError(f"There is no file {argument}. Did you mean {key}={argument}?")
    return register_file(Path(argument))


@contextlib.contextmanager
def _hydra_session(arguments: list[str]) -> Iterator[None]:
    """Put `arguments` in ``sys.argv``, where Hydra reads them, and make it raise errors instead of printing them."""
    argv, full_error = sys.argv, os.environ.get("HYDRA_FULL_ERROR")
    sys.argv, os.environ["HYDRA_FULL_ERROR"] = ["braincfg", *arguments], "1"
    try:
        yield
    finally:
        sys.argv = argv
        os.environ["HYDRA_FULL_ERROR"] = full_error or ""
        if full_error is None:
            del os.environ["HYDRA_FULL_ERROR"]
