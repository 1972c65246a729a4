"""`Job`: the checked settings and the folders of one run of one task."""

from __future__ import annotations

import contextlib
import functools
import importlib
import re
import sys
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from rich.console import Console

from braincfg.circuit import Circuit
from braincfg.circuit.composition import circuit_of
from braincfg.circuit.config.loading import before_overrides
from braincfg.circuit.config.overrides import nearest_key
from braincfg.circuit.config.targets import allowed_modules
from braincfg.cli.sweep import Row, SweepJob
from braincfg.core import checks, shipped
from braincfg.core.errors import InvalidValueError


class Job:
    """The settings, folders and console that a task's ``run(job)`` gets.

    Attributes:
        config: The whole config.
        console: Prints to standard output, with names as plain text.
        sweep: This job's place in a sweep, or None.
        rows: The rows that the task adds to a sweep's ``summary.csv``, usually one for each projection.
    """

    def __init__(self, config: DictConfig) -> None:
        self.config, self._hydra = config, HydraConfig.get()
        self.console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
        self.sweep = SweepJob(self._hydra, config) if self._hydra.mode == RunMode.MULTIRUN else None
        self.rows: list[Row] = []

    def _path(self, key: str) -> Path | None:
        value = self.config[key]
        if value == "":
            raise InvalidValueError(f"{key} is empty. Give a folder, as in {key}=DIR.")
        if value is None:
            return None
        path = Path(str(value)).expanduser()
        return path if Path.cwd() == Path(self._hydra.runtime.cwd) else self._hydra.runtime.cwd / path

    @property
    def source(self) -> Path:
        """The folder ``from=``."""
        source = self._path("from")
        if source is None:
            raise InvalidValueError(f"task={self.config.task} reads a saved network. Name it with from=DIR.")
        paths = str(OmegaConf.masked_copy(self.config, ["from", "out"]))  # these may use a key, as in net_${seed}
        for key in ("circuit", "seed", "shard"):
            # If circuit= were ignored, the user might think that task=verify had checked against it.
            if self.config[key] is not None and not re.search(rf"\$\{{[^}}]*{key}", paths):
                raise InvalidValueError(
                    f"task={self.config.task} takes the whole network in from= as it was saved, so it reads no "
                    f"{key}. Leave that out."
                )
        return source

    @property
    def out(self) -> Path | None:
        """``out=``, or None. In a sweep it is this job's own folder within that."""
        out = self._path("out")
        return out if out is None or self.sweep is None else out / self.sweep.folder_name

    @property
    def destination(self) -> Path:
        """`out`, or else Hydra's folder for this run. The shards of a sweep share one."""
        if self.out is not None:
            return self.out
        if self.sweep is not None and self.config.shard is not None:
            return self.sweep.directory / (self.sweep.folder_name or "network")
        folder = Path(self._hydra.runtime.output_dir)
        return folder if self._hydra.output_subdir is None else folder / "network"

    @property
    def overwrite(self) -> bool:
        return checks.flag("overwrite", self.config.overwrite)

    @property
    def allow(self) -> tuple[str, ...]:
        """Import the modules in ``allow=`` and return their names. They may be in the current folder."""
        modules = allowed_modules(self.config.allow)
        sys.path.append(self._hydra.runtime.cwd)
        try:
            for module in modules:
                importlib.import_module(module)
        except ImportError as error:
            raise InvalidValueError(f"allow: cannot import {module}: {error}.") from error
        finally:
            sys.path.pop()
        return modules

    def circuit(self) -> Circuit:
        """The circuit that the command names."""
        if self.config["from"] is not None:
            raise InvalidValueError(f"task={self.config.task} reads no from=. Name a task that does, such as verify.")
        before = functools.partial(before_overrides, self._hydra)
        return circuit_of(self.config, self._hydra, before, allow=self.allow, folder=self._folder())

    def _folder(self) -> Path:
        """Where relative paths start: beside a circuit from ``--config-dir``, and else in the current folder."""
        runtime = self._hydra.runtime
        for source in runtime.config_sources:
            file = Path(source.path, "circuit", f"{runtime.choices.get('circuit')}.yaml")
            if source.schema == "file" and Path(source.path) != shipped.CONF and file.is_file():
                return file.parent
        return Path(runtime.cwd)

    def check_keys(self) -> None:
        """Refuse a key that was added with ``+`` and that nothing reads."""
        for key in map(str, self.config):
            if key not in shipped.KEYS and f"${{{key}" not in str(self.config):
                advice = nearest_key(key, self.config, str(self.config._get_node(key)))
                raise InvalidValueError(f"{key}: the command has no such key.{advice}")

    def remove_empty_folder(self) -> None:
        """Remove the folder that Hydra made for this run, if nothing was written there."""
        folder = Path(self._hydra.runtime.output_dir)
        if folder != Path.cwd():
            with contextlib.suppress(OSError):
                folder.rmdir()
                if folder.parent.parent == Path(self._hydra.runtime.cwd, "outputs"):
                    folder.parent.rmdir()
                    folder.parent.parent.rmdir()
