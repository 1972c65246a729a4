"""The edges of a networkx graph as a rule."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from braincfg.conn.explicit.edges import Edges
from braincfg.conn.explicit.listed import ExplicitEdges
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.extras import require
from braincfg.core.units import Values, as_unit, as_values


class FromNetworkx(ExplicitEdges):
    """The edges of a networkx graph, and the inverse of ``result.to_networkx()``. The sizes default to the graph's.

    Nodes 0 to n - 1 are the neurons of those indices. Other nodes are numbered in the graph's order and become
    the result's labels. An undirected edge gives both directions, and parallel edges stay.

    The edge attributes ``weight`` and ``delay`` are used unless the rule is given its own. They are quantities,
    or numbers in the graph's ``weight_unit`` and ``delay_unit``. A list of values follows ``graph.edges``, with
    the way back of an undirected edge right after the way there.
    """

    def __init__(self, graph: Any, *, weight: Any = None, delay: Any = None, seed: int | None = None) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        attributes = [name for name, given in (("weight", weight), ("delay", delay)) if given is None]
        self.hold("graph", graph, lambda graph: _read(graph, attributes))


def _read(graph: Any, attributes: list[str]) -> Edges:
    if not isinstance(graph, require("networkx", extra="networkx").Graph):
        raise InvalidTypeError(f"graph must be a networkx graph, but is a {type(graph).__name__}.")
    edges = []
    for pre, post, data in graph.edges(data=True):
        edges.append((pre, post, data))
        if not graph.is_directed() and pre != post:
            edges.append((post, pre, data))

    sources, targets = ({node: node[1] for node in graph if _is_on(side, node)} for side in ("pre", "post"))
    has_two_sides = len(sources) + len(targets) == len(graph)
    if not has_two_sides or not all(pre in sources and post in targets for pre, post, _ in edges):
        sources = targets = {node: node for node in graph}
    (pre_index, pre_labels), (post_index, post_labels) = _number(sources), _number(targets)
    return Edges.of(
        [pre_index[edge[0]] for edge in edges],
        [post_index[edge[1]] for edge in edges],
        (len(sources), len(targets)),
        **{f"{name}s": _attribute(graph, edges, name) for name in attributes},
        pre_labels=pre_labels,
        post_labels=post_labels,
    )


def _is_on(side: str, node: Any) -> bool:
    """Whether `node` is one that ``to_networkx(bipartite=True)`` puts on this side."""
    return isinstance(node, tuple) and len(node) == 2 and node[0] == side


def _number(names: dict[Any, Any]) -> tuple[dict[Any, int], list[Any] | None]:
    """Each node's index, and the labels, from each node's name."""
    labels = list(names.values())
    if not all(isinstance(label, Integral) for label in labels):
        labels = list(map(str, labels))
    elif set(labels) == set(range(len(labels))):
        return names, None
    return {node: index for index, node in enumerate(names)}, labels


def _attribute(graph: Any, edges: list[tuple[Any, Any, dict]], name: str) -> Values | None:
    lacking = [edge[:2] for edge in edges if name not in edge[2]]
    if len(lacking) == len(edges):
        return None
    if lacking:
        raise InvalidValueError(
            f"Some edges of the graph have a {name}, but {lacking[0]} has none. Give every edge one, or give the "
            f"rule its own {name}=."
        )
    values = as_values(f"The edges' {name}", [data[name] for _, _, data in edges])
    if values.unit.is_unitless and (unit := graph.graph.get(f"{name}_unit")):
        return Values(np.asarray(values.data), as_unit(f"The graph's {name}_unit", unit))
    return values
