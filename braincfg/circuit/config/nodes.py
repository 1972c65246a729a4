"""Mappings that know where in the config they were written, and errors that say so."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, TooLargeError, suggest

# The limits are listed in docs/circuits.md.
MOST_BYTES = 8_000_000
MOST_DEPTH = 48
MOST_ALIASED = 100_000
MOST_VALUES = 2_000_000
MOST_PROJECTIONS = 100_000
MOST_INCLUDES = 1_000
LONGEST_TEXT = 10_000

SCALARS = frozenset((str, int, float, bool, type(None)))


class Node(dict[str, Any]):
    """A mapping, with the config `path` at which a user can change it."""

    def __init__(self, path: str, entries: Mapping[str, object] | None = None) -> None:
        super().__init__(entries or {})
        self.path = path

    def at(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def section(self, key: str) -> Node:
        """The mapping under `key`, which is empty if there is none."""
        value = self.get(key)
        return Node(self.at(key)) if value is None else as_node(value, self.at(key))

    def allow_only(self, keys: Collection[str], what: str) -> None:
        for key in self:
            if key not in keys:
                raise InvalidValueError(
                    f"{self.at(key)}: {what} has no key {key!r}.{suggest(key, keys)} It takes: {', '.join(keys)}."
                )

    def required(self, key: str) -> Any:
        if self.get(key) is None:
            raise InvalidValueError(f"{self.at(key)} is missing.")
        return self[key]


class Budget:
    """Counts what a config and its includes expand to, so that a small file cannot take much time or memory."""

    def __init__(self) -> None:
        self._spent: dict[str, int] = {}

    def spend(self, path: str, amount: int = 1, what: str = "values", most: int = MOST_VALUES) -> None:
        self._spent[what] = self._spent.get(what, 0) + amount
        if self._spent[what] > most:
            raise TooLargeError(f"{path}: the config expands to more than the limit of {most:,} {what}.")

    def spent(self) -> int:
        """The number of values so far."""
        return self._spent.get("values", 0)


def as_node(value: object, path: str) -> Node:
    if isinstance(value, Node):
        return value
    if not isinstance(value, Mapping):
        raise InvalidTypeError(f"{path} must be a mapping, written as 'key: value' lines, but got {value!r:.80}.")
    return Node(path, value)


def merged(base: object, changes: object) -> Any:
    """Merge `changes` into `base`. A mapping with a ``_target_`` replaces the old one, arguments and all."""
    if not isinstance(base, dict) or not isinstance(changes, dict) or "_target_" in changes:
        return changes
    entries = base | {key: merged(base.get(key), value) for key, value in changes.items()}
    return Node(changes.path, entries) if isinstance(changes, Node) else entries


def plain(value: object) -> Any:
    """A copy made of dicts and lists only."""
    if type(value) in SCALARS:
        return value
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    return [plain(entry) for entry in value] if isinstance(value, list | tuple) else value


@contextlib.contextmanager
def located(path: str, keys: Iterable[str] = (), remark: str = "") -> Iterator[None]:
    """Start an error's message with `path`, and end it with `remark`.

    If the message is about one of `keys`, as in "prob must be ...", that key is added to the path.
    """
    try:
        yield
    except BraincfgError as error:
        subject = re.match(r"(?:\w+: )*?(\w+)(?:=| must|: (?!\w+(?:=| must|:)))", str(error))
        subject = re.search(r"has no argument '(\w+)'", str(error)) or subject
        key = f".{subject[1]}" if subject and subject[1] in keys else ""
        if key and re.search(r"but got '[-+]?[\d.]+(e[-+]?\d+)?'", str(error)):
            remark += " Drop the quotes, which make it text."
        error.args = (f"{path}{key}: {error}{remark}",)
        raise
