"""Resolving ``${a.b}`` and ``${..b}`` as OmegaConf does, but within limits and without calling any resolver."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

from braincfg.circuit.config.nodes import LONGEST_TEXT, MOST_DEPTH, Budget, Node
from braincfg.core.errors import InvalidTypeError, InvalidValueError, TooLargeError, suggest

Keys = tuple[str | int, ...]
Delegate = Callable[[Keys], object]

_REFERENCE = re.compile(r"(?<!\\)\$\{\s*(\.*)([^${}:\\'\"()\s]+)\s*\}")


def has_resolver(text: str) -> bool:
    """Whether `text` has an interpolation that is more than the path of a key."""
    return "${" in _REFERENCE.sub("", text)


class References:
    """Reads parts of `root` with their references resolved.

    Args:
        root: The whole config, as plain data.
        budget: Limits the size of the resolved config.
        delegate: Given the keys of a value that calls an OmegaConf resolver, it returns that value. Only a config
            from the user's own app or command line has a delegate. In any other, resolvers are refused.
        path: What messages call the key ``circuit``. For an included circuit, it is the place of the include.
        verbatim: Whether to leave all text as it is, because the config was resolved before.

    Attributes:
        used: The first two keys of every path that a reference led to.
    """

    def __init__(self, root: Mapping, budget: Budget, delegate: Delegate | None, path: str, verbatim: bool) -> None:
        self._root, self._budget, self._delegate, self._path, self._verbatim = root, budget, delegate, path, verbatim
        self._following: list[Keys] = []
        self.used: set[Keys] = set()

    def read(self, *keys: str) -> object:
        return self._resolve(*self._find(keys, keys), 0)

    def _shown(self, keys: Keys) -> str:
        return ".".join(map(str, (self._path, *keys[1:]) if keys[:1] == ("circuit",) else keys))

    def _resolve(self, value: object, keys: Keys, depth: int) -> object:
        if type(value) in (int, float, bool) or value is None:
            return value
        path = self._shown(keys)
        self._budget.spend(path, len(value) if isinstance(value, Mapping | list | tuple) else 1)
        if depth > 2 * MOST_DEPTH:
            raise TooLargeError(f"{path:.200}: nested deeper than the limit of {MOST_DEPTH} levels.")
        if isinstance(value, Mapping):
            for key in value:
                if not isinstance(key, str):
                    raise InvalidTypeError(f"{path}: the key {key!r} was not read as text. Put it in quotes.")
            return Node(path, {key: self._resolve(entry, (*keys, key), depth + 1) for key, entry in value.items()})
        if isinstance(value, list | tuple):
            return [self._resolve(entry, (*keys, index), depth + 1) for index, entry in enumerate(value)]
        if self._verbatim or not isinstance(value, str):
            return value
        if value == "???":
            raise InvalidValueError(f"{path} needs a value. Give one, as in {path}=...")
        return self._interpolate(value, keys, depth) if "${" in value else value

    def _interpolate(self, text: str, keys: Keys, depth: int) -> object:
        path = self._shown(keys)
        if has_resolver(text):
            if self._delegate is None:
                raise InvalidValueError(f"{path}: {text!r:.80} is not allowed; a circuit may call no resolver.")
            self.used.update(each for word in re.findall(r"\w+", text) for each in ((word,), ("circuit", word)))
            return self._delegate(keys)
        if keys in self._following:
            raise InvalidValueError(f"{path}: {text!r:.80} refers to itself.")

        def piece(reference: re.Match) -> str:
            value = self._resolve(*self._follow(reference, keys), depth + 1)
            if isinstance(value, dict | list):
                raise InvalidTypeError(f"{path}: {reference[0]} is not one value, so it cannot stand in text.")
            return str(value)

        self._following.append(keys)
        if whole := _REFERENCE.fullmatch(text):
            resolved = self._resolve(*self._follow(whole, keys), depth + 1)
        elif len(resolved := _REFERENCE.sub(piece, text)) > LONGEST_TEXT:
            raise TooLargeError(f"{path}: the value exceeds the limit of {LONGEST_TEXT:,} characters.")
        self._following.pop()
        return resolved

    def _follow(self, reference: re.Match, keys: Keys) -> tuple[object, Keys]:
        dots, names = reference.groups()
        self._budget.spend(self._shown(keys), 10)
        start = keys[: max(len(keys) - len(dots), 0)] if dots else ()
        return self._find((*start, *re.findall(r"[^.\[\]]+", names)), keys)

    def _find(self, wanted: Keys, asker: Keys) -> tuple[object, Keys]:
        """The unresolved value at `wanted`, and its keys once the references on the way are followed."""
        value: Any = self._root
        keys: Keys = ()
        for key in wanted:
            if isinstance(value, str) and "${" in value:
                value = self._resolve(value, keys, 0)
            if isinstance(value, list) and str(key).isdecimal() and int(key) < len(value):
                key = int(key)
            elif not isinstance(value, Mapping) or key not in value:
                near = suggest(key, map(str, value)) if isinstance(value, Mapping) else ""
                if not keys and key in self._root["circuit"]:
                    near = f" A circuit's own keys start with 'circuit', as in ${{circuit.{key}}}."
                raise InvalidValueError(
                    f"{self._shown(asker)} refers to {'.'.join(map(str, wanted))}, which does not exist.{near}"
                )
            value, keys = value[key], (*keys, key)  # type: ignore[index]
        self.used.update((keys[:1], keys[:2]))
        return value, keys
