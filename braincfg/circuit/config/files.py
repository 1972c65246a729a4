"""The files that a circuit's tables read: populations with their figures, and a value for each pair of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import brainunit as u
import numpy as np

from braincfg.circuit.config.nodes import Node, located
from braincfg.core.errors import InvalidValueError, suggest
from braincfg.core.units import Values, as_unit, format_unit
from braincfg.tables.all_columns import headers_of, named, typed
from braincfg.tables.cells import Cells
from braincfg.tables.columns import Column
from braincfg.tables.neuron_columns import SUMMARY, read_neurons
from braincfg.tables.table import TableFile, read_matrix
from braincfg.tables.where import Where

_NAME = Column("name", ("population pop populationname popname", "name label", "area region"), holds="names")
_SIZE = Column(
    "size", ("size popsize", "neurons nneurons numneurons cells ncells numcells", "n num count"), None, False
)


def is_file(value: object) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("path"), str)


class Files:
    """Reads what ``{path: ...}`` stands for in a table. `absolute` says where a relative path leads."""

    def __init__(self, absolute: Callable[[str], Path]) -> None:
        self._absolute = absolute
        self._populations: dict[str, dict[str, int | None]] = {}

    def _rows(self, node: Node, *own_keys: str) -> tuple[list[str], dict[str, Cells]]:
        """The names in a table with one row for each population, and all its columns by header."""
        options = {key: value for key, value in node.items() if key not in ("path", "name_column", "where", *own_keys)}
        file = TableFile.of(self._absolute(node["path"]), options)
        headers, where = headers_of(file), Where(node.get("where"))
        by_role = file.read([*map(named, headers), *where.columns]).cells
        keep = where.mask(by_role, file.name)
        cells = {header: by_role[named(header).role].select(keep) for header in headers}
        own = cells[_header(_NAME, node.get("name_column"), headers, file.name) or ""]
        (column,) = read_neurons([own], as_names=True)
        names = column.each_once().tolist()
        if not names:
            raise InvalidValueError(f"{file.name} lists no population.")
        if len(names) > 1 and SUMMARY.fullmatch(names[-1]):
            own.refuse(np.arange(len(names)) == len(names) - 1, "looks like a summary of the rows above. Remove it.")
        return names, cells

    def populations(self, node: Node) -> dict[str, int | None]:
        """Each population in a file, with its size if the file has a column of sizes."""
        if repr(node) not in self._populations:
            self._populations[repr(node)] = self._sizes(node)
        return self._populations[repr(node)]

    def _sizes(self, node: Node) -> dict[str, int | None]:
        with located(node.path):
            names, cells = self._rows(node, "size_column")
            header = _header(_SIZE, node.get("size_column"), list(cells), node["path"])
            if header is None:
                return dict.fromkeys(names)
            sizes = cells[header].numbers()
            if (wrong := (sizes != np.floor(sizes)) | (sizes < 0)).any():
                cells[header].refuse(wrong, "is not a whole number of neurons.")
            cells[header].doubt_points()
            return dict(zip(names, map(int, sizes), strict=True))

    def column(self, node: Node, variable: str, wanted: Sequence[str]) -> list[object]:
        """The value of `variable` for each of the `wanted` populations."""
        with located(node.path):
            names, cells = self._rows(node, "column")
            asked = str(node.get("column", variable))
            own = cells[_header(Column(variable), asked, list(cells), node["path"]) or ""]
            (name, values), places = typed(own), _places(wanted, names, f"{node['path']} has no row")
            if name != asked and name.endswith((")", "]")):
                raise InvalidValueError(
                    f"{node['path']}: the brackets in {name!r} hold no unit. Correct it, or write column: {name!r}."
                )
            is_missing = np.isnan(values.data) if values.data.dtype.kind == "f" else values.data.astype(str) == ""
            if (is_needed := is_missing & np.isin(names, wanted)).any():
                own.refuse(is_needed, "gives this population no value.")
            return _plain(values.take(places))

    def matrix(self, node: Node, sources: Sequence[str], targets: Sequence[str]) -> list[list[object]]:
        """A row of values for each target, with an entry for each source."""
        options = {key: value for key, value in node.items() if key not in ("path", "unit")}
        with located(node.path):
            unit = u.UNITLESS if node.get("unit") is None else as_unit("unit", node["unit"])
            matrix = read_matrix(self._absolute(node["path"]), **options)
            values, labels, sides = matrix.dense(), list(matrix.labels), ["row", "column"]
            if values.shape[0] == values.shape[1]:  # the names along one side of a square matrix serve both
                labels = [labels[1 - side] if each is None else each for side, each in enumerate(labels)]
            if options.get("orientation") == "pre_post":
                values, labels, sides = values.T, labels[::-1], sides[::-1]
            places = []
            for side, own, found, wanted in zip(sides, labels, values.shape, (targets, sources), strict=True):
                if own is None and found != len(wanted):
                    raise InvalidValueError(
                        f"{node['path']} has {found:,} {side}s without names, but needs one for each of the "
                        f"{len(wanted):,} {'targets' if wanted is targets else 'sources'}."
                    )
                names = wanted if own is None else list(map(str, own.tolist()))
                places.append(_places(wanted, names, f"{node['path']} has no {side}"))
        entries = _plain(Values(values[np.ix_(*places)], unit))
        return [entries[row * len(sources) : (row + 1) * len(sources)] for row in range(len(targets))]


def _header(column: Column, given: object, headers: list[str], file: str) -> str | None:
    if given is not None:
        column = Column(column.role, given=str(given))
    place = column.find(headers, file)
    return None if place is None else headers[place]


def _places(wanted: Sequence[str], names: Sequence[str], lack: str) -> np.ndarray:
    places = {name: place for place, name in enumerate(names)}
    for name in wanted:
        if name not in places:
            near = suggest(name, sorted(set(names) - set(wanted)))
            raise InvalidValueError(f"{lack} for the population {name!r}.{near}")
    return np.array([places[name] for name in wanted], np.intp)


def _plain(values: Values) -> list[object]:
    """The entries as a config would write them."""
    data, unit = values
    entries = data.ravel().tolist()
    if data.dtype.kind != "f":
        return entries
    if text := format_unit(unit):
        return [f"{each!r} {text}" for each in entries]
    # A rule reads 1 as a count and 1.0 as a share, so a table of whole numbers holds counts.
    return list(map(int, entries)) if np.all((data == np.floor(data)) & (np.abs(data) < 2**53)) else entries
