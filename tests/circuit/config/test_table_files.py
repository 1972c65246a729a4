"""Tables that read their populations and values from files; copies and patterns."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import braincfg
from braincfg import Circuit
from braincfg.conn import FixedTotalNum
from tests.circuit.config.helpers import circuit_of, rules
from tests.helpers import ROOT

AREAS = """
tables:
  areas:
    pre: {path: populations.csv}
    post: {path: populations.csv}
    by_pre: {w: {path: populations.csv}}
    by_pair: {K: {path: in_degrees.csv}}
    where: = K > 0
    rule: {_target_: braincfg.conn.FixedTotalNum, num: = round(K * post_size), weight: = w}
"""
POPULATIONS = "name,size,w [pA]\nV1,10,1.5\n46,20,-2\n"
EXPECTED = {
    "V1_to_V1": FixedTotalNum(15, weight="1.5 pA"),
    "V1_to_46": FixedTotalNum(60, weight="1.5 pA"),
    "46_to_V1": FixedTotalNum(20, weight="-2.0 pA"),
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("populations.csv").write_text(POPULATIONS)
    Path("in_degrees.csv").write_text(",V1,46\nV1,1.5,2\n46,3,0\n")


@pytest.mark.parametrize(
    ("matrix", "options"),
    [
        (",V1,46\nV1,1.5,2\n46,3,0\n", ""),
        (",46,V1\nV1,2,1.5\n46,0,3\n", ""),
        ("target,MT,46,V1\n46,9,0,3\nV1,9,2,1.5\n", ""),
        (";V1;46\nV1;1,5;2\n46;3;\n", ""),
        ("1.5,2\n3,0\n", ""),
        (",46,V1\nV1,3,1.5\n46,0,2\n", ", orientation: pre_post"),
    ],
)
def test_a_matrix_is_matched_by_name_and_has_a_row_for_each_target(matrix, options):
    Path("in_degrees.csv").write_text(matrix)
    circuit = circuit_of(AREAS.replace("in_degrees.csv", f"in_degrees.csv{options}"))
    assert {name: each.size for name, each in circuit.populations.items()} == {"V1": 10, "46": 20}
    assert rules(circuit) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "Two areas,,\n,,\n" + POPULATIONS,
        "Two areas\n" + POPULATIONS,
        "\ufeffw (pA);Population;Neurons\r\n1,5;V1;10\r\n-2;46;20\r\n",
        "name,size,w [pA]\nV1,10,1.5 pA\n46,20,-2 pA\n",
        "area size w[pA]\nV1 10 1.5\n46 20 -2\n",
    ],
)
def test_populations_as_people_save_them(text):
    Path("populations.csv").write_bytes(text.encode())
    assert rules(circuit_of(AREAS)) == EXPECTED


def test_where_chooses_among_the_populations_of_a_file():
    circuit = circuit_of(AREAS.replace("{path: populations.csv}", "{path: populations.csv, where: size < 15}"))
    assert (list(circuit.populations), list(circuit.projections)) == (["V1"], ["V1_to_V1"])


def test_an_array_and_a_unit():
    np.save("delays.npy", [[1, 2], [3, 4]])
    text = AREAS.replace("by_pair: {", "by_pair: {d: {path: delays.npy, unit: ms}, ") + "    delay: = d\n"
    delays = {name: entry["delay"] for name, entry in circuit_of(text).to_config()["projections"].items()}
    assert {name: float(each.removesuffix(" ms")) for name, each in delays.items()} == {
        "V1_to_V1": 1, "46_to_V1": 2, "V1_to_46": 3,
    }  # fmt: skip


def test_paths_start_at_the_circuit_file_and_the_saved_config_needs_no_table(tmp_path, monkeypatch):
    Path("areas.yaml").write_text(AREAS)
    monkeypatch.chdir(tmp_path.parent)
    config = json.dumps(braincfg.compose(tmp_path / "areas.yaml").to_config())
    assert ".csv" not in config
    assert rules(Circuit.from_config(json.loads(config))) == EXPECTED


def test_the_example_of_many_areas():
    circuit = braincfg.compose(ROOT / "examples/areas/areas.yaml")
    assert (len(circuit.populations), len(circuit.projections)) == (12, 75)
    assert circuit.plan()["V1_E_to_MT_E"].in_degree == 6.6
    assert circuit.plan()["MT_E_to_V1_E"].in_degree == 3.3
    delay = circuit.to_config()["projections"]["V1_E_to_MT_E"]["rule"]["delay"]
    assert float(delay.removesuffix(" ms")) == pytest.approx(1 + 31 / 3.5)


@pytest.mark.slow
def test_the_example_prints_the_inputs_of_an_area(capsys):
    runpy.run_path(str(ROOT / "examples/areas/build.py"))
    assert "V4_E -> MT_E:  39.1 inputs a neuron, delay 2.7 ms" in capsys.readouterr().out


def test_an_entry_adds_to_a_listed_population_or_resizes_it():
    circuit = circuit_of(AREAS + "populations: {'46': {size: 30}, V1: {attributes: {a: = index}}}")
    assert circuit.attributes("V1")["a"].tolist() == list(range(10))
    assert circuit.plan()["V1_to_46"].synapses == 90


CHAIN = """
populations: {pool: {size: 4, copies: 12, attributes: {a: {_target_: braincfg.init.Uniform, low: 0, high: 1}}}}
tables:
  chain:
    pre: pool_*
    post: pool_*
    where: = post_index == pre_index + 1
    rule: {_target_: braincfg.conn.FixedTotalNum, num: = pre_size}
"""


def test_copies_and_patterns_keep_their_order():
    circuit = circuit_of(CHAIN.replace("1}}}}", "1}}}, pool_3: {size: 5}}"))
    assert list(circuit.projections) == [f"pool_{n}_to_pool_{n + 1}" for n in range(11)]
    assert [each.synapses for each in circuit.plan().values()] == [4, 4, 4, 5, *[4] * 7]
    assert len({circuit.attributes(name)["a"][0] for name in circuit.populations}) == 12


def test_a_parameter_keeps_its_meaning_beside_the_sizes_of_the_ends():
    assert {each.synapses for each in circuit_of(CHAIN + "pre_size: 2").plan().values()} == {2}


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("in_degrees.csv", ",V1,46\nv1,1,2\n46,3,0\n", r"by_pair.K.*no row for the population 'V1'.*'v1'"),
        ("in_degrees.csv", "1,2,3\n4,5,6\n7,8,9\n", r"3 rows without names.*2 targets"),
        ("in_degrees.csv", ",V1,46\nV1,1,2\n46,3,0\nV1,5,5\n", r"V1"),
        ("in_degrees.csv", ",V1,46\nV1,1,many\n46,3,0\n", r"many"),
        ("populations.csv", POPULATIONS + "V1,5,1\n", r"line 4.*second time"),
        ("populations.csv", POPULATIONS.replace("20", "2.5"), r"line 3.*whole number"),
        ("populations.csv", POPULATIONS + "Total,30,0\n", r"line 4.*looks like a summary"),
        ("populations.csv", POPULATIONS.replace("-2", "n/a"), r"by_pre.w.*line 3.*no value"),
        ("populations.csv", POPULATIONS.replace("pA", "P A"), r"by_pre.w.*hold no unit"),
        ("populations.csv", "name,size,w\n", r"lists no population"),
        ("populations.csv", "name,w\nV1,1\n46,1\n", r"there is no population 'V1'"),
        ("populations.csv", "name,size\nV1,1\n46,1\n", r"by_pre.w"),
    ],
)
def test_wrong_files(file, text, message):
    Path(file).write_text(text)
    with pytest.raises(braincfg.BraincfgError, match=message):
        circuit_of(AREAS)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pre: pool_*", "pre: pol_*", r"chain.pre: there is no population 'pol_\*'"),
        ("pre: pool_*", "pre: [pool_1, pool_*]", r"names a population twice"),
        ("pre: pool_*", "pre: {population: pool_1, where: a > 0}", r"takes names, .* selection under 'projections'"),
        ("copies: 12", "copies: -1", r"pool: copies must"),
        ("copies: 12", "copies: 1000000000", r"populations and projections"),
        ("{pool:", "{pool_2: {size: 1}, pool:", r"both make 'pool_2'"),
        ("tables:", "projections: {p: {pre: pool_*, post: pool_0}}\ntables:", r"A pattern works only under 'tables'"),
    ],
)
def test_wrong_copies_and_patterns(old, new, message):
    with pytest.raises(braincfg.BraincfgError, match=message):
        circuit_of(CHAIN.replace(old, new))
