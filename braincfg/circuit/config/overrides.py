"""Finding overrides that do nothing, or that change a value's dimension.

A value may reach the circuit through references, formulas, tables and includes. So what an override does is found by
expanding the circuit again without it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, OmegaConf

from braincfg.circuit.config.dimensions import changes, dimension
from braincfg.circuit.config.expansion import Expansion
from braincfg.circuit.config.nodes import Node
from braincfg.circuit.config.references import has_resolver
from braincfg.core import shipped
from braincfg.core.errors import BraincfgError, InvalidValueError, suggest, warn

_Keys = tuple[str, ...]
_ABSENT = object()
_OF_THE_CIRCUIT = ("circuit", *shipped.GROUPS)


def check_overrides(
    overrides: Sequence[Override],
    expansion: Expansion,
    before: Callable[[], Mapping[str, object]],
    hydra_overrides: Sequence[str],
) -> None:
    """Refuse or warn about the doubtful ones among `overrides`.

    Args:
        overrides: The overrides of the config that `expansion` expanded.
        expansion: The circuit.
        before: Gives the config without the values that the overrides set. It is called only if needed.
        hydra_overrides: The overrides of Hydra's own settings, which may refer to an added key.
    """
    root, original = expansion.root, None
    for override in overrides:
        _check_group(override, overrides, expansion)
    for override in overrides:
        line, value = str(override.input_line), override.value()
        keys = _followed(root, tuple(re.findall(r"[^.\[\]]+", override.package or override.key_or_group)))
        is_setting = keys[0] in shipped.KEYS and (keys[0] not in _OF_THE_CIRCUIT or len(keys) == 1)
        if override.is_delete() or (is_setting and not isinstance(value, dict)) or _at(root, keys) is _ABSENT:
            continue
        if override.is_add() or override.is_force_add():
            for leaf in _leaves(keys, value):
                if _at(root, leaf) is not _ABSENT and not _is_read(leaf, expansion, hydra_overrides):
                    _report_unread(line, leaf, root)
        # The options of the group weight are for any dimension: their values in nS only hold the place.
        if override.package is None and keys[0] != "weight":
            original = before() if original is None else original
            _check_dimension(line, keys, _at(original, keys), expansion)


def nearest_key(key: str, config: DictConfig, value: str = "...") -> str:
    """Advice for a key that the top of the command's config does not have."""
    root: Any = OmegaConf.to_container(config)
    if meant := _parameter(tuple(key.split(".")), root):
        return f" To change the circuit, write {meant}={value}"
    parameters = {name: f"circuit.{name}" for name in root.get("circuit") or ()}
    near = suggest(key, [*parameters, *shipped.KEYS])
    name = near.partition("'")[2].rpartition("'")[0]
    return near if name in shipped.KEYS or not near else f" Did you mean {parameters[name]!r}?"


def _check_group(override: Override, overrides: Sequence[Override], expansion: Expansion) -> None:
    group = override.key_or_group.partition(".")[0]
    if group not in shipped.GROUPS or group in expansion.used or override.package or override.is_delete():
        return
    if meant := _parameter((group,), expansion.root):
        typed = [str(each.input_line).partition("=")[2] for each in overrides if each.key_or_group == f"{group}.value"]
        advice = f"To change its parameter, write {meant}={typed[-1] if typed else '...'}"
    else:
        advice = (
            "To change one projection, write +conn@circuit.projections.NAME.swap=RULE or "
            "+circuit.projections.NAME.weight=..."
        )
    raise InvalidValueError(
        f"{override.input_line}: this circuit does not use the group {group!r}; circuit=single does. {advice}"
    )


def _is_read(keys: _Keys, expansion: Expansion, hydra_overrides: Sequence[str]) -> bool:
    """Whether the circuit depends on the value at `keys`, or something else refers to it."""
    root = expansion.root
    others = [value for key, value in root.items() if key not in (*_OF_THE_CIRCUIT, "hydra")]
    texts = [*hydra_overrides, *_texts(others), *filter(has_resolver, _texts([root.get(k) for k in _OF_THE_CIRCUIT]))]
    name = re.escape(".".join(keys[:2] if keys[0] == "circuit" else keys[:1]))
    if any(re.search(rf"\$\{{.*(?<!\w){name}(?!\w)", text) for text in texts):
        return True
    # Removing it is not enough, since it may repeat the value that applies without it.
    return any(_flat_with(expansion, keys, value) != expansion.flat for value in ("another value", _ABSENT))


def _report_unread(line: str, keys: _Keys, root: Mapping[str, object]) -> None:
    problem = f"{line}: nothing reads the key {'.'.join(keys)}, so it has no effect."
    if meant := _parameter(keys, root):
        raise InvalidValueError(f"{problem} To change the circuit, write {meant}={_at(root, keys)}")
    siblings = _at(root, keys[:-1] or ("circuit",))
    names = [*(siblings if isinstance(siblings, Mapping) else ()), *(() if keys[1:] else shipped.KEYS)]
    warn(problem + suggest(keys[-1], (str(name) for name in names if name != keys[-1])))


def _parameter(keys: _Keys, root: Mapping[str, object]) -> str | None:
    """The circuit's own key that someone who wrote `keys` probably meant."""
    for meant in (("circuit", *keys), ("circuit", keys[-1])):
        if meant != keys and meant[1] not in ("name", "description") and _at(root, meant) is not _ABSENT:
            return ".".join(meant)
    return None


def _check_dimension(line: str, keys: _Keys, old: object, expansion: Expansion) -> None:
    new = _at(expansion.root, keys)
    change = next(changes(old, new), None)
    if change is None and old != new and (dimension(old) is None or dimension(new) is None):
        change = next(changes(_flat_with(expansion, keys, old), expansion.flat), None)
    if change is not None:
        warn(f"{line}: {change[1]} has another dimension than {change[0]}, which it replaces. Check its unit.")


def _flat_with(expansion: Expansion, keys: _Keys, value: object) -> Node | None:
    """The flat circuit with `value` at `keys`, or None if that is no valid config."""
    try:
        return expansion.with_root(_replaced(expansion.root, keys, value)).flat
    except BraincfgError:
        return None


def _at(value: Any, keys: _Keys) -> Any:
    for key in keys:
        if isinstance(value, list) and key.isdecimal() and int(key) < len(value):
            value = value[int(key)]
        elif isinstance(value, Mapping) and key in value:
            value = value[key]
        else:
            return _ABSENT
    return value


def _replaced(node: Any, keys: _Keys, value: object) -> Any:
    """A copy of `node` with `value` at `keys`. It shares all other branches."""
    copy, key = (list(node), int(keys[0])) if isinstance(node, list) else (dict(node), keys[0])
    entries: Any = copy
    entries[key] = _replaced(node[key], keys[1:], value) if keys[1:] else value
    if entries[key] is _ABSENT:
        del entries[key]
    return entries


def _followed(root: Mapping[str, object], keys: _Keys) -> _Keys:
    """Where Hydra 1.4 puts a value whose key leads through a reference, such as ``rule: ${conn}``."""
    followed: _Keys = ()
    for key in keys:
        passed = _at(root, followed)
        if isinstance(passed, str) and (reference := re.fullmatch(r"\$\{(\w[\w.]*)\}", passed)):
            followed = tuple(reference[1].split("."))
        followed += (key,)
    return followed


def _leaves(keys: _Keys, value: object) -> Iterator[_Keys]:
    """The keys that an override sets. A rule or a distribution counts as one, since it checks its own arguments."""
    if isinstance(value, dict) and value and "_target_" not in value and all(isinstance(key, str) for key in value):
        for key, entry in value.items():
            yield from _leaves((*keys, key), entry)
    else:
        yield keys


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, Mapping | list):
        for entry in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(entry)
    elif isinstance(value, str):
        yield value
