"""Advice for an object that a config spells as a Python call, such as ``Normal(1 nS, 0.1 nS)``."""

from __future__ import annotations

import contextlib
import inspect
import itertools
import re
from collections.abc import Iterator, Mapping

from braincfg.circuit.config.nodes import MOST_DEPTH
from braincfg.circuit.config.targets import HOMES, exported
from braincfg.core import shipped
from braincfg.core.errors import BraincfgError, InvalidValueError

FREE_TEXT = ("name", "description", "pre", "post", "path", "expression", "out", "from")
_CALL = re.compile(r"((?:\w+\.)*)([A-Z]\w*)\s*\((.*)\)", re.DOTALL)
_KEYWORD = re.compile(r"(?:(\w+)\s*=\s*)?(.*)", re.DOTALL)


def call_advice(text: str, key: str = "") -> str:
    """If `text` is one of braincfg's classes written as a call, say how a config writes it. Otherwise it is empty.

    `key` is the key of the override that gave it, if one did.
    """
    if (form := _target_form(text)) is None:
        return ""
    problem = f"{text.strip()!r:.120} is written as a call, which a config does not read."
    if key in ("conn", "weight", "delay", "layout"):  # Hydra would merge a node into the group's current option
        by_letters = {option.replace("_", ""): option for option in shipped.options(key)}
        if option := by_letters.get(text.partition("(")[0].rpartition(".")[2].strip().lower()):
            problem += f" Here you can choose {key}={option}, and set each argument with {key}.NAME=VALUE."
    return f"{problem} Write {form}" if key != "conn" else f"{problem} In a file, write {form}"


@contextlib.contextmanager
def advising(value: object, path: str) -> Iterator[None]:
    """If reading the config `value` fails over an object that is written as a call, raise the advice for that.

    Names and labels may look like calls too, so such text is refused only once something has failed to read it.
    """
    try:
        yield
    except BraincfgError as error:
        for place, pieces in _texts(value, path):
            if any(piece[:40] in str(error) for piece in pieces) and (advice := call_advice(", ".join(pieces))):
                raise InvalidValueError(f"{place}: {advice}") from None
        raise


def _texts(value: object, path: str) -> Iterator[tuple[str, list[str]]]:
    """Each text within `value` with its place, in the pieces that YAML cut it into at the commas within ``{...}``."""
    if isinstance(value, str):
        yield path, [value]
    elif isinstance(value, Mapping | list):
        entries = list(value.items() if isinstance(value, Mapping) else enumerate(value))
        for index, (key, entry) in enumerate(entries):
            place = f"{getattr(value, 'path', path)}.{key}"
            if isinstance(entry, str) and entry.count("(") > entry.count(")"):
                rest = itertools.takewhile(lambda later: later[1] is None, entries[index + 1 :])
                yield place, [entry, *(str(piece) for piece, _ in rest)]
            elif key not in FREE_TEXT:
                yield from _texts(entry, place)


def _target_form(text: str, depth: int = 0) -> str | None:
    call = _CALL.fullmatch(text.strip())
    if call is None or depth > MOST_DEPTH:
        return None
    package, name, inside = call.groups()
    homes = sorted(HOMES, key=lambda home: not f"{home}.".endswith(package))
    home = next((home for home in homes if name in exported(home)), None)
    if home is None:
        return None
    parameters = list(inspect.signature(exported(home)[name].__init__).parameters.values())[1:]  # type: ignore[misc]
    names = [each.name for each in parameters if each.kind == each.POSITIONAL_OR_KEYWORD]
    entries, unnamed = [f"_target_: {home}.{name}"], []
    for index, argument in enumerate(_arguments(inside)):
        key, value = _KEYWORD.fullmatch(argument).groups()  # type: ignore[union-attr]
        value = _target_form(value, depth + 1) or _as_yaml(value)
        if key or index < len(names):
            entries.append(f"{key or names[index]}: {value}")
        else:
            unnamed.append(value)
    return "{" + ", ".join(entries + [f"_args_: [{', '.join(unnamed)}]"] * bool(unnamed)) + "}"


def _arguments(text: str) -> list[str]:
    """Split a call's arguments at the commas outside brackets."""
    arguments, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            arguments.append("")
        else:
            arguments[-1] += character
    return [each.strip() for each in arguments if each.strip()]


def _as_yaml(value: str) -> str:
    """Respell an argument that is written as in Python, such as ``2 * u.nS``, ``None`` or ``(3, 4)``."""
    value = re.sub(r"\bu\.", "", re.sub(r"\s*\*\s*u\.", " ", value))
    if value.startswith("(") and value.endswith(")"):
        return f"[{value[1:-1]}]"
    return {"None": "null", "True": "true", "False": "false"}.get(value, value)
