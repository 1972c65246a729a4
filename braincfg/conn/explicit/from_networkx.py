"""The edges of a networkx graph as a rule."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Unpack

import numpy as np

from braincfg.conn.engine.labels import NodeNumbers
from braincfg.conn.engine.protocol import Limits, SideLabels
from braincfg.conn.explicit.edges import Edges
from braincfg.conn.explicit.listed import ExplicitEdges
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.extras import require
from braincfg.core.types import RuleOptions
from braincfg.core.units import Values, as_unit, as_values

if TYPE_CHECKING:
    import networkx as nx


class FromNetworkx(ExplicitEdges):
    """The edges of a networkx graph, and the inverse of ``result.to_networkx()``. The sizes default to the graph's.

    Nodes 0 to n - 1 are the neurons of those indices. Other nodes are numbered in the graph's order and become the
    result's labels. An undirected edge gives a synapse each way, and parallel edges stay.

    The edge attributes ``weight`` and ``delay`` are used unless the rule is given its own. They are quantities, or
    numbers in the graph's ``weight_unit`` and ``delay_unit``. The cost is that of one pass over the graph in Python,
    when the rule is made, and of sorting the edges.

    Args:
        graph: A networkx graph of any kind. In a config, write ``{pre: [...], post: [...], shape: [...]}``.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse, in the order
            of ``graph.edges``. An undirected edge takes two values in a row: forward, then reverse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> import networkx as nx
        >>> from braincfg.conn import FromNetworkx
        >>> result = FromNetworkx(nx.Graph([("a", "b"), ("b", "c")]))()
        >>> result.pre_labels.tolist(), result.out_degrees.tolist()
        (['a', 'b', 'c'], [1, 2, 1])
    """

    def __init__(self, graph: nx.Graph | Mapping, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        attributes = [name for name in ("weight", "delay") if options.get(name) is None]
        self.hold("graph", graph, lambda graph: _read(graph, attributes))

    def labels_within(self, one_population: bool, limits: Limits) -> list[SideLabels]:
        pre, post = (
            np.arange(size or 0).view(NodeNumbers) if labels is None else labels
            for size, labels in zip(self.edges.shape, (self.edges.pre_labels, self.edges.post_labels), strict=True)
        )
        return [(pre, post)]


def _read(graph: nx.Graph, attributes: list[str]) -> Edges:
    if not isinstance(graph, require("networkx", extra="networkx").Graph):
        raise InvalidTypeError(f"graph must be a networkx graph, but is a {type(graph).__name__}.")
    edges = []
    for pre, post, data in graph.edges(data=True):
        edges.append((pre, post, data))
        if not graph.is_directed() and pre != post:
            edges.append((post, pre, data))

    # `to_networkx(bipartite=True)` calls its nodes ("pre", name) and ("post", name).
    tagged = [node for node in graph if isinstance(node, tuple) and len(node) == 2]
    sources, targets = ({node: node[1] for node in tagged if node[0] == side} for side in ("pre", "post"))
    has_two_sides = len(sources) + len(targets) == len(graph)
    if not has_two_sides or not all(pre in sources and post in targets for pre, post, _ in edges):
        sources = targets = {node: node for node in graph}
    (pre_index, pre_labels), (post_index, post_labels) = _number(sources), _number(targets)
    pre, post = [pre_index[edge[0]] for edge in edges], [post_index[edge[1]] for edge in edges]
    values = {f"{name}s": _attribute(graph, edges, name) for name in attributes}
    return Edges.of(pre, post, (len(sources), len(targets)), pre_labels=pre_labels, post_labels=post_labels, **values)


def _number(names: dict) -> tuple[dict[Hashable, int], list | None]:
    """Given each node's name, return each node's index and the labels. Names 0 to n - 1 are indices, not labels."""
    labels = list(names.values())
    if not all(isinstance(label, Integral) for label in labels):
        labels = list(map(str, labels))
    elif set(labels) == set(range(len(labels))):
        return names, None
    return {node: index for index, node in enumerate(names)}, labels


def _attribute(graph: nx.Graph, edges: list[tuple[Hashable, Hashable, dict]], name: str) -> Values | None:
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
