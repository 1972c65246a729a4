"""A circuit's parameters, and the formulas such as ``= round(20683 * n_scale)`` that use them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard

from braincfg.circuit.config.nodes import MOST_DEPTH, Budget, Node
from braincfg.core.errors import InvalidValueError, suggest
from braincfg.core.formulas.arrays import as_parameter
from braincfg.core.formulas.interpreter import CONSTANTS, Interpreter, parse
from braincfg.core.formulas.names import free_names, is_of_pair
from braincfg.core.formulas.scalars import FormulaError

_NUMBERS = (int, float)
_VERBATIM = ("_target_", "path")
_TAKE_PAIR_FORMULAS = ("braincfg.conn.Pairwise", "braincfg.init.Formula")
_PAIR_FORMULA_KEYS = ("prob", "mean", "formula", "_args_")


def is_formula(value: object) -> TypeGuard[str]:
    return isinstance(value, str) and value.startswith("=")


def names_in(value: object) -> set[str]:
    """Every word in the formulas anywhere within `value`."""
    if isinstance(value, Mapping | list):
        entries = value.values() if isinstance(value, Mapping) else value
        unmarked = list(_pair_formulas(value).values()) if isinstance(value, Mapping) else []
        if isinstance(value, Mapping) and "population" in value and isinstance(value.get("where"), str):
            unmarked.append(value["where"])
        # One that cannot be parsed has no names. Its words count, so that the error is about it and not its parameters.
        names = [free_names(text) or set(re.findall(r"\w+", text)) for text in unmarked]
        return set().union(*names, *(names_in(entry) for entry in entries if not isinstance(entry, int | float)))
    return set(re.findall(r"\w+", value)) if is_formula(value) else set()


def _pair_formulas(node: Mapping) -> dict[str, str]:
    """The text in `node` that may be a formula of a pair. A node without a ``_target_`` may change such a rule."""
    if "_target_" in node and node["_target_"] not in _TAKE_PAIR_FORMULAS:
        return {}
    given = {key: node[key] for key in _PAIR_FORMULA_KEYS if node.get(key)}
    first = {key: entry[0] if key == "_args_" and isinstance(entry, list) else entry for key, entry in given.items()}
    return {key: entry for key, entry in first.items() if isinstance(entry, str)}


class Scope:
    """The names that formulas may use: the keys of `sections`. A name's own formula is worked out when first needed."""

    def __init__(
        self, sections: Sequence[Node], budget: Budget, outer: Scope | None = None, *, verbatim: bool = False
    ) -> None:
        self._budget, self._outer, self._verbatim = budget, outer, verbatim
        entries = [(name, value, section.at(name)) for section in sections for name, value in section.items()]
        # Python's parser normalises names, which turns the micro sign into a Greek mu.
        self._written = {unicodedata.normalize("NFKC", name): (value, path) for name, value, path in entries}
        self._ends: dict[str, str] = {}
        self._known: dict[str, object] = {}
        self._pending: list[str] = []

    def evaluate(self, value: object, path: str) -> Any:
        """`value` with every formula in it worked out."""
        if type(value) in _NUMBERS:
            return value
        if not isinstance(value, str) and isinstance(value, Mapping):
            node = Node(getattr(value, "path", path))
            self._budget.spend(path, len(value))
            of_pairs = [key for key, text in _pair_formulas(value).items() if is_of_pair(text, self._is_parameter)]
            for key, entry in value.items():
                node[key] = entry if key in _VERBATIM or key in of_pairs else self.evaluate(entry, node.at(key))
            return self._with_parameters(node)
        if isinstance(value, list):
            self._budget.spend(path, len(value))
            return [
                entry if type(entry) in _NUMBERS else self.evaluate(entry, f"{path}.{index}")
                for index, entry in enumerate(value)
            ]
        if self._verbatim or not is_formula(value):
            return value
        try:
            tree, size = parse(value[1:].strip())
            result = as_parameter(Interpreter(self._look_up, self._ends).compute(tree))
        except FormulaError as error:
            raise InvalidValueError(f"{path}: cannot work out {value!r:.120}: {error}") from None
        self._budget.spend(path, 1 + size // 10)
        # A mapping or a list is counted and copied like one that was written here.
        return self.evaluate(result, path) if isinstance(result, dict | list) else result

    def parameters_of(self, text: str, path: str) -> dict[str, object]:
        """The parameters that a formula of a neuron or a pair uses, by name, so that it can be worked out later."""
        try:
            return {name: self._look_up(name) for name in sorted(free_names(text)) if self.has(name)}
        except FormulaError as error:
            raise InvalidValueError(f"{path}: cannot work out {text!r:.120}: {error}") from None

    def completed(self, value: Any) -> Any:
        """`value`, which is worked out, with the parameters of the pair formulas that were merged into it since."""
        if not isinstance(value, Node):
            return value
        return self._with_parameters(Node(value.path, {key: self.completed(entry) for key, entry in value.items()}))

    def _with_parameters(self, node: Node) -> Node:
        """Give a `Pairwise` or a `Formula` the parameters that it uses, so that a saved config needs no others."""
        if "_target_" in node and not self._verbatim:
            for key, text in _pair_formulas(node).items():
                used = self.parameters_of(text, node.at(key))
                if used := {name: value for name, value in used.items() if name not in node.section("parameters")}:
                    used = self.evaluate(used, node.at("parameters"))  # counted and copied
                    node["parameters"] = Node(used.path, used | node.section("parameters"))
        return node

    def _is_parameter(self, name: str) -> bool:
        return name not in self._ends and self.has(name)

    def has(self, name: str) -> bool:
        return name in self._known or name in self._written or (self._outer is not None and self._outer.has(name))

    def _look_up(self, name: str, seen: tuple[str, ...] = ()) -> object:
        if name not in self._known and name in self._written:
            if name in self._pending or len(self._pending) > MOST_DEPTH:
                raise FormulaError(f"{name} depends on itself, or on too long a chain of others.")
            self._pending.append(name)
            self._known[name] = self.evaluate(*self._written[name])
            self._pending.pop()
        if name in self._known:
            return self._known[name]
        seen = (*seen, *self._written, *self._known)
        if self._outer is not None:
            return self._outer._look_up(name, seen)
        if name not in CONSTANTS:
            raise FormulaError(f"there is no parameter {name!r}.{suggest(name, seen)}")
        return CONSTANTS[name]
