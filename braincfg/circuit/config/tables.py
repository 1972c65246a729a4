"""A table of projections: one template, filled in for each pair of a source and a target population."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from braincfg.circuit.config.formulas import Scope, names_in
from braincfg.circuit.config.nodes import MOST_PROJECTIONS, Budget, Node
from braincfg.core.errors import InvalidTypeError, InvalidValueError, suggest

_VARIABLES = ("by_pre", "by_post", "by_pair")
_TEMPLATE = ("rule", "swap", "weight", "delay", "receptor")
_KEYS = ("pre", "post", "name", *_VARIABLES, "where", *_TEMPLATE)


def table_projections(table: Node, scope: Scope, populations: Node, budget: Budget) -> Iterator[tuple[str, Node]]:
    """The name and the entry of each projection, source by source."""
    table.allow_only(_KEYS, "a table")
    sources, targets = (_populations(table, end, populations) for end in ("pre", "post"))
    budget.spend(table.path, len(sources) * len(targets), "populations and projections", MOST_PROJECTIONS)
    _check_variables(table)
    by_pre, by_post, by_pair = map(table.section, _VARIABLES)
    columns = {name: _along(by_pre.at(name), values, sources) for name, values in by_pre.items()}
    rows = {name: _along(by_post.at(name), values, targets) for name, values in by_post.items()}
    cells = {name: _matrix(by_pair.at(name), values, sources, targets) for name, values in by_pair.items()}
    for column, pre in enumerate(sources):
        for row, post in enumerate(targets):
            budget.spend(table.path, len(columns) + len(rows) + len(cells))
            variables = [
                Node(by_pre.path, {name: values[column] for name, values in columns.items()}),
                Node(by_post.path, {name: values[row] for name, values in rows.items()}),
                Node(by_pair.path, {name: matrix[row][column] for name, matrix in cells.items()}),
            ]
            cell = scope.between(pre, post, variables)
            name = str(table.get("name") or "{pre}_to_{post}").replace("{pre}", pre).replace("{post}", post)
            try:
                if not _is_kept(table, cell):
                    continue
                entry = {key: cell.evaluate(table[key], table.at(key)) for key in _TEMPLATE if key in table}
            except InvalidValueError as error:
                error.args = (f"{error} (From {pre} to {post}.)",)
                raise
            yield name, Node(table.path, {"pre": pre, "post": post} | entry)


def _is_kept(table: Node, cell: Scope) -> bool:
    is_kept = cell.evaluate(table.get("where", True), table.at("where"))
    if not isinstance(is_kept, bool):
        raise InvalidTypeError(f"{table.at('where')} must be a test such as '= C > 0', but gives {is_kept!r:.80}.")
    return is_kept


def _populations(table: Node, end: str, populations: Node) -> list[str]:
    given = table.required(end)
    names = [str(name) for name in (given if isinstance(given, list) else [given])]
    for name in names:
        if name not in populations:
            raise InvalidValueError(f"{table.at(end)}: there is no population {name!r}.{suggest(name, populations)}")
    if len(set(names)) < len(names):
        raise InvalidValueError(f"{table.at(end)} names a population twice.")
    return names


def _check_variables(table: Node) -> None:
    used, seen = names_in(table), {"pre", "post"}
    for section in map(table.section, _VARIABLES):
        for name in section:
            if name in seen:
                raise InvalidValueError(f"{section.at(name)}: the table already has a variable {name!r}.")
            if name not in used:
                raise InvalidValueError(f"{section.at(name)}: no formula in the table uses it.{suggest(name, used)}")
            seen.add(name)


def _along(path: str, values: object, names: list[str]) -> list[object]:
    """One value for each of `names`, from a list in their order, a mapping by name, or one for all."""
    if isinstance(values, Mapping):
        node = Node(path, values)
        node.allow_only(names, "this table")
        return [node.required(name) for name in names]
    if not isinstance(values, list):
        return [values] * len(names)
    if len(values) != len(names):
        remedy = " If a number has a decimal comma, write a point." if len(values) > len(names) else ""
        raise InvalidValueError(
            f"{path} has {len(values)} entries, but needs one for each of {', '.join(names):.200}.{remedy}"
        )
    return values


def _matrix(path: str, values: object, sources: list[str], targets: list[str]) -> list[list[object]]:
    rows = _along(path, values, targets)
    return [_along(f"{path}.{target}", row, sources) for target, row in zip(targets, rows, strict=True)]
