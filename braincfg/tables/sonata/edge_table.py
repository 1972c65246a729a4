"""An edge population as the table that `FromFile` reads, from its own file or through a circuit config."""

from __future__ import annotations

import contextlib
import dataclasses
from pathlib import Path
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core.errors import BraincfgError, InvalidValueError
from braincfg.core.units import format_unit
from braincfg.tables.cells import Cells, arrow
from braincfg.tables.columns import Column
from braincfg.tables.request import Request, Table
from braincfg.tables.sonata import hdf5
from braincfg.tables.sonata.config import CircuitConfig, Files, is_config
from braincfg.tables.sonata.edges import ENDS, SYN_WEIGHT, Edges, chosen_population, receptor_of, types_beside
from braincfg.tables.sonata.nodes import NodeIds, Nodes, files_beside, ids_beside

_HEAD_BYTES = 4096
_NODE_IDS = [f"{end}_node_id" for end in ENDS]


def is_sonata(head: bytes) -> bool:
    """Whether a file that starts with `head` is HDF5 or a circuit config."""
    return head.startswith(hdf5.MAGIC) or is_config(head)


def _head(path: Path) -> bytes:
    if not path.is_file():  # a pipe can be read only once
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def files_of(path: Path) -> list[Path]:
    """`path` and, if it is an edge file or a circuit config, the other files that may be read with it."""
    if not is_sonata(head := _head(path)):
        return [path]
    if is_config(head):
        return [each for each in CircuitConfig(path).files if each.is_file()]
    with hdf5.populations_in(path, "edge") as populations:
        ends = (group.get(f"{end}_node_id") for group in populations.values() for end in ENDS)
        names = dict.fromkeys(hdf5.note(each, "node_population") for each in ends if each is not None)
    beside = [types_beside(path), *(file for name in names for file in files_beside(path, name))]
    return [path, *filter(Path.is_file, beside)]


def noted_receptor(path: Path, population: str | None) -> str | None:
    """The receptor of an exported edge population. Any other file has none, and its faults show when it is read."""
    with contextlib.suppress(BraincfgError, OSError, ValueError):
        if is_config(head := _head(path)):
            config = CircuitConfig(path)
            population = chosen_population(path, config.edges, population)
            path = config.edges[population].members
        if is_sonata(head):
            with hdf5.populations_in(path, "edge") as populations:
                return receptor_of(populations[chosen_population(path, populations, population)])
    return None


def read_edge_table(request: Request) -> Table:
    """The wanted columns of an edge population. An edge has ``nsyns`` rows, unless that is read as its weight."""
    if not request.wants_edges:
        raise InvalidValueError(
            f"{request.name} is HDF5 or JSON, from which only SONATA's edges can be read here. For its neurons, use "
            "braincfg.io.read_sonata_circuit."
        )
    path, name, config = request.location, request.options.population, None
    if not is_config(_head(path)):
        files = Files(path, types_beside(path) if types_beside(path).is_file() else None)
    else:
        config = CircuitConfig(path)
        name = chosen_population(config.path, config.edges, name)
        files = config.edges[name]
    with hdf5.populations_in(files.members, "edge") as populations:
        edges = Edges(files.members, populations[chosen_population(files.members, populations, name)])
        if files.types is not None:
            edges.read_types(files.types, request.read_other)
        sides = [_nodes(edges, end, config) for end in ENDS]
        names = {
            column.role: _attribute_for(column, edges)
            for column in request.wanted
            if column.role not in ("pre", "post")
        }
        rows = np.arange(edges.count) if names.get("weight") == "nsyns" else edges.rows()

        def cells(header: str, data: np.ndarray, is_set: np.ndarray | None = None) -> Cells:
            column = arrow().array(data[rows], mask=None if is_set is None or is_set.all() else ~is_set[rows])
            return Cells(arrow().chunked_array([column]), header, lambda row: f"{edges.title} edge {rows[row]}")

        table, metadata = {}, dict[str, Any](shape=[], least=[])
        for role, end, nodes in zip(("pre", "post"), ENDS, sides, strict=True):
            indices, labels = edges.indices(end, nodes), nodes and nodes.labels
            table[role] = cells(f"{end}_node_id", indices)
            metadata["shape"].append(nodes and edges.checked_size(nodes.size))
            metadata["least"].append(0 if nodes else edges.least_size(end))
            if labels is not None:
                table[role] = dataclasses.replace(table[role], data=arrow().chunked_array([labels]).take(indices[rows]))
                metadata[f"{role}_labels"] = labels.tolist()
        for role, name in names.items():
            if name is not None and name in _NODE_IDS:
                table[role] = cells(name, edges.per_member(name))
            elif name is not None:
                data, is_set, recorded = edges.attribute(name, as_numbers=role in ("weight", "delay"))
                unit = edges.unit(name, recorded) if role in ("weight", "delay") else None
                header = name if unit is None or unit.is_unitless else f"{name} (1 * {format_unit(unit)})"
                usual = u.ms if role == "delay" and unit is None else None
                table[role] = dataclasses.replace(cells(header, data, is_set), usual_unit=usual)
    return Table(table, metadata)


def _nodes(edges: Edges, end: str, config: CircuitConfig | None) -> NodeIds | None:
    name = edges.node_population(end)
    if config is None or not config.nodes:
        return ids_beside(edges.path, name)
    name = config.node_population(edges.title, name)
    with hdf5.populations_in(config.nodes[name].members, "node") as populations:
        return Nodes(config.nodes[name].members, populations[name]).ids()


def _attribute_for(column: Column, edges: Edges) -> str | None:
    """The attribute that a wanted column stands for, or None if it is optional and no edge has it."""
    if column.given is not None:
        names = [*_NODE_IDS, *edges.names]
        return names[column.find(names, edges.title) or 0]
    name = SYN_WEIGHT if column.role == "weight" else column.role
    if edges.has_numbers(name):
        return name
    if column.role == "weight":
        edges.warn_of_unread_weights("weight_column")
    return None
