"""An export opens again as a whole network."""

import json

import brainunit as u
import jax
import numpy as np
import pytest

import braincfg
from braincfg import Circuit, ConnectionResult, Network, Population, Projection, StorageError, conn, init
from braincfg.circuit.layouts import Box, Lattice
from braincfg.io import export
from tests.io.helpers import FORMATS

NAMES = ["=a", "007", " b", "NA", 'c,"d"\ne', "", "'f", "\tg"]
ATTRIBUTES = {
    "kind": ["E", "-I", "", "1", "true", "E", "NULL", "E"],
    "theta": np.linspace(0, 1, 8) * u.mV,
    "row": np.arange(8) - 3,
    "is_hub": np.arange(8) > 5,
    "gain": [np.nan, np.inf, 0.1, 1, 2, 3, 4, 5],
}


def assert_restored(again, network):
    assert again == network and (again.name, again.seed) == (network.name, network.seed)
    assert list(again.populations) == list(network.populations)
    for name, ours in network.populations.items():
        theirs = again.populations[name]
        assert (theirs.size, theirs.attributes) == (ours.size, ours.attributes)
        assert np.asarray(theirs.labels).tolist() == np.asarray(ours.labels).tolist()
        for found, wanted in ((theirs.positions, ours.positions), (theirs.period, ours.period)):
            assert u.get_unit(found) == u.get_unit(wanted) if wanted is not None else found is None
            assert wanted is None or np.array_equal(u.get_mantissa(found), u.get_mantissa(wanted))
    for name, result in network.items():
        assert again[name] == result
        assert (again[name].receptor, again[name].seed) == (result.receptor, result.seed)


@pytest.fixture(scope="module")
def circuit():
    sheet = Population((3, 4), name="sheet 1", layout=Lattice(extent=["30 um", "40 um"], periodic=True))
    column = Population(5, name="-column", layout=Box(["90 um"] * 3))
    values = {"weight": init.Normal("1 uS", "0.1 uS"), "delay": init.Uniform("0.001 s", "0.002 s")}
    projections = [
        Projection(sheet, sheet, conn.FixedTotalNum(30, allow_multi_conn=True, **values), receptor="inhibitory"),
        Projection(sheet[2:9], column[1:4], conn.FixedProb(0.5, weight="-0.1 mV"), receptor="inhibitory"),
        Projection(column, column, conn.FixedProb(0.0, weight="2 nS"), receptor="excitatory"),
        Projection(column, sheet, conn.FixedPostNum(1)),
    ]
    return Circuit([sheet, column, Population(3, name="alone")], projections, seed=3, name="all kinds")


@pytest.mark.parametrize("format", FORMATS)
def test_circuit(format, circuit, tmp_path):
    network = circuit.build()
    assert_restored(braincfg.load(export(network, tmp_path, format)), network)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("labels", [NAMES, list(map(str, range(8, 0, -1))), 2**63 + np.arange(8, dtype=np.uint64)])
def test_labels_and_windows(format, labels, tmp_path):
    with jax.enable_x64(True):
        named = ConnectionResult([0, 4, 5, 7], [7, 1, 2, 1], 8, 8, weights=np.arange(4) / 7, pre_labels=labels)
    network = Network({"named": named, "window": conn.All2All()(5, rows=range(1, 3))})
    assert_restored(braincfg.load(export(network, tmp_path, format)), network)


@pytest.mark.parametrize("format", FORMATS)
def test_attributes(format, tmp_path):
    attributes = ATTRIBUTES | {"x": np.arange(8.0), "x_": 1, "label": "a", "=1,2": 2}
    attributes |= {"z": 0.5, "a/b": "ü", "model_template": "mine", "Population": 3, "angle": np.arange(8) * u.radian}
    network = Network({"a": conn.Ring(1)(8, pre_positions=np.ones((8, 2)), pre_attributes=attributes)})
    assert_restored(braincfg.load(export(network, tmp_path, format)), network)


@pytest.mark.parametrize("labels", [["010", "7"], [10, 7]])
def test_export_of_the_first_release(labels, tmp_path):
    result = ConnectionResult([0], [0], 2, 3, np.ones((2, 1)) * u.mm, weights=[2] * u.nS, pre_labels=labels)
    path = export(network := Network({"a": result}), tmp_path, "csv") / "braincfg-export.json"
    record = json.loads(path.read_text())
    for entry in (*record["populations"].values(), *record["projections"].values()):
        for key in entry.keys() - {"exported_as", "size", "pre", "post", "synapses", "units"}:
            del entry[key]
    path.write_text(json.dumps(record))
    assert_restored(braincfg.load(path), network)


def test_edited_weight_is_read(tmp_path):
    path = export(Network({"a": conn.One2One(weight=2)(2)}), tmp_path, "csv") / "projections" / "a.csv"
    path.write_text("pre,post,weight\n1,1,2\n0,0,5\n")
    assert braincfg.load(tmp_path)["a"].weights.tolist() == [5, 2]


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("projections/a.csv", 'pre,post,weight\n"a","b",2\n', "has 1 rows, but .* says 2"),
        ("projections/a.csv", 'pre,post,weight\n"a","b",2\n"b","a",2', "cut off"),
        ("projections/a.csv", 'pre,post,weight\n"a","b",2\n"b","c",2\n', "the neuron 'c'"),
        ("projections/a.csv", 'pre,post\n"a","b"\n"b","a"\n', "no column 'weight'"),
        ("projections/a.csv", 'pre,post,weight\n"a","b",2\n"b","a",x\n', r"a\.csv.*'x'"),
        ("populations/a.csv", 'index,label\n1,"b"\n0,"a"\n', "no longer counts the rows"),
        ("populations/a.csv", 'index,label\n0,"a"\n1,"a"\n', "not distinct"),
        ("populations/a.csv", None, "incomplete: it has no file"),
        ("braincfg-export.json", '{"format": "csv", "popul', "braincfg-export.json: it is damaged"),
        (
            "braincfg-export.json",
            '{"format": "csv", "populations": {"a": {"exported_as": "../../a", "size": 2}}}',
            "outside its folder",
        ),
    ],
)
def test_damage_is_named(file, text, message, tmp_path):
    result = ConnectionResult([0, 1], [1, 0], 2, 2, weights=2, pre_labels=["a", "b"], post_labels=["a", "b"])
    path = export(Network({"a": result}), tmp_path / "out", "csv") / file
    path.unlink() if text is None else path.write_text(text)
    with pytest.raises(StorageError, match=message):
        braincfg.load(tmp_path / "out")


def test_export_is_no_saved_network(network, tmp_path):
    export(network, tmp_path, "csv")
    for call in (braincfg.verify, braincfg.store.merge):
        with pytest.raises(StorageError, match="holds an export"):
            call(tmp_path)


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_other_readers_of_sonata_find_the_attributes(tmp_path):
    libsonata, bmtk = pytest.importorskip("libsonata"), pytest.importorskip("bmtk.utils.sonata")
    attributes = ATTRIBUTES | {"dynamics_params": "mine"}
    files = export(Network({"a": conn.Ring(1)(8, pre_attributes=attributes)}), tmp_path) / "network"
    ours = libsonata.NodeStorage(str(files / "a_nodes.h5")).open_population("a")
    theirs = list(bmtk.File(str(files / "a_nodes.h5"), str(files / "a_node_types.csv")).nodes["a"])
    assert ours.attribute_names == {*ATTRIBUTES, "dynamics_params_"} and theirs[0]["dynamics_params"] == "a.json"
    for name, wanted in ATTRIBUTES.items():
        np.testing.assert_array_equal(ours.get_attribute(name, ours.select_all()), u.get_mantissa(wanted))
        found = np.array([node[name] for node in theirs])  # bmtk leaves text as bytes
        np.testing.assert_array_equal(found.astype(str) if name == "kind" else found, u.get_mantissa(wanted))


def test_text_that_hdf5_cannot_hold(tmp_path):
    network = Network({"a": conn.One2One()(2, pre_attributes={"kind": ["a\0b", "c"]})})
    with pytest.raises(braincfg.BraincfgError, match="null character in the neurons' kind"):
        export(network, tmp_path / "out")
    assert not (tmp_path / "out").exists()
