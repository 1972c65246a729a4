"""A table of projections: one template, filled in for each pair of a source and a target population."""

from __future__ import annotations

import fnmatch
from collections.abc import Callable, Iterator, Mapping

from braincfg.circuit.config.cells import Cell, Variable
from braincfg.circuit.config.files import Files, is_file
from braincfg.circuit.config.formulas import Scope, names_in
from braincfg.circuit.config.nodes import MOST_PROJECTIONS, Budget, Node, as_node
from braincfg.core.errors import InvalidTypeError, InvalidValueError, suggest

_VARIABLES = ("by_pre", "by_post", "by_pair")
_TEMPLATE = ("rule", "swap", "weight", "delay", "receptor")
_KEYS = ("pre", "post", "name", *_VARIABLES, "where", *_TEMPLATE)


def table_projections(
    table: Node, scope: Scope, populations: Node, budget: Budget, files: Files, size_of: Callable[[str], int]
) -> Iterator[tuple[str, Node]]:
    """The name and the entry of each projection, source by source. `size_of` counts a population's neurons."""
    table.allow_only(_KEYS, "a table")
    sources, targets = (_populations(table, end, populations, files) for end in ("pre", "post"))
    budget.spend(table.path, len(sources) * len(targets), "populations and projections", MOST_PROJECTIONS)
    _check_variables(table)
    by_pre, by_post, by_pair = map(table.section, _VARIABLES)
    columns = {name: _side(by_pre, name, sources, files) for name in by_pre}
    rows = {name: _side(by_post, name, targets, files) for name in by_post}
    cells = {name: _matrix(by_pair, name, sources, targets, files) for name in by_pair}
    wanted = names_in(table) - {*columns, *rows, *cells}
    for end, names, found in (("pre", sources, columns), ("post", targets, rows)):
        if f"{end}_size" in wanted and not scope.has(f"{end}_size"):
            found[f"{end}_size"] = list(map(size_of, names))
        if f"{end}_index" in wanted and not scope.has(f"{end}_index"):
            found[f"{end}_index"] = list(range(len(names)))
    variables = {name: Variable([each] * len(targets), by_pre.at(name)) for name, each in columns.items()}
    variables |= {
        name: Variable([[one] * len(sources) for one in each], by_post.at(name)) for name, each in rows.items()
    }
    variables |= {name: Variable(each, by_pair.at(name)) for name, each in cells.items()}
    cell = Cell(variables, table, budget, scope)
    template = [(key, table[key], table.at(key)) for key in _TEMPLATE if key in table]
    where = table.get("where", True), table.at("where")
    for column, pre in enumerate(sources):
        budget.spend(table.path, len(variables) * len(targets))
        for row, post in enumerate(targets):
            cell.move(pre, post, column, row)
            try:
                if not _is_kept(cell, *where):
                    continue
                entry = {key: cell.evaluate(value, path) for key, value, path in template}
            except InvalidValueError as error:
                error.args = (f"{error} (From {pre} to {post}.)",)
                raise
            name = str(table.get("name") or "{pre}_to_{post}").replace("{pre}", pre).replace("{post}", post)
            yield name, Node(table.path, {"pre": pre, "post": post} | entry)


def _is_kept(cell: Scope, test: object, path: str) -> bool:
    is_kept = cell.evaluate(test, path)
    if not isinstance(is_kept, bool):
        raise InvalidTypeError(f"{path} must be a test such as '= C > 0', but gives {is_kept!r:.80}.")
    return is_kept


def population_files(table: Node) -> Iterator[Node]:
    """The files that a table names as its ``pre`` or ``post``."""
    for end in ("pre", "post"):
        yield from (as_node(entry, table.at(end)) for entry in _listed(table.get(end)) if is_file(entry))


def _listed(given: object) -> list:
    return given if isinstance(given, list) else [given]


def _populations(table: Node, end: str, populations: Node, files: Files) -> list[str]:
    names: list[str] = []
    for entry in _listed(table.required(end)):
        if is_file(entry):
            names += files.populations(as_node(entry, table.at(end)))
        elif isinstance(entry, Mapping):
            raise InvalidTypeError(
                f"{table.at(end)} takes names, patterns such as pool_*, or {{path: FILE}}. A table joins whole "
                "populations, so write a projection from or to a selection under 'projections'."
            )
        elif str(entry) in populations:
            names.append(str(entry))
        else:
            names += [name for name in populations if fnmatch.fnmatchcase(name, str(entry))] or [str(entry)]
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


def _side(section: Node, name: str, names: list[str], files: Files) -> list[object]:
    if is_file(section[name]) and "path" not in names:
        return files.column(section.section(name), name, names)
    return _along(section.at(name), section[name], names)


def _matrix(section: Node, name: str, sources: list[str], targets: list[str], files: Files) -> list[list[object]]:
    path, values = section.at(name), section[name]
    if is_file(values) and "path" not in targets:
        return files.matrix(section.section(name), sources, targets)
    rows = _along(path, values, targets)
    return [_along(f"{path}.{target}", row, sources) for target, row in zip(targets, rows, strict=True)]
