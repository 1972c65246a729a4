"""Making populations and projections from a flat config."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

from braincfg.circuit.config.nodes import Node, as_node, located
from braincfg.circuit.config.targets import check_targets, instantiate
from braincfg.circuit.population import Population, Slice
from braincfg.circuit.projection import Projection
from braincfg.core.errors import InvalidValueError, suggest


def assemble(flat: Node, allow: Sequence[str]) -> tuple[list[Population], list[Projection]]:
    check_targets(flat, flat.path, allow)
    if not flat["populations"]:
        raise InvalidValueError(f"{flat.at('populations')} is missing. A circuit needs at least one population.")
    populations = {name: _population(name, node, allow) for name, node in flat["populations"].items()}
    nodes = flat["projections"]
    projections: dict[str, Projection] = {}
    make = functools.partial(instantiate, allow=allow, made={})
    wholes = {name: population[:] for name, population in populations.items()}
    for name in sorted(nodes, key=lambda name: nodes[name].get("edges_of") is not None):
        projections[name] = _projection(name, nodes, wholes, projections, make)
    return list(populations.values()), [projections[name] for name in nodes]


def _population(name: str, node: Node, allow: Sequence[str]) -> Population:
    if node.get("table") is None:
        node.required("size")
    arguments = {key: instantiate(value, node.at(key), allow) for key, value in node.items()}
    with located(node.path, node):
        return Population(name=name, **arguments)


def _end(node: Node, key: str, populations: dict[str, Slice]) -> Slice:
    """The end `key` of a projection. `populations` has each whole population."""
    end = node.required(key)
    name = end if isinstance(end, str) else end["population"]
    if name not in populations:
        raise InvalidValueError(
            f"{node.at(key)}: there is no population {name!r}.{suggest(name, populations)} "
            f"The circuit has: {', '.join(populations):.300}." + " A pattern works only under 'tables'." * ("*" in name)
        )
    if isinstance(end, str):
        return populations[name]
    with located(node.at(key)):
        part = populations[name].population[end.get("start") : end.get("stop")]
        if end.get("where") is None:
            return part
        return part.where(end["where"], end.get("parameters"))


def _projection(
    name: str, nodes: Node, populations: dict[str, Slice], made: dict[str, Projection], make: Callable[..., Any]
) -> Projection:
    node = nodes[name]
    if node.get("edges_of") is None:
        if not node.keys() & {"pre", "post"}:
            others = [other for other in nodes if other != name]
            raise InvalidValueError(
                f"{node.at('pre')} is missing, and there is no projection {name!r} to change.{suggest(name, others)}"
            )
        ends = [_end(node, key, populations) for key in ("pre", "post")]
        rule = as_node(node.required("rule"), node.at("rule"))
        connectivity = make(rule, rule.path)
        if "_target_" not in rule:
            raise InvalidValueError(f"{rule.at('_target_')} is missing. Name a rule, such as braincfg.conn.FixedProb.")
    else:
        connectivity = _edge_owner(node, nodes, made)
        defaults = {"pre": connectivity.sources, "post": connectivity.targets}
        ends = [end if node.get(key) is None else _end(node, key, populations) for key, end in defaults.items()]
    values = {key: make(node[key], node.at(key)) for key in ("weight", "delay") if key in node}
    with located(node.path, node):
        return Projection(ends[0], ends[1], connectivity, name=name, receptor=node.get("receptor"), **values)


def _edge_owner(node: Node, nodes: Node, made: dict[str, Projection]) -> Projection:
    """The projection that `node` names in ``edges_of``. It must have a rule of its own."""
    other, path = str(node["edges_of"]), node.at("edges_of")
    if node.get("rule") is not None:
        raise InvalidValueError(f"{path}: a projection takes 'rule' or 'edges_of', not both.")
    if other not in nodes:
        raise InvalidValueError(f"{path}: there is no projection {other!r}.{suggest(other, nodes)}")
    if nodes[other].get("edges_of") is not None:
        raise InvalidValueError(f"{path}: {other!r} has no rule of its own. Name the projection that has the rule.")
    return made[other]
