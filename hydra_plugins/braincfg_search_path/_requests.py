"""Which of the shipped config groups an app asks for. docs/command.md states the rules."""

from __future__ import annotations

import posixpath
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hydra._internal.config_repository import IConfigRepository
from hydra.core.default_element import GroupDefault
from hydra.core.override_parser.types import ChoiceSweep, Glob, Override
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig

_ROOT = Path(__file__).resolve().parents[2]
# As in braincfg.core.shipped, which cannot be imported without braincfg.
CONF = _ROOT / "braincfg" / "conf" if (_ROOT / "braincfg" / "conf").is_dir() else _ROOT / "conf"
_PRIMARY = "braincfg"
_GROUPS = frozenset({"circuit", "conn", "weight", "delay", "layout", "launcher"})
NAMES = _GROUPS | {_PRIMARY}


class _Entry(NamedTuple):
    """One option in a defaults list. `option` is None for ``null``."""

    group: str
    option: str | None
    optional: bool = False

    @property
    def path(self) -> str:
        return posixpath.join(self.group, self.option or "")

    @property
    def is_shipped(self) -> bool:
        return (CONF / f"{self.path.removesuffix('.yaml')}.yaml").is_file()


def requested(app: IConfigRepository, config_name: str | None, overrides: list[Override]) -> frozenset[str]:
    """The names to lend for one composition. `app` holds the app's own configs only."""
    entries = list(_defaults(app, config_name, overrides))
    if any(entry.path.removesuffix(".yaml") == _PRIMARY and not app.config_exists(_PRIMARY) for entry in entries):
        return NAMES
    listed = [entry for entry in entries if entry.group in _GROUPS]
    added = [each for each in overrides if each.is_add() and each.key_or_group in _GROUPS and _names_shipped(each)]
    # To Hydra alone, +conn@x=regular is an error, but +layout=box sets a key to a word.
    uses_braincfg = any(_needs_braincfg(app, entry) for entry in listed) or any(
        not app.group_exists(each.key_or_group) and (each.package is not None or "braincfg" in sys.modules)
        for each in added
    )
    if not uses_braincfg:
        return frozenset()
    return frozenset(entry.group for entry in listed) | {each.key_or_group for each in added}


def _needs_braincfg(app: IConfigRepository, entry: _Entry) -> bool:
    if entry.option is not None and (own := _load(app, entry.path)) is not None:
        target = own.config._get_node("_target_", validate_access=False) if isinstance(own.config, DictConfig) else None
        return str(target).startswith("braincfg.")
    if app.group_exists(entry.group):
        return entry.is_shipped and not entry.optional
    return entry.is_shipped or entry.option in (None, "???") or "${" in str(entry.option)


def _names_shipped(override: Override) -> bool:
    return any(_Entry(override.key_or_group, option).is_shipped for option in _options(override))


def _options(override: Override) -> list[str]:
    """The words that an override gives as its value, as a list, or as a sweep's choices."""
    value = override.value()
    if isinstance(value, Glob):
        return value.filter([file.stem for file in (CONF / override.key_or_group).glob("*.yaml")])
    values = value.list if isinstance(value, ChoiceSweep) else value if isinstance(value, list) else [value]
    return [text for each in values if isinstance(text := getattr(each, "text", each), str)]


def _defaults(app: IConfigRepository, config_name: str | None, overrides: list[Override]) -> Iterator[_Entry]:
    """The entries in the defaults lists of the primary config, of the options chosen, and of all that these name."""
    pending = [] if config_name is None else [_Entry(*posixpath.split(config_name))]
    for override in overrides:
        if not override.is_delete() and app.group_exists(override.key_or_group):
            pending += [_Entry(override.key_or_group, option) for option in _options(override)]
    seen = set()
    while pending:
        parent = pending.pop()
        if parent.option is None or parent.path in seen:
            continue
        seen.add(parent.path)
        if "${" in parent.option:  # it may turn out to be any option
            pending += [_Entry(parent.group, option) for option in app.get_group_options(parent.group)]
        elif (loaded := _load(app, parent.path)) is not None:
            entries = list(_entries(loaded, parent.group))
            pending += entries
            yield from entries


def _entries(loaded: ConfigResult, base: str) -> Iterator[_Entry]:
    for default in loaded.defaults_list or ():
        if isinstance(default, GroupDefault):
            group = posixpath.join(base, default.group).lstrip("/")
            options = default.value if isinstance(default.value, list) else [default.value]
            yield from (_Entry(group, option, default.optional) for option in options or [None])
        elif not default.is_self():
            yield _Entry(*posixpath.split(posixpath.join(base, default.path).lstrip("/")), default.optional)


def _load(app: IConfigRepository, path: str) -> ConfigResult | None:
    try:
        # Hydra would cache a miss, and then not find the config that we lend.
        return app.load_config(path) if app.config_exists(path) else None
    except Exception:  # Hydra reports it, if the app does use this config
        return None
