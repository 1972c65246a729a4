"""Working out a table's formulas in one cell after another."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from braincfg.circuit.config.formulas import Scope, is_formula
from braincfg.circuit.config.nodes import Budget, Node


class Variable(NamedTuple):
    """A table's variable: a row of values for each target with an entry for each source, and where it was written."""

    values: list[list[object]]
    path: str


class _Answer(NamedTuple):
    value: object
    cost: int  # what the budget was charged for it


class Cell(Scope):
    """The scope of a table's current cell.

    A formula or a mapping in the `template`, such as a weight, is worked out once for all cells that agree in the
    variables that it reads. Those cells get the same object.
    """

    def __init__(self, variables: Mapping[str, Variable], template: Node, budget: Budget, outer: Scope) -> None:
        super().__init__([], budget, outer)
        self._variables = {unicodedata.normalize("NFKC", name): each for name, each in variables.items()}
        self._written = dict.fromkeys(self._variables, (None, ""))  # an entry is filled in when a cell reads it
        self._parts = {id(part) for part in _mappings_in(template)}
        # From a part and the variables that it has read so far, to the name that it reads next or to its answer.
        self._steps: dict[tuple, str | _Answer] = {}
        self._read: list[str] = []

    def move(self, pre: str, post: str, column: int, row: int) -> None:
        """Go to a cell. `pre` and `post` are names, even if they look like formulas or quantities."""
        self._place = row, column
        self._ends, self._known, self._read = {"pre": pre, "post": post}, {"pre": pre, "post": post}, []

    def evaluate(self, value: object, path: str) -> Any:
        if type(value) is float:
            return value
        key: tuple = (value if is_formula(value) else id(value),)
        if type(key[0]) is int and key[0] not in self._parts:
            return super().evaluate(value, path)
        while isinstance(step := self._steps.get(key), str):
            key += (repr(self._look_up(step)),)
        if step is not None:
            self._budget.spend(path, step.cost)
            return step.value
        first, before = len(self._read), self._budget.spent()
        result = super().evaluate(value, path)
        key = key[:1]
        for name in dict.fromkeys(self._read[first:]):
            self._steps[key] = name
            key += (repr(self._known[name]),)
        self._steps[key] = _Answer(result, self._budget.spent() - before)
        return result

    def _look_up(self, name: str, seen: tuple[str, ...] = ()) -> object:
        if name not in self._written and name not in self._ends:
            return super()._look_up(name, seen)
        self._read.append(name)
        if name in self._known:
            return self._known[name]
        (values, path), (row, column) = self._variables[name], self._place
        if type(value := values[row][column]) in (int, float):
            self._known[name] = value
        else:
            self._written[name], direct = (value, path), len(self._read)
            super()._look_up(name)
            del self._read[direct:]  # the variable's value stands for all that its own formula reads
        return self._known[name]


def _mappings_in(node: Mapping) -> Iterator[Mapping]:
    for entry in node.values():
        if isinstance(entry, Mapping):
            yield entry
            yield from _mappings_in(entry)
