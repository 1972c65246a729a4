"""Graph formats: GML, GraphML, and networkx's edge lists with attributes and adjacency lists."""

from __future__ import annotations

import ast
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.core.extras import require
from braincfg.tables.archives import xml_parser
from braincfg.tables.cells import Cells, arrow
from braincfg.tables.columns import WEIGHT, column_places, tidy
from braincfg.tables.matrix import named
from braincfg.tables.neuron_columns import as_labels
from braincfg.tables.request import Request, Table

if TYPE_CHECKING:
    from networkx import Graph
    from pyarrow import Array

GML = re.compile(rb"(?:[ \t]*(?:(?:#|Creator\s|Version\s|comment\s).*)?\n)*+\s*graph\s*\[")
XML = re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|graphml|gexf)", re.IGNORECASE)
ADJACENCY = re.compile(rb"\s*#.*\s+#\W+GMT\W.*\s+#")  # networkx starts an adjacency list so, and no edge list
WITH_ATTRIBUTES = re.compile(rb"(?:[ \t]*(?:#.*)?\n)*+[^{\n\"]+[ \t,;|]\{(?:\}|'.*\})[ \t]*(?:\n|$)")
_NUMPY_SCALAR = re.compile(r"np\.(?:float|int|uint|str)\w*\(([^()]*)\)")  # as NumPy 2 prints them
_WHOLE = re.compile("0|[1-9][0-9]{0,18}")

Attributes = Mapping[str, object]


def _networkx() -> ModuleType:
    return require("networkx", extra="tables")


@contextmanager
def _parsing(name: str, form: str) -> Iterator[None]:
    try:
        yield
    except InvalidValueError:
        raise
    except (_networkx().NetworkXError, SyntaxError, TypeError, ValueError, KeyError) as error:
        raise InvalidValueError(f"{name} is damaged, cut off or not valid as {form}: {error!s:.200}.") from None


def read_gml(request: Request, data: bytes) -> Table:
    start = GML.match(data)
    assert start is not None
    # networkx refuses a repeated pair unless the file says that it has some.
    text = (data[: start.end()] + b" multigraph 1 " + data[start.end() :]).decode()
    # It would also read 1e-05 as the number 1 and then a key.
    text = re.sub(r'("[^"]*")|(?<=\s)([+-]?[0-9]+)(?=[eE][+-]?[0-9]+\b)', lambda at: at[1] or f"{at[2]}.0", text)
    with _parsing(request.name, "GML"):
        graph = _networkx().parse_gml(text, label=None)
    if not WEIGHT.matches(list({key for *_, own in graph.edges(data=True) for key in own})):
        for *_, own in graph.edges(data=True):
            if "value" in own:  # the name for weights in the classic collections of networks
                own["weight"] = own.pop("value")
    return _of_graph(request, graph, _names_from(graph, ("label", "name")))


def read_graphml(request: Request, data: bytes) -> Table:
    name, text, tags = request.name, data.decode(), Counter[str]()
    parser = xml_parser(name)
    parser.StartElementHandler = lambda tag, _: tags.update([tag.rpartition(":")[2]])
    parser.Parse(text, True)
    if (root := next(iter(tags))) != "graphml":
        raise InvalidValueError(f"{name} is XML with the root <{root}>. Of the XML formats, only GraphML is read.")
    if tags["locator"]:
        raise InvalidValueError(f"{name} refers to another file with <locator>, and no such reference is followed.")
    if tags["graph"] != 1:
        raise InvalidValueError(f"{name} holds {tags['graph']} graphs, side by side or nested. Save one alone.")
    with _parsing(name, "GraphML"):
        graph = _networkx().parse_graphml(text, force_multigraph=True)
    # igraph and Gephi number the nodes, and keep their names in an attribute.
    keys = ("name", "label") if all(re.fullmatch("n?[0-9]+", node) for node in graph) else ()
    names = _names_from(graph, keys)
    if list(names.values()) == [f"n{number}" for number in range(len(names))] and "igraph" in text[:1000]:
        names = {node: node[1:] for node in graph}
    return _of_graph(request, graph, names)


def read_adjacency(request: Request, data: bytes) -> Table:
    """Read a line for each source with all its targets, or networkx's form with a further line for each target."""
    networkx, lines = _networkx(), [line for _, line in _lines(data)]
    marks = (mark for mark in "\t,;|" if any(mark in line.partition("{")[0] for line in lines))
    delimiter = (request.options.delimiter or next(marks, " ")).strip(" ") or None
    is_multiline = any("{" in line for line in lines)
    if request.options.form is None and lines and all(line.split(delimiter)[1:] == ["0"] for line in lines):
        raise InvalidValueError(
            f"{request.name} may be a multiline adjacency list without edges. If each neuron has the target 0, pass "
            "form='adjacency'."
        )
    parse = networkx.parse_multiline_adjlist if is_multiline else networkx.parse_adjlist
    if delimiter is not None and not is_multiline:
        lines = [delimiter.join(filter(None, map(tidy, line.split(delimiter)))) for line in lines]
    with _parsing(request.name, "an adjacency list"):
        # A name may hold a #, and comments are gone already.
        graph = parse(iter(lines), comments="\0", delimiter=delimiter, create_using=networkx.MultiDiGraph)
    sources = [line.split(delimiter)[0] for line in lines if line and "{" not in line]
    return _of_graph(request, graph, {node: node for node in [*sources, *graph]})


def read_attribute_list(request: Request, data: bytes) -> Table:
    """Read lines such as ``a b {'weight': 2}``. networkx's own reader loses their order, and skips a broken one."""
    numbers, pairs, attributes = [], [], []
    for number, line in _lines(data):
        ends, brace, rest = line.partition("{")
        pair = ends[:-1].split(ends[-1]) if ends.endswith(("\t", ",", ";", "|")) else ends.split()
        try:
            own = ast.literal_eval(brace + rest)  # which takes literals only, and runs nothing
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            own = None
        if len(pair) != 2 or not isinstance(own, dict):
            raise InvalidValueError(
                f"{request.name}, line {number} is not a source, a target and a dict of plain values: {line!r:.80}."
            )
        numbers.append(number)
        pairs.append(pair)
        attributes.append(own)
    ends_by_side = [arrow().array(side, "string") for side in zip(*pairs, strict=True)]
    return _table(request, ends_by_side, attributes, [f"line {number}" for number in numbers], {}, {})


def _lines(data: bytes) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(data.decode().split("\n"), 1):
        if (line := tidy(line)) and not line.startswith("#"):
            yield number, _NUMPY_SCALAR.sub(r"\1", line)


def _names_from(graph: Graph, keys: Sequence[str]) -> dict[Hashable, str]:
    """Each node's name: the first of the attributes `keys` that tells all nodes apart, or else its id."""
    for key in keys:
        names = {node: str(own[key]) for node, own in graph.nodes(data=True) if own.get(key, "") != ""}
        if len(set(names.values())) == len(graph):
            return names
    return {node: str(node) for node in graph}


def _of_graph(request: Request, graph: Graph, names: Mapping[Hashable, str]) -> Table:
    """The edges of `graph`. Nodes named 0 to n - 1 are those indices, and other names become labels."""
    labels: np.ndarray | None = None
    if not all(map(_WHOLE.fullmatch, names.values())):
        labels = as_labels(request.name, list(names.values()))
    elif sorted(ids := list(map(int, names.values()))) != list(range(len(names))):
        labels = as_labels(request.name, ids)
    index = {node: int(name) if labels is None else place for place, (node, name) in enumerate(names.items())}
    edges, defaults = list(graph.edges(data=True)), graph.graph.get("edge_default", {})
    ends = [named(np.array([index[edge[side]] for edge in edges], np.int64), labels) for side in (0, 1)]
    places = [f"the edge from {names[pre]} to {names[post]}" for pre, post, _ in edges]
    units = {role: unit for role in ("weight", "delay") if (unit := graph.graph.get(f"{role}_unit"))}
    stated: dict[str, object] = {"shape": [len(names)] * 2, "pre_labels": labels, "post_labels": labels}
    table = _table(request, ends, [defaults | own for *_, own in edges], places, units, stated)
    return table if graph.is_directed() else table.both_ways(np.ones(len(edges), bool))


def _table(
    request: Request,
    ends: Sequence[Array],
    attributes: Sequence[Attributes],
    places: Sequence[str],
    units: Mapping[str, str],
    stated: dict[str, object],
) -> Table:
    """The table of edges that have these `ends` and `attributes`. `places` say where each stands in the file."""
    if not request.wants_edges:
        raise InvalidValueError(f"{request.name} holds a graph, where a table or a matrix is needed.")
    pa, keys = arrow(), list(dict.fromkeys(key for own in attributes for key in own))
    headers = [f"{key} ({units[key]})" if key in units else str(key) for key in keys]

    def cells(header: str, data: Array) -> Cells:
        return Cells(pa.chunked_array([data]), header, lambda row: f"{request.name}, {places[row]}")

    def column(key: str) -> Array:
        values = [own.get(key) for own in attributes]
        if all(isinstance(each, float) for each in values):
            return pa.array(values, "float64")
        return pa.array([None if each is None else str(each) for each in values], "string")

    found = {role: cells(role, side) for role, side in zip(("pre", "post"), ends, strict=True)}
    others = [each for each in request.wanted if each.role not in found]
    for role, at in column_places(headers, others, request.name).items():
        found[role] = cells(headers[at], column(keys[at]))
    numeric = [key for key in keys if any(type(own.get(key)) in (int, float) for own in attributes)]
    return Table(found, stated, list(map(str, numeric)))
