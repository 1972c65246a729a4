"""Adding the shipped configs to one composition. The underscore keeps Hydra from taking the source for a plugin."""

from __future__ import annotations

import functools
from inspect import signature
from pathlib import Path

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import IConfigRepository
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.core.override_parser.types import Override
from hydra.plugins.config_source import ConfigSource

from hydra_plugins.braincfg_search_path._requests import CONF, NAMES, requested

_PARAMETERS = ("self", "config_name", "parsed_overrides", "repo")


class LentConfigs(FileConfigSource):
    """The shipped configs under `names`, without those that the ConfigStore, `store`, has too."""

    def __init__(self, names: frozenset[str], store: ConfigSource) -> None:
        super().__init__("braincfg", str(CONF))
        self._names, self._store = names, store

    def is_group(self, config_path: str) -> bool:
        return config_path == "" or (self._is_lent(config_path) and super().is_group(config_path))

    def is_config(self, config_path: str) -> bool:
        # The store must be the last source, and Hydra would merge its config with ours.
        return self._is_lent(config_path) and super().is_config(config_path) and not self._store.is_config(config_path)

    def _is_lent(self, config_path: str) -> bool:
        return config_path.partition("/")[0].removesuffix(".yaml") in self._names


def install() -> None:
    """Wrap Hydra's loader, once. Under a Hydra that lacks the method, no app is lent anything, and none is broken."""
    collect = getattr(ConfigLoaderImpl, "_process_config_searchpath", None)
    if collect is None or hasattr(collect, "lends_braincfg") or tuple(signature(collect).parameters) != _PARAMETERS:
        return

    @functools.wraps(collect)
    def collect_and_lend(
        self: ConfigLoaderImpl, config_name: str | None, parsed_overrides: list[Override], repo: IConfigRepository
    ) -> None:
        collect(self, config_name, parsed_overrides, repo)
        sources = repo.get_sources()  # this composition's own copy
        if main := [each for each in sources if each.provider == "main" and Path(each.path) == CONF]:
            sources.remove(main[0])  # in the command too, the user's configs come first
            names = NAMES
        elif config_name is None and not parsed_overrides:
            # For --help and glob(), Hydra lists options without naming the config that it has just composed.
            names = getattr(self, "_lent_by_braincfg", frozenset())
        else:
            names = self._lent_by_braincfg = requested(repo, config_name, parsed_overrides)
        if names:
            sources.insert(-1, LentConfigs(names, sources[-1]))

    collect_and_lend.lends_braincfg = True
    ConfigLoaderImpl._process_config_searchpath = collect_and_lend
