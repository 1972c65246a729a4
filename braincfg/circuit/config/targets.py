"""Making objects from ``_target_`` nodes, but only rules, initialisers, profiles and layouts."""

from __future__ import annotations

import functools
import importlib
import inspect
import re
from collections.abc import Mapping, Sequence
from typing import Any

from braincfg.circuit.config.nodes import SCALARS, Node, as_node, located
from braincfg.conn.engine.protocol import ConvertsToRule
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, suggest
from braincfg.core.spec import UNSAVED, Spec

HOMES = ("braincfg.conn", "braincfg.init", "braincfg.csa", "braincfg.circuit.layouts", "braincfg.compat.brainpy")
_FLAGS = {"yes": True, "on": True, "no": False, "off": False}
_HAS_COMMA = re.compile(r"[+-]?\d+(,\d+)+(\.\d*)?([eE][+-]?\d+)?")
_signature = functools.lru_cache(256)(inspect.signature)
_DOTTED = re.compile(r"[^\W\d]\w*(\.[^\W\d_]\w*)+")


def allowed_modules(allow: str | Sequence[str] | None) -> tuple[str, ...]:
    """The modules that the user allows, from one name or several."""
    names = (allow,) if isinstance(allow, str) else tuple(allow or ())
    if not all(isinstance(name, str) and name for name in names):
        raise InvalidTypeError(f"allow must be names of modules, such as ['my_rules'], but got {allow!r}.")
    return names


def check_targets(value: object, path: str, allow: Sequence[str]) -> None:
    """Refuse any ``_target_`` within `value` that lies outside braincfg and `allow`. It imports nothing.

    It also refuses the mark of an argument that was not saved.
    """
    if isinstance(value, list):
        for index, entry in enumerate(value):
            check_targets(entry, f"{path}.{index}", allow)
    elif isinstance(value, Mapping):
        node = as_node(value, path)
        if "_target_" in node:
            _module_of(node, allow)
        _refuse_unsaved(node)
        for key, entry in node.items():
            if type(entry) not in SCALARS:
                check_targets(entry, node.at(key), allow)


def _refuse_unsaved(node: Node) -> None:
    if UNSAVED in node:
        raise InvalidValueError(
            f"{node.path} was a {node[UNSAVED]!s:.80}, which the saved config could not hold. Put a value in its "
            "place, or make the circuit with the Python code that first made it."
        )


def instantiate(value: object, path: str, allow: Sequence[str], made: dict[str, object] | None = None) -> Any:
    """`value` with an object in the place of every mapping that has a ``_target_``.

    `made` collects the shipped initialisers, which are immutable, so that equal ones are made only once.
    """
    if type(value) in SCALARS or not isinstance(value, Mapping | list):
        if isinstance(value, str) and _HAS_COMMA.fullmatch(value):
            raise InvalidValueError(f"{path}: {value!r} has a comma. Write a decimal point and no separators.")
        return value
    if isinstance(value, list):
        return [instantiate(entry, f"{path}.{index}", allow, made) for index, entry in enumerate(value)]
    node = as_node(value, path)
    is_initialiser = str(node.get("_target_")).startswith("braincfg.init.")
    if made is None or not is_initialiser or not SCALARS.issuperset(map(type, node.values())):
        return _made_of(node, allow, made)
    if (text := repr(node)) not in made:
        made[text] = _made_of(node, allow, made)
    return made[text]


def _made_of(node: Node, allow: Sequence[str], made: dict[str, object] | None) -> object:
    _refuse_unsaved(node)
    arguments = {key: instantiate(each, node.at(key), allow, made) for key, each in node.items() if key != "_target_"}
    if "_target_" not in node:
        if misspelt := [key for key in node if key.strip("_").lower() == "target" and key != "target"]:
            raise InvalidValueError(f"{node.at(misspelt[0])}: unknown key. Did you mean '_target_'?")
        return arguments
    return _construct(_class_of(node, allow), node, arguments)


def _construct(cls: type, node: Node, arguments: dict[str, Any]) -> object:
    parameters = _signature(cls.__init__).parameters  # type: ignore[misc]
    for key, argument in arguments.items():
        if isinstance(argument, str) and key in parameters and isinstance(parameters[key].default, bool):
            arguments[key] = _FLAGS.get(argument.lower(), argument)
    remark = ""
    if _has_leftover_argument(parameters, arguments) and re.search(r"\.projections\.[^.]+\.rule$", node.path):
        remark = f" To replace a rule and drop its arguments, set {node.path.removesuffix('rule')}swap."
    with located(node.path, node, remark):
        try:
            return cls(*arguments.pop("_args_", ()), **arguments)
        except BraincfgError:
            raise
        except (TypeError, ValueError) as error:
            raise InvalidValueError(f"{cls.__name__}: {error}") from error


def _has_leftover_argument(parameters: Mapping[str, object], arguments: Mapping[str, object]) -> bool:
    """Whether an argument seems to belong to an earlier rule, over which an override merged this one."""
    return any(key in arguments and key not in parameters for key in ("prob", "num", "degree"))


def _is_allowed(module: str, allow: Sequence[str]) -> bool:
    return any(module == name or module.startswith(f"{name}.") for name in allow)


def _module_of(node: Node, allow: Sequence[str]) -> str:
    target = node["_target_"]
    is_dotted = isinstance(target, str) and _DOTTED.fullmatch(target)
    module = target.rpartition(".")[0] if is_dotted else ""
    if module in HOMES or (module and _is_allowed(module, allow)):
        return module
    remedy = _nearest(str(target)) if not module or suggest(module.split(".")[0], ["braincfg"]) else ""
    if module and not remedy:
        remedy = (
            f" If you trust the module {module}, say so: allow=[{module}] on the command line, or "
            f"allow=[{module!r}] in Python."
        )
    raise InvalidValueError(
        f"{node.at('_target_')}: {target!r:.120} is not one of braincfg's rules, initialisers or layouts.{remedy}"
    )


def _is_part(candidate: object) -> bool:
    return isinstance(candidate, type) and issubclass(candidate, Spec | ConvertsToRule)


@functools.cache
def exported(home: str) -> dict[str, type]:
    module = importlib.import_module(home)
    return {name: getattr(module, name) for name in module.__all__ if _is_part(getattr(module, name))}


def _nearest(target: str) -> str:
    """Suggest the full name of the shipped class whose name is nearest to that of `target`."""
    module, _, name = target.rpartition(".")
    # Where two packages share a name, the one that was written wins, and then the first.
    homes = [*reversed(HOMES[:2]), *([module] if module in HOMES else [])]
    full_names = {each: f"{home}.{each}" for home in homes for each in exported(home)}
    return re.sub(r"'(\w+)'", lambda near: repr(full_names[near[1]]), suggest(name, full_names))


def _class_of(node: Node, allow: Sequence[str]) -> type:
    module, target = _module_of(node, allow), node["_target_"]
    name = target.rpartition(".")[2]
    if module in HOMES:
        found, near = exported(module).get(name), None
    else:
        try:
            names = vars(importlib.import_module(module))
        except ImportError as error:
            raise InvalidValueError(f"{node.at('_target_')}: cannot import {module}: {error}.") from error
        parts = {key: each for key, each in names.items() if _is_part(each) and _is_allowed(each.__module__, allow)}
        found, near = parts.get(name), suggest(name, parts)
    if found is None:
        raise InvalidValueError(
            f"{node.at('_target_')}: {module} has no rule, initialiser or layout {name!r}."
            f"{_nearest(target) if near is None else near}"
        )
    return found
