"""All the settings of a sweep's job. They stay in its folder, since a later sweep may vary any of their keys."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypedDict

from omegaconf import DictConfig, OmegaConf

from braincfg.circuit.config.nodes import Budget
from braincfg.circuit.config.reading import FOLDER
from braincfg.circuit.config.references import References
from braincfg.core.errors import BraincfgError
from braincfg.store.folder import replacing
from braincfg.store.paths import as_loaded, as_saved

_FILE = "job.json"


class Settings(TypedDict):
    """The text of the values that were typed and the options that were chosen, by key; and the unresolved config."""

    given: dict[str, str]
    config: Any


def of_job(typed: Mapping[str, str], choices: Mapping[str, object], config: DictConfig) -> Settings:
    chosen = {group: "null" if option is None else str(option) for group, option in choices.items()}
    return {"given": chosen | dict(typed), "config": OmegaConf.to_container(config)}


def save(folder: Path, settings: Settings) -> None:
    with replacing(folder / _FILE) as partial:
        partial.write_text(json.dumps(_with_texts(settings, lambda text: as_saved(text, folder))))


def _with_texts(value: Any, change: Callable[[str], str]) -> Any:
    """Apply `change` to every text, since a path may stand under any key before the references are resolved."""
    if isinstance(value, dict):
        return {key: _with_texts(entry, change) for key, entry in value.items() if key != FOLDER}
    if isinstance(value, list):
        return [_with_texts(entry, change) for entry in value]
    return change(value) if isinstance(value, str) else value


def load(folder: Path) -> Settings | None:
    """The settings of the job that built `folder`, or None if they are not there."""
    try:
        saved = _with_texts(json.loads((folder / _FILE).read_text()), lambda text: as_loaded(text, folder))
        return {"given": dict(saved["given"]), "config": {"circuit": {}} | saved["config"]}
    except (OSError, ValueError, KeyError, TypeError):
        return None


def value(settings: Settings, key: str) -> str | None:
    """The job's value of `key` as one would type it, or None if the job has no such key."""
    given, config = settings["given"].get(key), settings["config"]
    if (given is not None and "${" not in given) or key.partition(".")[0] not in config:
        return given
    references = References(config | {"circuit": config["circuit"] or {}}, Budget(), None, "circuit", verbatim=False)
    try:
        found = references.read(*key.split("."))
    except BraincfgError:
        return given
    if found is None and key == "seed":  # the circuit's own seed applies
        return None
    return found if isinstance(found, str) else json.dumps(found, separators=(",", ":"), ensure_ascii=False)
