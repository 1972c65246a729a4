"""A circuit config: which files hold which populations."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from braincfg.core.errors import InvalidValueError, suggest
from braincfg.tables.request import reading
from braincfg.tables.sonata import hdf5

NAME = "circuit_config.json"
_VARIABLE = re.compile(r"\$\{(\w+)\}|\$(\w+)")
_MOST_BYTES, _LONGEST_PATH, _MOST_STEPS = 1 << 26, 4096, 32


class Files(NamedTuple):
    """A population's HDF5 file, and its table of types if it has one."""

    members: Path
    types: Path | None


def is_config(head: bytes) -> bool:
    """Whether a file that starts with `head` is a JSON object, which can only be read as a circuit config."""
    aside = rb"(?:\s|(?://|```).*+)*+"  # a comment or a code fence, which the JSON parser will point to
    return bool(re.match(rb"(\xef\xbb\xbf)?" + aside + rb"\{" + aside + rb'"[^"\n]*"\s*:', head))


class CircuitConfig:
    """A circuit config, or a config that names one under ``network``, as a simulation's does.

    `checked` is called with each path that it names, before that file is opened.

    Attributes:
        path: The circuit config.
        nodes: The files of each node population, by its name.
        edges: The same for the edge populations.
    """

    def __init__(self, path: Path, checked: Callable[[Path], Path] = Path) -> None:
        self._checked = checked
        self._load(path / NAME if path.is_dir() else path)
        if "networks" not in self._data and isinstance(self._data.get("network"), str):
            self._load(self._file(self._data["network"]))
        if not isinstance(self._data.get("networks"), dict):
            raise InvalidValueError(f"{self.path} is JSON, but no SONATA circuit config: it has no 'networks'.")
        self.nodes, self.edges = self._populations("node"), self._populations("edge")

    @property
    def files(self) -> list[Path]:
        """The config, and every file that it names."""
        named = (path for files in (*self.nodes.values(), *self.edges.values()) for path in files)
        return list(dict.fromkeys([self.path, *filter(None, named)]))

    def _load(self, path: Path) -> None:
        self.path = path
        with reading(str(path)), path.open("rb") as file:
            text = file.read(_MOST_BYTES)
            if text.startswith(hdf5.MAGIC):
                raise InvalidValueError(f"{path} is an HDF5 file. Give the {NAME}, or use braincfg.io.read_sonata.")
            data = json.loads(text)
        self._data: dict[str, Any] = data if isinstance(data, dict) else {}

    def _file(self, written: object) -> Path:
        """A path with the manifest's variables put in. A relative one starts at the config's folder."""
        manifest = self._data.get("manifest")
        known = {key.strip("${}"): each for key, each in (manifest if isinstance(manifest, dict) else {}).items()}
        known = {"configdir": ".", "workingdir": ".", **known}

        def value(found: re.Match) -> str:
            if not isinstance(known.get(name := found[1] or found[2]), str):
                raise InvalidValueError(f"{self.path}: its manifest has no variable ${name}.{suggest(name, known)}")
            return known[name][: _LONGEST_PATH + 1]

        if not isinstance(text := written, str) or not text:
            raise InvalidValueError(f"{self.path} has {written!r:.80} where the path of a file belongs.")
        for _ in range(_MOST_STEPS):
            if len(text) > _LONGEST_PATH:
                break
            text, replaced = _VARIABLE.subn(value, text)
            if not replaced:
                path = self.path.parent / text
                if path.exists() and not path.is_file():
                    raise InvalidValueError(f"{self.path} names {path}, which is not an ordinary file.")
                return self._checked(path)
        raise InvalidValueError(f"{self.path}: the variables in {written!r:.80} refer to themselves, or are too long.")

    def _populations(self, kind: str) -> dict[str, Files]:
        # An export lists its empty populations apart, since NEST cannot take them.
        lists = [self._data["networks"].get(key) or [] for key in (f"{kind}s", f"empty_{kind}s")]
        entries = [entry for each in lists for entry in (each if isinstance(each, list) else [{}])]
        if not all(isinstance(each, dict) and f"{kind}s_file" in each for each in entries):
            raise InvalidValueError(f"{self.path}: networks.{kind}s must be a list of entries with a {kind}s_file.")
        found: dict[str, Files] = {}
        for entry in (each for each in entries if each.get("enabled", True)):
            types = entry.get(f"{kind}_types_file")
            files = Files(self._file(entry[f"{kind}s_file"]), self._file(types) if types else None)
            with hdf5.populations_in(files.members, kind) as populations:
                held = list(populations)
            if not held:
                raise InvalidValueError(f"{files.members} has no population under /{kind}s, as {self.path} says.")
            listed = entry.get("populations")
            for name in listed if listed and isinstance(listed, dict | list) else held:
                if name not in held:
                    raise InvalidValueError(f"{self.path} lists {name!r:.80}, but {files.members} holds only {held}.")
                if found.setdefault(name, files) != files:
                    raise InvalidValueError(
                        f"{self.path}: {found[name].members} and {files.members} both hold the {kind}s {name!r}."
                    )
        return found

    def node_population(self, title: str, name: str | None) -> str:
        """The node population that some edges give as `name`. `title` starts any message."""
        if name is None and len(self.nodes) == 1:
            return next(iter(self.nodes))
        if name is None or name not in self.nodes:
            problem = "names no node_population" if name is None else f"joins the nodes {name!r}"
            raise InvalidValueError(f"{title} {problem}, and {self.path} has the node populations {list(self.nodes)}.")
        return name
