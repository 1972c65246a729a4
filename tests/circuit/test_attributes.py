"""The attributes of a population."""

import json
import pickle

import brainunit as u
import jax
import numpy as np
import pytest
import scipy.stats

import braincfg
from braincfg import Circuit, Population, Projection, conn, init
from tests.circuit.config.helpers import circuit_of
from tests.helpers import fits_continuous, fits_frequencies, uncorrelated

EVERY_KIND = """
seed: 1
width: 5
populations:
  cells:
    size: 20
    layout: {_target_: braincfg.circuit.layouts.Box, extent: [1 mm, 1 mm]}
    attributes:
      is_last: = row == 3
      theta: {_target_: braincfg.init.Uniform, low: 0 deg, high: 180 deg}
      kind: {shares: {E: 0.8, I: 0.2}}
      row: = index // width
      lag: = x / '1 m/s'
      layer: 5A
  listed: {size: 2, attributes: {tau: [1 ms, 2 ms], name: [a, b]}}
  measured: {table: cells.csv}
projections:
  all: {pre: cells, post: listed, rule: {_target_: braincfg.conn.All2All}}
"""
CELLS = "label,x [um],y [um],cell type,size [um],count,is_awake,code\na,0,1,PV,1.5,3,true,007\nb,2,3,SST,,4,false,12\n"


@pytest.fixture
def circuit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cells.csv").write_text(CELLS)
    return circuit_of(EVERY_KIND)


def made(size, seed=1, name="cells", **attributes):
    return Circuit([Population(size, name=name, attributes=attributes)], seed=seed).attributes(name)


def test_each_kind_of_attribute(circuit):
    cells, listed = circuit.attributes("cells"), circuit.attributes("listed")
    assert list(cells) == ["is_last", "theta", "kind", "row", "lag", "layer"]
    assert cells["kind"].tolist() == ["E"] * 16 + ["I"] * 4
    assert cells["row"].tolist() == [index // 5 for index in range(20)]
    assert cells["is_last"].tolist() == [False] * 15 + [True] * 5
    assert cells["layer"].tolist() == ["5A"] * 20
    np.testing.assert_allclose(cells["lag"].to_decimal(u.ms), circuit.positions("cells")[:, 0].to_decimal(u.mm))
    assert (listed["tau"].to_decimal(u.ms).tolist(), listed["name"].tolist()) == ([1, 2], ["a", "b"])


def test_a_table_gives_size_labels_positions_and_attributes(circuit):
    measured = circuit.outline().populations["measured"]
    assert (measured.size, measured.labels.tolist()) == (2, ["a", "b"])
    assert measured.positions.to_decimal(u.um).tolist() == [[0, 1], [2, 3]]
    found = dict(measured.attributes)
    np.testing.assert_array_equal(found.pop("size").to_decimal(u.um), [1.5, np.nan])
    assert {name: each.tolist() for name, each in found.items()} == {
        "cell type": ["PV", "SST"], "count": [3, 4], "is_awake": [True, False], "code": ["007", "12"],
    }  # fmt: skip


def test_neurons_and_pairs_spell_an_attribute_alike():
    cells = Population(2, name="cells", attributes={"copy": "= class_", "class": [1, 2], "cell type": ["a", "b"]})
    rule = conn.Pairwise("pre.cell_type == 'a' and post.class_ == 2 and post.copy == 2")
    assert Projection(cells, cells, rule).build().post_indices.tolist() == [1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("kind\nbasket cell\nPyr\n", {"kind": ["basket cell", "Pyr"]}),
        ('note,n\n"two\nlines",1\nb,2\n', {"note": ["two\nlines", "b"], "n": [1, 2]}),
        ("index;class;n\n1;b;1,5\n0;a;2\n", {"class": ["a", "b"], "n": [2, 1.5]}),
        ("name,share [-],n [1]\na,1,\nb,0.5,21\n", {"share": [1, 0.5], "n": [pytest.approx(np.nan, nan_ok=True), 21]}),
        (",layer\n0,4\n1,5A\n", {"layer": ["4", "5A"]}),
    ],
)
def test_tables_as_people_save_them(text, expected, tmp_path):
    (tmp_path / "cells.csv").write_text(text)
    found = Circuit([Population(name="it", table=tmp_path / "cells.csv")]).attributes("it")
    assert {name: each.tolist() for name, each in found.items()} == expected


def test_a_table_without_a_header_does_not_lose_its_first_neuron(tmp_path):
    (tmp_path / "cells.csv").write_text("a,0.5,PV\nb,1.5,SST\n")
    with pytest.raises(braincfg.BraincfgError, match="must name the columns"):
        Population(name="it", table=tmp_path / "cells.csv")


def test_a_formula_reads_the_columns_and_labels_of_a_table(circuit):
    formulas = {"both": "= cell_type == 'PV' and label == 'a'", "twice": "= 2 * size"}
    found = Circuit([Population(name="it", table="cells.csv", attributes=formulas)]).attributes("it")
    assert found["both"].tolist() == [True, False]
    np.testing.assert_array_equal(found["twice"].to_decimal(u.um), [3, np.nan])


@pytest.mark.parametrize(
    ("shares", "size", "counts"),
    [
        ([0.8, 0.2], 7, [6, 1]),
        ([1 / 3] * 3, 10, [4, 3, 3]),
        ([0.29, 0.71], 100, [29, 71]),
        ([3, 0, 2], 5, [3, 0, 2]),
        ([1, 0], 5, [5, 0]),
        ([0.5, 0.5], 0, [0, 0]),
    ],
)
def test_shares_are_exact_counts_in_order(shares, size, counts):
    kinds = made(size, kind={"shares": dict(zip("cab", shares, strict=False))})["kind"]
    assert "".join(kinds) == "".join(name * count for name, count in zip("cab", counts, strict=False))


def test_shuffled_shares_keep_their_counts_and_favour_no_neuron():
    shares = {"shares": {"E": 0.75, "I": 0.25}, "shuffle": True}
    is_inhibitory = np.array([kinds == "I" for kinds in made(8, **{f"k{n}": shares for n in range(400)}).values()])
    assert set(is_inhibitory.sum(axis=1)) == {2}
    assert fits_frequencies(is_inhibitory.sum(axis=0), 400, 0.25)


def test_drawn_attributes_follow_their_law_and_are_independent():
    uniform = init.Uniform(0, 1)
    both = made(5000, a=uniform, b=uniform)
    assert fits_continuous(both["a"], scipy.stats.uniform())
    for other in (both["b"], made(5000, seed=2, a=uniform)["a"], made(5000, name="others", a=uniform)["a"]):
        assert uncorrelated(both["a"], other)
    np.testing.assert_array_equal(made(5000, b=uniform)["b"], both["b"])
    with jax.enable_x64(True):
        assert made(5000, a=uniform, b=uniform) == both


def test_attributes_change_neither_positions_nor_edges(circuit):
    config = circuit.to_config()
    config["populations"]["cells"].pop("attributes")
    config["projections"]["all"]["rule"] = {"_target_": "braincfg.conn.FixedProb", "prob": 0.5}
    bare = Circuit.from_config(config)
    full = Circuit.from_config(config | {"populations": circuit.to_config()["populations"]})
    assert np.array_equal(bare.positions("cells").mantissa, full.positions("cells").mantissa)
    assert bare.build()["all"].post_indices.tolist() == full.build()["all"].post_indices.tolist()


def test_attributes_survive_config_pickling_and_saving(circuit):
    circuit.save("saved")
    from_objects = Circuit(circuit.populations, circuit.projections, seed=1)
    configs = [json.loads(json.dumps(each.to_config())) for each in (circuit, from_objects)]
    others = [*map(Circuit.from_config, configs), Circuit(pickle.loads(pickle.dumps(circuit.populations)), seed=1)]
    for name in circuit.populations:
        assert all(other.attributes(name) == circuit.attributes(name) for other in others)
        assert braincfg.load("saved").populations[name].attributes == circuit.attributes(name)
    assert braincfg.load("saved")["all"].pre_attributes == circuit.attributes("cells")
    assert braincfg.load("saved") == circuit.build()
    assert braincfg.verify("saved", redraw=True)


def test_a_network_is_verified_without_its_table(circuit, tmp_path):
    circuit.save("saved")
    (tmp_path / "cells.csv").unlink()
    outcome = braincfg.verify("saved")
    assert outcome
    assert "the neurons in measured" in str(outcome)


def test_verification_sees_another_attribute(circuit):
    outcome = braincfg.verify(circuit.build(), circuit_of(EVERY_KIND.replace("180 deg", "181 deg")))
    assert [check.detail for check in outcome.failures] == ["cells has another attribute 'theta' than declared"]


def test_the_report_shows_attributes_as_text(tmp_path):
    cells = Population(20, name="cells", attributes={"<i>": {"shares": {"<b>": 0.75, "I": 0.25}}, "n": "= index"})
    network = Circuit([cells], [Projection(cells, cells, conn.One2One())]).build()
    braincfg.viz.report(network, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;: 15, I: 5" in page
    assert "9.5 ± 5.77, from 0 to 19" in page
    assert "<i>" not in page


def test_a_projection_alone_has_only_the_attributes_that_need_no_seed():
    fixed, drawn = (Population(2, name="cells", attributes={"a": each}) for each in ("= index", init.Uniform(0, 1)))
    assert Projection(fixed, fixed, conn.One2One()).build().post_attributes["a"].tolist() == [0, 1]
    with pytest.raises(braincfg.BraincfgError, match="take their seed from a circuit"):
        Projection(drawn, drawn, conn.One2One()).build()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("I: 0.2", "I: 0.3", r"cells: .*attributes.kind.*add up to 1.1"),
        ("{shares:", "{share:", r"cells: .*attributes.kind.*Did you mean 'shares'"),
        ("= row == 3", "= rows == 3", r"cells: .*attributes.is_last.*Did you mean 'row'"),
        ("= row == 3", "row == 3", r"is_last.*a formula starts with '='"),
        ("index // width", "is_last + width", r"depends on itself"),
        ("index // width", "width / index", r"attributes.row.*inf for neuron 0"),
        ("x / '1 m/s'", "x + '1 ms'", r"attributes.lag.*ms"),
        ("layer: 5A", "width: 1", r"'width' is also a parameter"),
        ("layer: 5A", "index: 1", r"'index' is each neuron's own number"),
        ("layer: 5A", "y: 1", r"'y' is a coordinate"),
        ("[a, b]", "[a, b, c]", r"listed: .*attributes.name.*each of the 2 neurons"),
        ("[1 ms, 2 ms]", "[1 ms, 2 mV]", r"listed: .*attributes.tau"),
        ("{table: cells.csv}", "{table: cells.csv, size: 3}", r"differs from the 2 neurons"),
        ("{table: cells.csv}", "{table: cells.csv, positions: [1, 2]}", r"table has the neurons' positions"),
        ("{table: cells.csv}", "{table: cells.csv, attributes: {count: 1}}", r"a column of the table"),
        ("cells.csv", "absent.csv", r"measured.*absent.csv"),
    ],
)
def test_wrong_attributes(circuit, old, new, message):
    with pytest.raises(braincfg.BraincfgError, match=message):
        circuit_of(EVERY_KIND.replace(old, new))


@pytest.mark.parametrize("ends", ["whole", "slice", "selection"])
def test_a_formula_of_a_pair_reads_the_labels(ends, tmp_path):
    (tmp_path / "names.csv").write_text("name,kind\nAVAL,E\nAVAR,E\nRIML,I\nRIMR,I\n")
    cells = Population(name="cells", table=tmp_path / "names.csv")
    pre = {"whole": cells, "slice": cells[1:], "selection": cells.where("index > 0")}[ends]
    rule = conn.Pairwise("pre.label == 'RIML'", weight=init.Formula("2 if post.label in ['AVAR', 'RIMR'] else 1"))
    shared = Projection(pre, cells, conn.All2All(), weight=init.Formula("pre.label == post.label"), name="same")
    circuit = Circuit([cells], [Projection(pre, cells, rule, name="it"), shared], seed=1)
    circuit.save(tmp_path / "saved")
    network = braincfg.load(tmp_path / "saved")
    assert network["it"].pre_labels[network["it"].pre_indices].tolist() == ["RIML"] * 4
    assert network["it"].weights.tolist() == [1, 2, 1, 2]
    assert network["same"].weights.sum() == 4 - (ends != "whole")
    assert braincfg.verify(network) and network == circuit.build()


def test_a_formula_reads_the_labels_of_a_rule_that_names_its_neurons(tmp_path):
    (tmp_path / "names.csv").write_text("name,kind\na,E\nb,E\nc,I\n")
    (tmp_path / "edges.csv").write_text("pre,post\na,b\nb,c\nc,a\n")
    cells = Population(name="cells", table=tmp_path / "names.csv")
    rule = conn.FromFile(tmp_path / "edges.csv") & conn.Pairwise("post.label != 'c'")
    assert Projection(cells, cells, rule).build().post_indices.tolist() == [1, 0]


def test_the_global_matrix_keeps_the_attributes_that_all_populations_share():
    first = {"tau": ["1 ms", "2 ms"], "kind": "E", "row": "= index", "on": True, "layer": 4, "gain": "1 nS", "own": 1}
    second = {"tau": "0.5 s", "kind": "PV", "row": 0.5, "on": False, "layer": "5A", "gain": "1 mV"}
    a, b = Population(2, name="a", attributes=first), Population(1, name="b", attributes=second)
    whole = Circuit([a, b], [Projection(a, b, conn.All2All())], seed=1).build().to_global()
    found = dict(whole.pre_attributes)
    assert whole.post_attributes == whole.pre_attributes
    assert found.pop("tau").to_decimal(u.ms).tolist() == [1, 2, 500]
    expected = {"kind": ["E", "E", "PV"], "row": [0, 1, 0.5], "on": [True, True, False]}
    assert {name: values.tolist() for name, values in found.items()} == expected


@pytest.mark.parametrize(
    "rule", [conn.Pairwise("0.4", include_self=False, symmetric=True), conn.Shuffled(conn.FixedProb(0.3))]
)
def test_a_circuit_can_be_sent_to_another_process(rule):
    cells = Population(30, name="cells", attributes={"kind": {"shares": {"E": 0.5, "I": 0.5}, "shuffle": True}})
    chosen = cells.where("kind == 'I'")
    circuit = Circuit([cells], [Projection(chosen, chosen, rule)], seed=1)
    assert pickle.loads(pickle.dumps(circuit)).build() == circuit.build()
