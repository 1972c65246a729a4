"""Exports as other tools read them, SONATA as other tools write it, and writes that fail."""

import json
import resource
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import brainunit as u
import h5py
import libsonata
import numpy as np
import pytest

from braincfg import BraincfgError, Circuit, ConnectionResult, Network, Population, Projection, StorageError, cli
from braincfg.conn import All2All, FixedProb, FixedTotalNum
from braincfg.init import Normal, Uniform
from braincfg.io import export, read_edges, read_sonata, sonata_writer, write_edges
from braincfg.kernels import dispatch
from tests.helpers import ROOT, assert_same, synapses
from tests.store.networks import tiny

FORMATS = ("sonata", "csv", "parquet")


@pytest.fixture(scope="module")
def network():
    exc = Population(30, name="E", positions=np.arange(90.0).reshape(30, 3) * u.mm)
    inh = Population(12, name="I")
    values = {"weight": Normal("1 uS", "0.1 uS"), "delay": Uniform("1 ms", "2 ms")}
    projections = [
        Projection(exc, exc, FixedTotalNum(60, allow_multi_conn=True, **values), name="E_to_E"),
        Projection(exc[5:20], inh[2:9], FixedProb(0.3, weight="-2 mV", delay="0.002 s"), name="E_to_I"),
        Projection(inh, exc, FixedProb(0.0, **values), name="I_to_E"),
    ]
    return Circuit([exc, inh], projections, seed=1).build()


@pytest.fixture(scope="module")
def sonata(network, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sonata_writer, "_BAND", 7)  # so that the sort on disk has several bands
        return export(network, tmp_path_factory.mktemp("sonata"))


def expected(network, name):
    """Rows of source, target, weight in nS or mV, and delay in ms, with each population's own indices."""
    ends, scales = network.ends[name], [1, 1, 1, 1000] if name == "E_to_I" else [1, 1, 1000, 1]
    rows = np.array(synapses(network[name])).reshape(-1, 4) * scales
    return np.add(rows, [ends.pre_range.start, ends.post_range.start, 0, 0])


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_libsonata_reads_the_export(network, sonata):
    config = libsonata.CircuitConfig.from_file(str(sonata / "circuit_config.json"))
    nodes = config.node_population("E")
    assert (nodes.size, config.node_population("I").size, nodes.get_attribute("y", 2)) == (30, 12, 7000)
    for name, ends in network.ends.items():
        edges, rows = config.edge_population(name), expected(network, name)
        assert (edges.source, edges.target, edges.size) == (ends.pre, ends.post, len(rows))
        if len(rows):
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

    for entry, (name, ends) in zip(config.edges, network.ends.items(), strict=True):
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
    assert (sonata / "network" / "E_to_I_edge_types.csv").read_text().split()[1::2] == [
        "model_template",
        "static_synapse",
    ]
    record = json.loads((sonata / "braincfg-export.json").read_text())
    assert record["projections"]["E_to_E"]["units"] == {"syn_weight": "nS", "delay": "ms"}


@pytest.mark.parametrize("format", FORMATS)
def test_command_exports_shards_in_several_blocks(format, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("braincfg.cli.job.keep_compilations", lambda: None)
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", 50)
    cells = Population(40, name="E")
    circuit = Circuit(
        [cells], [Projection(cells, cells, FixedProb(0.2, weight=Normal("1 nS", "1 nS")), name="a")], seed=2
    )
    for shard in range(3):
        circuit.save("saved", shards=3, shard=shard)
    assert cli.main(["task=export", f"format={format}", "from=saved", "out=out"]) == 0
    again = (
        read_sonata("out/network/a_edges.h5") if format == "sonata" else read_edges(f"out/projections/a.{format}", 40)
    )
    assert_same(again, circuit.build()["a"])
    assert cli.main(["task=export", "format=sonta", "from=saved", "out=other"]) == 1
    assert "Did you mean 'sonata'" in capsys.readouterr().err


def test_tables_use_whole_populations_indices(network, tmp_path):
    again = read_edges(export(network, tmp_path, "parquet") / "projections" / "E_to_I.parquet")
    assert again.shape == (30, 12)
    assert [row[:2] for row in synapses(again)] == list(map(tuple, expected(network, "E_to_I")[:, :2]))


@pytest.mark.parametrize("format", FORMATS)
def test_no_name_leads_outside(format, tmp_path):
    names = ["../../up", "/root", "a b", "a_b", "A_B", "..", "", "Zoé", "神経", "nul", "x" * 300]
    folder = export(
        Network({name: All2All()(size + 1) for size, name in enumerate(names)}), tmp_path / "a" / "out", format
    )
    assert [path.name for path in (*tmp_path.iterdir(), *folder.parent.iterdir())] == ["a", "out"]
    record = json.loads((folder / "braincfg-export.json").read_text())["projections"]
    assert record["a_b"]["exported_as"] == "a_b"
    assert len({entry["exported_as"].lower() for entry in record.values()}) == len(names)
    for size, name in enumerate(names):
        (path,) = folder.glob(
            f"network/{record[name]['exported_as']}_edges.h5"
            if format == "sonata"
            else f"projections/{record[name]['exported_as']}.*"
        )
        assert (read_sonata if format == "sonata" else read_edges)(path).shape == (size + 1, size + 1)


def test_folder_is_replaced_only_on_request(network, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(StorageError, match="other files"):
        export(network, tmp_path, "csv")
    export(network, tmp_path, "csv", overwrite=True)
    with pytest.raises(StorageError, match="already holds an export"):
        export(network, tmp_path, "csv")
    (tmp_path / "network").mkdir()
    with pytest.raises(StorageError, match="no part of an earlier export"):
        export(network, tmp_path, "sonata", overwrite=True)
    (tmp_path / "network").rmdir()
    export(network, tmp_path, "sonata", overwrite=True)
    left = {path.name for path in tmp_path.iterdir()}
    assert left == {"notes.txt", "braincfg-export.json", "circuit_config.json", "components", "network"}


@contextmanager
def full_disk(nbytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (nbytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("format", FORMATS)
def test_full_disk_leaves_the_old_export(network, format, tmp_path):
    large = Network({"a": All2All(weight=Normal(0, 1), seed=1)(150)})
    export(network, tmp_path / "old", format)
    before = contents(tmp_path)
    for name in ("old", "new"):
        with pytest.raises(StorageError, match="File too large"), full_disk(20_000):
            export(large, tmp_path / name, format, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("ending", ["csv", "csv.gz", "parquet", "npz"])
def test_full_disk_leaves_the_old_edge_list(ending, tmp_path):
    path, large = write_edges(All2All()(2), tmp_path / f"edges.{ending}"), All2All(weight=Normal(0, 1), seed=1)(150)
    before = contents(tmp_path)
    with pytest.raises(StorageError, match="overwrite=True"):
        write_edges(large, path)
    with pytest.raises(StorageError, match="File too large"), full_disk(20_000):
        write_edges(large, path, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.slow
@pytest.mark.parametrize("format", ["csv", "sonata"])
def test_a_replacement_that_stops_at_any_rename_loses_nothing(format, tmp_path, monkeypatch):
    out = export(tiny(), tmp_path / "out", "csv")
    old, rename, states = contents(out), Path.rename, []

    def copy_and_rename(source, target):  # the copy is what a kill at this moment would leave
        states.append(shutil.copytree(out, tmp_path / str(len(states))))
        return rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", copy_and_rename)
        export(tiny(2.0), out, format, overwrite=True)
    assert len(states) >= 7
    assert not (out / "braincfg-export-interrupted").exists()
    for state in states:
        with pytest.raises(StorageError, match="already holds an export"):
            export(tiny(), state, "csv")
        assert {name: data for name, data in contents(state).items() if not name.startswith(".")} == old


def test_killed_export_leaves_nothing_behind(network, tmp_path):
    script = (
        "import os, signal, sys, braincfg\n"
        "class Dying(braincfg.Network):\n"
        "    def blocks(self, name):\n"
        "        yield from super().blocks(name)\n"
        "        os.kill(os.getpid(), signal.SIGKILL)\n"
        "braincfg.io.export(Dying({'a': braincfg.conn.All2All()(50)}), sys.argv[1])\n"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "out"], cwd=ROOT).returncode == -signal.SIGKILL
    assert not (tmp_path / "out").exists()
    export(network, tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize(
    ("name", "message"), [("a.mtx", "labels=False"), ("a.txt", "labels=False"), ("a.cvs", "Did you mean 'csv'")]
)
def test_writer_drops_nothing_silently(name, message, tmp_path):
    result = ConnectionResult([0], [0], 1, 1, delays=1.0, pre_labels=["a"], post_labels=["a"])
    with pytest.raises(BraincfgError, match=message):
        write_edges(result, tmp_path / name)
    with pytest.raises(BraincfgError, match="delays=False"):
        write_edges(result, tmp_path / "a.npz", labels=False)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def foreign(tmp_path):
    """Two groups in mixed order. Group 1 takes its weight from the types, and has nsyns."""
    datasets = {
        "source_node_id": [2, 0, 1],
        "target_node_id": [0, 1, 1],
        "edge_type_id": [7, 5, 7],
        "edge_group_id": [0, 1, 0],
        "edge_group_index": [1, 0, 0],
        "0/syn_weight": [0.5, 0.25],
        "1/nsyns": [2],
    }
    with h5py.File(tmp_path / "v1_edges.h5", "w") as file:
        for name, data in datasets.items():
            file[f"edges/v1/{name}"] = data
    (tmp_path / "v1_edge_types.csv").write_text("edge_type_id syn_weight delay kind\n7 NULL 1.5 ampa\n5 4 3 gaba\n")
    return tmp_path / "v1_edges.h5"


def test_sonata_groups_and_types(foreign):
    result = read_sonata(foreign, weight_unit="nS")
    assert synapses(result) == [(0, 1, 4, 3), (0, 1, 4, 3), (1, 1, 0.5, 1.5), (2, 0, 0.25, 1.5)]
    assert (result.shape, result.weights.unit, result.delays.unit) == ((3, 2), u.nS, u.ms)
    assert synapses(read_sonata(foreign, where="kind == ampa", post_size=9)) == synapses(result)[2:]


def test_broken_sonata_is_refused(foreign):
    types = foreign.with_name("v1_edge_types.csv")

    def refused(message, path=foreign, **options):
        with pytest.raises(BraincfgError, match=message):
            read_sonata(path, **options)

    refused("not an HDF5 file", types)
    refused("Did you mean 'v1'", population="V1")
    refused(r"source_node_id .*range\(0, 2\)", pre_size=2)
    refused("no attribute 'conductance'", weight_attribute="conductance")
    types.write_text("edge_type_id delay\n7 1\n")
    refused("type 5, which .* lacks")
    types.unlink()
    refused("syn_weight for some edges, but not for edge 1")
    foreign.write_bytes(Path(foreign).read_bytes()[:3000])
    refused("damaged or incomplete")


@pytest.mark.parametrize("extra", ["circuit=brunel", "seed=5", "shard=0"])
@pytest.mark.parametrize("task", ["export", "verify"])
def test_tasks_on_a_saved_network_refuse_the_keys_of_a_build(task, extra, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tiny().save("net")
    assert cli.main([f"task={task}", "from=net", extra]) == 1
    assert f"reads no {extra.partition('=')[0]}" in capsys.readouterr().err


def test_a_seed_may_name_the_saved_network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tiny().save("net_5")
    assert cli.main(["task=export", "from=net_${seed}", "seed=5", "out=tables", "format=csv"]) == 0
