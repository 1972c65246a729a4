"""Graph formats give what `FromNetworkx` gives for the graph that was written."""

import networkx as nx
import numpy as np
import pytest

from braincfg import BraincfgError
from braincfg.conn import FromNetworkx
from braincfg.io import read_edges
from tests.helpers import synapses

GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'


def graph_of(kind, names):
    graph = kind()
    graph.add_nodes_from(names)
    graph.add_weighted_edges_from((names[a], names[b], w) for a, b, w in [(0, 2, 1.5), (0, 2, 2), (1, 0, 3), (1, 1, 4)])
    return graph


def assert_same(result, expected):
    assert (result.shape, synapses(result)) == (expected.shape, synapses(expected))
    np.testing.assert_array_equal(result.pre_labels, expected.pre_labels)


def test_a_node_without_a_name_or_an_edge(file):
    result = read_edges(file(GRAPHML.format('<graph edgedefault="directed"><node id=""/><node id="a"/></graph>')))
    assert (result.pre_labels.tolist(), result.n_connections) == (["", "a"], 0)


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("names", [[2, 0, 1, 3], [30, 10, 20, 40], ["Zoé", "a b", "7", "lone"]])
def test_graph_files(tmp_path, write, kind, names):
    write(graph := graph_of(kind, names), tmp_path / "graph.gz")
    assert_same(read_edges(tmp_path / "graph.gz"), FromNetworkx(graph)())


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_networkx_lists(tmp_path, delimiter):
    graph, path = graph_of(nx.MultiDiGraph, list("abcd")), tmp_path / "graph"
    graph["a"]["c"][0]["weight"] = np.float64(1.5)
    expected = FromNetworkx(graph)()
    nx.write_multiline_adjlist(graph, path, delimiter=delimiter)
    assert_same(read_edges(path), expected)
    nx.write_adjlist(graph, path, delimiter=delimiter)
    assert (read_edges(path).shape, synapses(read_edges(path))) == ((4, 4), [each[:2] for each in synapses(expected)])
    for write in (nx.write_edgelist, nx.write_weighted_edgelist):
        write(graph, path, delimiter=delimiter)
        assert synapses(read_edges(path)) == synapses(expected)
    nx.write_edgelist(nx.path_graph(3, nx.DiGraph), path, delimiter=delimiter)
    assert synapses(read_edges(path)) == [(0, 1), (1, 2)]


def test_gml_of_a_collection(file):
    nodes = 'node [ id 1 name "b" ] node [ id 2 name "a" ]'
    edges = "edge [ source 1 target 2 value 3 ] edge [ source 1 target 2 value 5e-01 ]"
    result = read_edges(file(f'Creator "someone"\ngraph\n[\n directed 1 {nodes} {edges} ]'))
    assert (result.pre_labels.tolist(), synapses(result)) == (["b", "a"], [(0, 1, 3), (0, 1, 0.5)])


def test_graphml_with_names_in_an_attribute_and_a_default_weight(file):
    keys = '<key id="n" for="node" attr.name="name" attr.type="string"/>'
    keys += '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>'
    nodes = '<node id="n0"><data key="n">b</data></node><node id="n1"><data key="n">a</data></node>'
    graph = f'<graph edgedefault="directed">{nodes}<edge source="n1" target="n0"/></graph>'
    result = read_edges(file(GRAPHML.format(keys + graph)))
    assert (result.pre_labels.tolist(), synapses(result)) == (["b", "a"], [(1, 0, 2)])


def test_attributes_are_columns(file):
    path = file("0 1 {'g': 2, 'kind': 'gap'}\n1 0 {'g': 3, 'kind': 'chemical'}\n")
    with pytest.warns(UserWarning, match="weight_column='g'"):
        read_edges(path)
    assert synapses(read_edges(path, weight_column="g", where="kind == chemical")) == [(1, 0, 3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 {'weight': 2}\n1 2 {}\n", "line 2, column 'weight': an empty cell"),
        ("0 1 {'weight': 2}\n1 2 {'wei", "line 2 is not a source, a target and a dict"),
        ("0 1 {'weight': print(1)}\n", "line 1 is not .* plain values"),
        ("graph [ node [ id 0 ] edge [ source 0", "cut off or not valid as GML"),
        (GRAPHML.format("<graph/>")[:-5], "damaged or incomplete"),
        (GRAPHML.format("<graph/><graph/>"), "holds 2 graphs"),
        (GRAPHML.format("<graph><locator/></graph>"), "refers to another file"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]>' + GRAPHML.format("<graph/>"), "declares the XML entity 'a'"),
        ('<?xml version="1.0"?><gexf/>', "root <gexf>"),
    ],
)
def test_faults_are_named(file, text, message):
    with pytest.raises(BraincfgError, match=message):
        read_edges(file(text))
