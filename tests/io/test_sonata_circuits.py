"""SONATA through `FromFile`, and whole circuits, as other tools write them."""

import json
import shutil
from pathlib import Path

import brainunit as u
import h5py
import numpy as np
import pytest

import braincfg
from braincfg import BraincfgError, ConnectionResult, Network, TooLargeError
from braincfg.conn import FromFile
from braincfg.io import export, read_edges, read_sonata, read_sonata_circuit
from tests.helpers import synapses

CASES = Path(__file__).with_name("sonata")
READERS = pytest.mark.parametrize("read", [read_sonata, read_edges])


def figures(result):
    return result.shape, result.n_connections, float(np.sum(u.get_mantissa(result.weights)))


def write(path, datasets):
    with h5py.File(path, "a") as file:
        for name, data in datasets.items():
            file.pop(name, None)
            file[name] = data
    return path


def write_edge_file(path, sources, targets, ends=("a", "a"), name="e", **attributes):
    datasets = {"source_node_id": sources, "target_node_id": targets} | {f"0/{k}": v for k, v in attributes.items()}
    write(path, {f"edges/{name}/{key}": data for key, data in datasets.items()})
    with h5py.File(path, "a") as file:
        for end, population in zip(("source", "target"), ends, strict=True):
            file[f"edges/{name}/{end}_node_id"].attrs["node_population"] = population
    return path


def write_config(folder, nodes, edges, **others):
    networks = {"nodes": [{"nodes_file": each} for each in nodes], "edges": [{"edges_file": each} for each in edges]}
    (folder / "circuit_config.json").write_text(json.dumps({"networks": networks, **others}))
    return folder / "circuit_config.json"


def circuit_of(folder, path, shape, **options):
    rule = {"_target_": "braincfg.conn.FromFile", "path": str(CASES / path), **options}
    populations = {name: {"size": size} for name, size in zip("ab", shape, strict=True)}
    config = {"populations": populations, "projections": {"p": {"pre": "a", "post": "b", "rule": rule}}}
    (folder / "circuit.yaml").write_text(json.dumps(config))
    return braincfg.compose(folder / "circuit.yaml")


@READERS
def test_nodes_under_any_name(read):
    result = read(CASES / "sonata_nodes_name" / "edges.h5")
    assert figures(result) == ((5, 8), 4, 4.25) and result.delays.unit == u.ms


@pytest.mark.parametrize(("read", "argument"), [(read_sonata, "weight_attribute"), (read_edges, "weight_column")])
def test_weights_under_another_name(read, argument):
    for options in ({}, {argument: "receptor"}):
        with pytest.raises(BraincfgError, match="@library enumeration"):
            read(CASES / "sonata_library.h5", **options)
    with pytest.warns(UserWarning, match=f"{argument}='conductance'"):
        assert read(CASES / "sonata_conductance.h5").weights is None
    assert read(CASES / "sonata_conductance.h5", **{argument: False}).weights is None
    assert figures(read(CASES / "sonata_conductance.h5", **{argument: "conductance"})) == ((3, 3), 4, 3)


def test_where_compares_the_words_of_a_library():
    result = read_edges(CASES / "sonata_library.h5", weight_column=False, where="receptor == fast")
    assert (result.shape, synapses(result)[0][:2], result.n_connections) == ((4, 4), (2, 3), 1)


def test_circuit_with_a_manifest():
    path = CASES / "sonata_circuit" / "circuit_config.json"
    network = read_sonata_circuit(path)
    assert figures(FromFile(path)()) == figures(network["stalk_to_cap"]) == ((4, 6), 5, 5.25)
    assert read_sonata_circuit(path.parent) == network
    assert network.ends["stalk_to_cap"][:2] == ("stalk", "cap")
    assert (network.populations["stalk"].positions / u.um).tolist() == [[0], [10], [20], [30]]


@pytest.mark.parametrize("path", ["sonata_circuit/circuit_config.json", "sonata_circuit/network/links.h5"])
def test_in_a_circuit_config(path, tmp_path):
    shutil.copytree(CASES / "sonata_circuit", tmp_path / "sonata_circuit")
    (tmp_path / "circuit.yaml").write_text(
        "populations: {a: {size: 4}, b: {size: 6}}\n"
        f"projections: {{p: {{pre: a, post: b, rule: {{_target_: braincfg.conn.FromFile, path: {path}}}}}}}"
    )
    network = braincfg.compose(tmp_path / "circuit.yaml").build()
    assert figures(network["p"]) == ((4, 6), 5, 5.25) and braincfg.verify(network)
    for file, name in (("links.h5", "edges/stalk_to_cap/0/delay"), ("cells.h5", "nodes/cap/0/x")):
        before = braincfg.compose(tmp_path / "circuit.yaml").outline().identity
        write(tmp_path / "sonata_circuit" / "network" / file, {name: np.full(6, 7.0)})
        assert braincfg.compose(tmp_path / "circuit.yaml").outline().identity != before


@pytest.mark.parametrize(
    ("path", "option", "expected"),
    [
        ("sonata_nodes_name/edges.h5", {}, ((5, 8), 4, 4.25)),
        ("sonata_conductance.h5", {"weight_column": "conductance"}, ((3, 3), 4, 3)),
    ],
)
def test_edge_files_in_a_circuit_config(path, option, expected, tmp_path):
    assert figures(FromFile(CASES / path, **option)()) == expected
    assert figures(circuit_of(tmp_path, path, expected[0], **option).build()["p"]) == expected


def test_doubts_reach_a_circuit_config(tmp_path):
    with pytest.raises(BraincfgError, match="@library enumeration"):
        circuit_of(tmp_path, "sonata_library.h5", (4, 4)).build()
    with pytest.warns(UserWarning, match="weight_column='conductance'"):
        circuit_of(tmp_path, "sonata_conductance.h5", (3, 3)).build()


@READERS
def test_sizes_without_nodes(read, tmp_path):
    assert read(write_edge_file(tmp_path / "one.h5", [0, 1], [3, 2])).shape == (4, 4)
    path = write_edge_file(tmp_path / "two.h5", [0, 1], [3, 2], ("a", "b"), delay=[1.0, 2.0])
    assert read(path).shape == (2, 4) and read(path, pre_size=7, post_size=9).shape == (7, 9)
    assert read(path, delay_unit="us").delays.unit == u.us
    write(path, {"edges/e/indices/source_to_target/node_id_to_ranges": np.zeros((3, 2), int)})
    assert read(path).shape == (3, 4)
    for size in (5, 6):
        write(tmp_path / f"nodes_{size}.h5", {"nodes/a/node_type_id": np.zeros(size, int)})
    with pytest.warns(UserWarning, match="nodes_5.h5 and nodes_6.h5 .* different sizes"):
        assert read(path).shape == (3, 4)


def test_from_file_keeps_an_exports_labels_and_units(tmp_path):
    result = ConnectionResult([2], [0], 3, 2, weights=[2] * u.nS, delays=[1] * u.ms, pre_labels=["c", "b", "a"])
    folder = export(Network({"p": result}), tmp_path)
    assert read_edges(folder / "circuit_config.json") == read_edges(folder / "network" / "p_edges.h5") == result


def test_node_ids_in_any_order_and_attributes_of_any_kind(tmp_path):
    nodes = {
        "node_id": [30, 10, 20],
        "node_type_id": [1, 1, 1],
        "node_group_id": [0, 1, 0],
        "node_group_index": [1, 0, 0],
        "0/layer": [1, 0],
        "0/@library/layer": ["L4", "L5"],
        "0/dynamics_params/tau": [2.0, 3.0],
        "0/x": [1.0, 2.0],
        "1/count": [7],
    }
    write(tmp_path / "n.h5", {f"nodes/a/{name}": data for name, data in nodes.items()})
    write_edge_file(tmp_path / "e.h5", [30, 10], [10, 20])
    path = write_config(tmp_path, ["$DIR/n.h5"], ["${configdir}/e.h5"], manifest={"$DIR": "${BASE}", "$BASE": "."})
    (tmp_path / "config.json").write_text('{"network": "./circuit_config.json"}')
    network = read_sonata_circuit(tmp_path / "config.json")
    cells = network.populations["a"]
    assert cells.labels.tolist() == [10, 20, 30] and cells.positions is None
    assert cells.attributes["layer"].tolist() == ["", "L5", "L4"]
    np.testing.assert_array_equal(cells.attributes["dynamics_tau"], [np.nan, 2, 3])
    np.testing.assert_array_equal(cells.attributes["count"], [7, np.nan, np.nan])
    for result in (network["e"], read_edges(path)):
        assert (result.pre_indices.tolist(), result.post_indices.tolist(), result.shape) == ([0, 2], [1, 0], (3, 3))


@pytest.fixture(scope="module")
def by_bmtk(tmp_path_factory):
    builder = pytest.importorskip("bmtk.builder")
    folder, points = tmp_path_factory.mktemp("bmtk"), np.arange(12.0).reshape(4, 3)
    cortex, inputs = builder.NetworkBuilder("cortex"), builder.NetworkBuilder("inputs")
    cortex.add_nodes(N=4, positions=points, ei="e", layer=4, tuning=np.array([0.0, 0.5, 1.0, 1.5]))
    cortex.add_nodes(N=2, positions=-points[:2], ei="i", layer=5)
    inputs.add_nodes(N=3, x=[1.0, 2.0, 3.0], y=[0.0, 0.0, 1.0], model_type="virtual")
    shared = {"weight_function": "wmax", "delay": 1.5}
    cortex.add_edges(source={"ei": "e"}, target={"ei": "i"}, connection_rule=2, syn_weight=0.5, **shared)
    edges = cortex.add_edges(source={"ei": "i"}, target={"ei": "e"}, connection_rule=1, **shared)
    edges.add_properties("syn_weight", rule=lambda pre, post: -1.0 - post.node_id, dtypes=float)
    inputs.add_edges(source=inputs.nodes(), target=cortex.nodes(ei="e"), connection_rule=1, syn_weight=3.0, delay=2.0)
    for each in (cortex, inputs):
        each.build()
        each.save(output_dir=str(folder / "network"))

    def entries(kind, names):
        return [
            {f"{kind}s_file": f"$NET/{each}_{kind}s.h5", f"{kind}_types_file": f"$NET/{each}_{kind}_types.csv"}
            for each in names
        ]

    networks = {
        "nodes": entries("node", ["cortex", "inputs"]),
        "edges": entries("edge", ["cortex_cortex", "inputs_cortex"]),
    }
    (folder / "circuit_config.json").write_text(json.dumps({"manifest": {"$NET": "network"}, "networks": networks}))
    return folder / "circuit_config.json"


def test_circuit_that_bmtk_wrote(by_bmtk):
    network = read_sonata_circuit(by_bmtk, weight_unit="nS")
    cortex, inputs = network.populations["cortex"], network.populations["inputs"]
    assert (cortex.positions / u.um)[[3, 5]].tolist() == [[9, 10, 11], [-3, -4, -5]] and inputs.positions.shape == (
        3,
        2,
    )
    assert (cortex.attributes["ei"].tolist(), cortex.attributes["layer"].tolist()) == ([*"eeeeii"], [4] * 4 + [5] * 2)
    np.testing.assert_array_equal(cortex.attributes["tuning"], [0, 0.5, 1, 1.5, np.nan, np.nan])
    forward = [(pre, post, 0.5, 1.5) for pre in range(4) for post in (4, 4, 5, 5)]
    backward = [(pre, post, -1 - post, 1.5) for pre in (4, 5) for post in range(4)]
    assert synapses(network["cortex_to_cortex"]) == forward + backward
    assert figures(network["inputs_to_cortex"]) == ((3, 6), 12, 36)
    assert braincfg.load(network.save(by_bmtk.with_name("saved"))) == network


def test_from_file_on_what_bmtk_wrote(by_bmtk):
    with pytest.raises(BraincfgError, match=r"\['cortex_to_cortex', 'inputs_to_cortex'\]. Choose one with population="):
        read_edges(by_bmtk)
    path = by_bmtk.parent / "network" / "cortex_cortex_edges.h5"
    result = read_edges(by_bmtk, population="cortex_to_cortex")
    assert result == read_edges(path) == read_sonata(path)
    assert figures(read_edges(path, where="syn_weight > 0", merge="sum")) == ((6, 6), 8, 8)


def test_libsonata_reads_the_same():
    libsonata, path = pytest.importorskip("libsonata"), CASES / "sonata_circuit" / "circuit_config.json"
    config, network = libsonata.CircuitConfig.from_file(str(path)), read_sonata_circuit(path)
    sizes = {name: config.node_population(name).size for name in config.node_populations}
    assert sizes == {name: each.size for name, each in network.populations.items()}
    edges = config.edge_population("stalk_to_cap")
    every = edges.select_all()
    values = (edges.get_attribute(name, every) for name in ("syn_weight", "delay"))
    theirs = zip(edges.source_nodes(every), edges.target_nodes(every), *values, strict=True)
    assert sorted(theirs) == synapses(network["stalk_to_cap"])


@READERS
@pytest.mark.parametrize("kind", ["link", "soft link", "virtual", "storage"])
def test_no_other_file_is_read(read, kind, tmp_path):
    other, name = str(write(tmp_path / "other.h5", {"w": [1.0]})), "edges/e/0/syn_weight"
    with h5py.File(write_edge_file(tmp_path / "edges.h5", [0], [0]), "a") as file:
        file["unused"] = h5py.ExternalLink(other, "w")
    assert read(tmp_path / "edges.h5").n_connections == 1
    with h5py.File(tmp_path / "edges.h5", "a") as file:
        if kind == "virtual":
            layout = h5py.VirtualLayout((1,), float)
            layout[:] = h5py.VirtualSource(other, "w", (1,))
            file.create_virtual_dataset(name, layout)
        elif kind == "storage":
            file.create_dataset(name, (1,), float, external=[(other, 0, 8)])
        else:
            file[name] = h5py.ExternalLink(other, "w") if kind == "link" else h5py.SoftLink("/unused")
    with pytest.raises(BraincfgError, match="follows no reference to another file"):
        read(tmp_path / "edges.h5")


@READERS
@pytest.mark.parametrize("name", ["edges/e/source_node_id", "edges/e/0/syn_weight", "nodes/a/node_type_id"])
def test_huge_stated_size(read, name, tmp_path):
    path = write_edge_file(tmp_path / "edges.h5", [0], [0])
    with h5py.File(path, "a") as file:
        file.pop(name, None)
        file.create_dataset(name, (10**8,), np.int64, chunks=(1000,))
    with pytest.raises(TooLargeError, match="states 100,000,000 entries"):
        read(path)


@READERS
def test_wrong_edge_files(read, tmp_path):
    def refused(path, message):
        with pytest.raises(BraincfgError, match=message):
            read(path)

    refused(CASES / "sonata_nodes_name" / "nodes.h5", "no population under /edges")
    refused(write_edge_file(tmp_path / "a.h5", [0, 1], [0]), r"has 2 edges, but target_node_id has shape \(1,\)")
    refused(write_edge_file(tmp_path / "b.h5", [0, -1], [0, 1]), "source_node_id .* entry 1 is -1")
    refused(write_edge_file(tmp_path / "c.h5", [0, 1], [0, 1], syn_weight=[1.0]), "no number in 0/syn_weight for each")
    (tmp_path / "d.h5").write_bytes((CASES / "sonata_conductance.h5").read_bytes()[:5000])
    refused(tmp_path / "d.h5", "damaged or incomplete .*truncated")


@pytest.mark.parametrize("read", [read_sonata_circuit, read_edges])
def test_wrong_configs(read, tmp_path):
    def refused(path, message):
        with pytest.raises(BraincfgError, match=message):
            read(path)

    for name in "ab":
        write(tmp_path / f"{name}.h5", {f"nodes/{name}/node_type_id": [0, 0]})
    write_edge_file(tmp_path / "e.h5", [0], [2])
    refused(write_config(tmp_path, ["a.h5"], ["e.h5"]), r"target_node_id .* range\(0, 2\)")
    refused(write_config(tmp_path, ["b.h5"], ["e.h5"]), r"joins the nodes 'a', .* \['b'\]")
    refused(write_config(tmp_path, ["e.h5"], ["e.h5"]), "no population under /nodes")
    refused(write_config(tmp_path, ["c.h5"], ["e.h5"]), "c.h5: No such file")
    refused(write_config(tmp_path, ["$NET/a.h5"], [], manifest={"$NETS": "."}), r"no variable \$NET")
    refused(write_config(tmp_path, ["$A"], [], manifest={"$A": "$A$A"}), "refer to themselves")
    path = tmp_path / "circuit_config.json"
    path.write_text(path.read_text()[:30])
    refused(path, "damaged or incomplete")
    path.write_text('{\n// the cortex\n"networks": {}}')
    refused(path, "line 2 column 1")
    path.write_text('{"run": {}}')
    refused(path, "no SONATA circuit config")
