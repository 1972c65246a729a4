"""Hydra's loader, apart from Hydra's global state."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.conf import HydraConf
from hydra.core.config_store import ConfigStore
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from braincfg.core import shipped

_store_lock = threading.RLock()


class Loader(ConfigLoaderImpl):
    """A loader that keeps what the overrides replace.

    Attributes:
        before: The last config as plain data, with the options that its overrides chose but not the values they set.
    """

    before: Any

    def _compose_config_from_defaults_list(self, *args: Any, **kwargs: Any) -> DictConfig:
        config = super()._compose_config_from_defaults_list(*args, **kwargs)
        self.before = OmegaConf.to_container(config)
        return config


def as_typed(overrides: object) -> list[str]:
    """One of Hydra's lists of overrides. Reading its lines one by one would resolve their interpolations."""
    return OmegaConf.to_container(overrides)  # type: ignore[return-value]


def before_overrides(hydra: DictConfig | HydraConf) -> Any:
    """`Loader.before` for a job of the command. It composes again, since the job may run in another process."""
    search_path = ConfigSearchPathImpl()
    # The plugin has moved the shipped folder behind the user's, and will do so again.
    sources = [each for each in hydra.runtime.config_sources if each.provider != "braincfg"]
    if not any(source.provider == "main" for source in sources):
        search_path.append("main", str(shipped.CONF))
    for source in sources:
        search_path.append(source.provider, f"{source.schema}://{source.path}")
    loader = Loader(search_path)
    overrides = [*as_typed(hydra.overrides.hydra), *as_typed(hydra.overrides.task)]
    loader.load_configuration(hydra.job.config_name, overrides, RunMode.RUN, from_shell=False)
    return loader.before


@contextlib.contextmanager
def borrowed_store() -> Iterator[None]:
    """Forget the circuits that the block stores. Left there, they would give the caller's app a group ``circuit``."""
    groups = ConfigStore.instance().repo
    with _store_lock:
        own = groups.get("circuit")
        groups["circuit"] = dict(own or {})
        try:
            yield
        finally:
            del groups["circuit"]
            if own is not None:
                groups["circuit"] = own
