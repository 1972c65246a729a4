"""libsonata, bmtk and NEST find what they need in an export."""

import json

import libsonata
import numpy as np
import pytest

from braincfg.io import export, sonata_writer
from tests.io.helpers import expected


@pytest.fixture(scope="module")
def sonata(network, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sonata_writer, "_BAND", 7)  # so that the sort on disk has several bands
        return export(network, tmp_path_factory.mktemp("sonata"))


def filled(network):
    return {name: ends for name, ends in network.ends.items() if network.n_synapses(name)}


def test_libsonata_reads_the_export(network, sonata):
    config = libsonata.CircuitConfig.from_file(str(sonata / "circuit_config.json"))
    nodes = config.node_population("E")
    assert (nodes.size, config.node_population("I").size, nodes.get_attribute("y", 2)) == (30, 12, 7000)
    for name, ends in filled(network).items():
        edges, rows = config.edge_population(name), expected(network, name)
        assert (edges.source, edges.target, edges.size) == (ends.pre, ends.post, len(rows))
        every = edges.select_all()
        columns = [edges.source_nodes(every), edges.target_nodes(every)]
        columns += [edges.get_attribute(each, every) for each in ("syn_weight", "delay")]
        np.testing.assert_allclose(np.transpose(columns), rows, rtol=1e-12)
        for side, query in enumerate((edges.efferent_edges, edges.afferent_edges)):
            for node in range(network.populations[ends[side]].n_neurons):
                assert query([node]).flatten().tolist() == np.flatnonzero(rows[:, side] == node).tolist()


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_bmtk_reads_the_export(network, sonata, monkeypatch):
    from bmtk.utils.sonata import File
    from bmtk.utils.sonata.config import SonataConfig

    monkeypatch.chdir(sonata)
    config = SonataConfig.from_json(str(sonata / "circuit_config.json"))
    for entry, size in zip(config.nodes, (30, 12), strict=True):
        (nodes,) = File(entry["nodes_file"], entry["node_types_file"]).nodes.populations
        assert [(node.node_id, node["model_type"]) for node in nodes] == [
            (each, "point_neuron") for each in range(size)
        ]

    def table(edges):
        rows = [(each.source_node_id, each.target_node_id, each["syn_weight"], each["delay"]) for each in edges]
        return np.array(rows, float).reshape(-1, 4)

    for entry, (name, ends) in zip(config.edges, filled(network).items(), strict=True):
        edges, rows = File(entry["edges_file"], entry["edge_types_file"]).edges[name], expected(network, name)
        np.testing.assert_allclose(table(edges), rows, rtol=1e-12)
        for side, query in enumerate((edges.get_source, edges.get_target)):
            for node in range(network.populations[ends[side]].n_neurons):
                np.testing.assert_allclose(table(query(node)), rows[rows[:, side] == node], rtol=1e-12)


def test_export_has_what_nest_documents(sonata):
    for name, model in (("E", "iaf_cond_exp"), ("I", "iaf_psc_delta")):
        header, row = map(str.split, (sonata / "network" / f"{name}_node_types.csv").read_text().splitlines())
        types = dict(zip(header, row, strict=True))
        assert (types["model_type"], types["model_template"]) == ("point_neuron", f"nest:{model}")
        assert json.loads((sonata / "components" / types["dynamics_params"]).read_text()) == {}
    types = (sonata / "network" / "E_to_I_edge_types.csv").read_text()
    assert types == "edge_type_id model_template dynamics_params\n100 static_synapse E_to_I.json\n"
    networks = json.loads((sonata / "circuit_config.json").read_text())["networks"]
    listed = {key: [name for each in entries for name in each["populations"]] for key, entries in networks.items()}
    assert listed == {"nodes": ["E", "I"], "edges": ["E_to_E", "E_to_I"], "empty_edges": ["I_to_E"]}
    assert libsonata.EdgeStorage(str(sonata / "network" / "I_to_E_edges.h5")).open_population("I_to_E").size == 0
    record = json.loads((sonata / "braincfg-export.json").read_text())
    assert record["projections"]["E_to_E"]["units"] == {"syn_weight": "nS", "delay": "ms"}
