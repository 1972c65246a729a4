"""Reading a circuit file as people type it, and as plain data only.

PyYAML parses; the values are made here, by the rules of YAML 1.2. So ``NO`` is a name, ``1e-3`` a number and
``010`` ten, no tag makes an object, and aliases are counted before anything expands them.
"""

from __future__ import annotations

import re
import unicodedata
import warnings
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import yaml

from braincfg.circuit.config.nodes import LONGEST_TEXT, MOST_ALIASED, MOST_BYTES, MOST_DEPTH
from braincfg.circuit.config.references import has_resolver
from braincfg.core.errors import InvalidValueError, StorageError, TooLargeError, suggest
from braincfg.tables.encoding import as_utf8

FOLDER = "_folder_"  # the key for the folder where a circuit's relative paths start
ANCHORED = "_anchored_"  # the key for the list of top-level keys that YAML aliases use

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_INTEGER = re.compile(rf"[+-]?{_DIGITS}")
_FLOAT = re.compile(rf"[+-]?(?:(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|\.inf)", re.IGNORECASE)
_NAMING_KEYS = ("name", "pre", "post", "population", "edges_of")
_HYDRA_KEYS = {
    "defaults": "To build on another circuit, use 'include'.",
    "hydra": "Give Hydra's settings on the command line.",
    "allow": "Give allow=[module] on the command line.",
    FOLDER: "Paths start at the file's own folder.",
    ANCHORED: "Choose another name.",
}


def read_circuit(path: Path) -> dict[str, Any]:
    """The circuit in a YAML file, with nothing in it that Hydra or OmegaConf would act on."""
    reader = _Reader(path)
    circuit = reader.document()
    if not isinstance(circuit, dict):
        found = "is empty" if circuit is None else f"holds a {type(circuit).__name__}"
        raise InvalidValueError(f"{path} {found}. A circuit file is a mapping with 'populations' and 'projections'.")
    for key, remedy in _HYDRA_KEYS.items():
        if key in circuit:
            raise InvalidValueError(f"{path}: a circuit file cannot have the key {key!r}. {remedy}")
    return circuit | ({ANCHORED: sorted(reader.aliased_keys)} if reader.aliased_keys else {})


def _text_of(path: Path) -> str:
    try:
        if not path.is_file():
            near = suggest(path.name, (each.name for each in path.parent.glob("*.y*ml")))
            raise StorageError(f"{path} is not a file." if path.exists() else f"There is no file {path}.{near}")
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except StorageError:
        raise
    except (OSError, ValueError) as error:
        raise StorageError(f"Cannot read {path}: {error}") from None
    if len(data) > MOST_BYTES:
        raise TooLargeError(f"{path} exceeds the limit of {MOST_BYTES:,} bytes. Keep long lists of edges in a table.")
    # A circuit file has no place to state its encoding, so the table reader's advice does not apply.
    try:
        with warnings.catch_warnings(action="ignore"):
            text = as_utf8(str(path), data, None).decode()
    except InvalidValueError as error:
        raise InvalidValueError(f"{str(error).partition(' Pass ')[0]} Save the file as UTF-8.") from None
    return unicodedata.normalize("NFC", text.replace("\xa0", " ").replace("\ufeff", "")).rstrip("\x1a")


class _Value(NamedTuple):
    """A value that was read.

    Attributes:
        data: The value itself.
        spelt: The same with its scalars as text, as they were typed, so that a name such as ``010`` stays one.
        size: How many values it holds once its aliases are expanded.
        depth: How deeply it nests once its aliases are expanded.
    """

    data: Any
    spelt: object
    size: int = 1
    depth: int = 0


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path, self._text = path, _text_of(path)
        self._events = yaml.parse(self._text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self._anchors: dict[str, tuple[_Value, tuple[str, ...]]] = {}
        self.aliased_keys: set[str] = set()
        self._aliased_values = 0

    def document(self) -> object:
        documents = []
        try:
            for event in self._events:
                if isinstance(event, yaml.DocumentStartEvent):
                    documents.append(self._value(next(self._events), ()).data)
                    if sum(each is not None for each in documents) > 1:
                        self._fail(event, (), "a second YAML document starts here. Keep one circuit in a file.")
        except yaml.YAMLError as error:
            raise InvalidValueError(self._syntax_message(error)) from None
        return next((each for each in documents if each is not None), None)

    def _syntax_message(self, error: yaml.YAMLError) -> str:
        mark = getattr(error, "problem_mark", None)
        if mark is None:
            return f"{self._path} is not YAML: {str(error).splitlines()[0]}."
        line = [*self._text.splitlines(), ""][min(mark.line, len(self._text.splitlines()))]
        remedy = ""
        if "\t" in line:
            remedy = " Indent with spaces, not tabs."
        elif line.startswith("```"):
            remedy = " Remove the lines of the code fence."
        elif re.search(r"\{.*(\$\{|\w\[)", line):
            remedy = " Within {...}, put quotes around a value that has brackets or braces."
        problem = getattr(error, "problem", "")
        return f"{self._path}, line {mark.line + 1}, is not valid YAML: {problem} in {line.strip()!r:.80}.{remedy}"

    def _fail(self, event: yaml.Event, keys: tuple[str, ...], problem: str, kind: type = InvalidValueError) -> NoReturn:
        where = ".".join(("circuit", *keys))
        raise kind(f"{where:.200} ({self._path}, line {_line_of(event)}): {problem}")

    def _value(self, event: Any, keys: tuple[str, ...]) -> _Value:
        if isinstance(event, yaml.AliasEvent):
            value = self._alias(event, keys)
        elif event.tag not in (None, "tag:yaml.org,2002:str"):
            self._fail(event, keys, f"the YAML tag {event.tag!r:.80} is not allowed; a circuit is plain data.")
        elif isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, keys)
        elif len(keys) >= MOST_DEPTH:
            value = _Value(None, None, depth=1)
        else:
            value = self._list(keys) if isinstance(event, yaml.SequenceStartEvent) else self._mapping(event, keys)
        if len(keys) + value.depth > MOST_DEPTH:
            self._fail(event, keys, f"nested deeper than the limit of {MOST_DEPTH} levels.", TooLargeError)
        if event.anchor is not None and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, keys
        return value

    def _alias(self, event: Any, keys: tuple[str, ...]) -> _Value:
        if event.anchor not in self._anchors:
            near = suggest(event.anchor, self._anchors)
            self._fail(event, keys, f"*{event.anchor} names no anchor that ends before it.{near}")
        value, home = self._anchors[event.anchor]
        self.aliased_keys.update(home[:1])
        self._aliased_values += value.size
        if self._aliased_values > MOST_ALIASED:
            self._fail(event, keys, f"aliases expand to more than the limit of {MOST_ALIASED:,} values.", TooLargeError)
        return value

    def _scalar(self, event: yaml.ScalarEvent, keys: tuple[str, ...]) -> _Value:
        text = event.value
        if len(text) > LONGEST_TEXT:
            self._fail(event, keys, f"a value exceeds the limit of {LONGEST_TEXT:,} characters.", TooLargeError)
        if has_resolver(text):
            self._fail(
                event,
                keys,
                f"{text!r:.80} is not allowed. A circuit file may refer to its own keys, as in ${{circuit.name}}, "
                "but may call no resolver. Give such a value on the command line.",
            )
        is_bare = not event.style and not event.tag
        if is_bare and text.lower() in _WORDS:
            return _Value(_WORDS[text.lower()], text if text.lower() in ("true", "false") else None)
        data: object = text
        if is_bare and len(text) < 100 and _FLOAT.fullmatch(text):
            data = int(text) if _INTEGER.fullmatch(text) else float(text.lower().replace(".inf", "inf"))
        return _Value(data, text, 1 + len(text) // 100)

    def _list(self, keys: tuple[str, ...]) -> _Value:
        entries: list[_Value] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            entries.append(self._value(event, (*keys, str(len(entries)))))
        return _joined([each.data for each in entries], [each.spelt for each in entries], entries)

    def _mapping(self, start: yaml.MappingStartEvent, keys: tuple[str, ...]) -> _Value:
        entries: dict[str, _Value] = {}
        lines: dict[str, int] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent) or event.anchor or len(event.value) > LONGEST_TEXT:
                self._fail(event, keys, "a key must be a plain name.")
            key = event.value.strip()
            if key in lines:
                self._fail(event, (*keys, key), f"duplicate key: {key!r} already stands on line {lines[key]}.")
            value = self._value(next(self._events), (*keys, key))
            if start.flow_style and entries and key[:1].isdigit() and value.data is None and not _is_in_call(entries):
                last = next(reversed(entries))
                typed = f"{entries[last].spelt},{key}"
                self._fail(event, (*keys, last), f"{typed!r} has a comma. Write a decimal point and no separators.")
            lines[key], entries[key] = _line_of(event), value
        data = self._inherited(start, keys, entries.get("<<"))
        holds_names = "_target_" not in entries and "_target_" not in data and len(keys) <= 3
        for key, value in entries.items():
            if key != "<<":
                data[key] = value.spelt if holds_names and key in _NAMING_KEYS else value.data
        return _joined(data, data, list(entries.values()))

    def _inherited(self, event: yaml.Event, keys: tuple[str, ...], merge: _Value | None) -> dict[str, object]:
        """The entries that a mapping takes from its merge key, ``<<``."""
        bases = [] if merge is None else merge.data if isinstance(merge.data, list) else [merge.data]
        if not all(isinstance(base, dict) for base in bases):
            self._fail(event, keys, "'<<' takes a mapping or a list of mappings.")
        return {key: value for base in reversed(bases) for key, value in base.items()}


def _is_in_call(entries: dict[str, _Value]) -> bool:
    """Whether a value so far opens a bracket that it does not close. Such a call gets its own advice later."""
    return any(isinstance(each.data, str) and each.data.count("(") > each.data.count(")") for each in entries.values())


def _line_of(event: Any) -> int:
    return event.start_mark.line + 1


def _joined(data: object, spelt: object, parts: list[_Value]) -> _Value:
    return _Value(data, spelt, 1 + sum(each.size for each in parts), 1 + max((each.depth for each in parts), default=0))
