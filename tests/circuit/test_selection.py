"""Selections as the ends of a projection."""

import json

import numpy as np
import pytest

import braincfg
from braincfg import Circuit, Network, Population, Projection, conn, csa, init
from tests.circuit.config.helpers import circuit_of
from tests.circuit.helpers import built, pairs
from tests.helpers import assert_same, synapses

INDEX = np.arange(30)
CELLS = Population(30, name="cells", positions=INDEX, attributes={"kind": np.array(list("EEI"))[INDEX % 3]})
ENDS = {
    "E": (CELLS.where("kind == 'E'"), INDEX[INDEX % 3 < 2]),
    "I": (CELLS.where("kind == 'I'"), INDEX[2::3]),
    "even": (CELLS.where("index % 2 == 0"), INDEX[::2]),
    "late": (CELLS[10:].where("x < 25").where("kind == 'E'"), INDEX[(INDEX % 3 < 2) & (INDEX >= 10) & (INDEX < 25)]),
    "none": (CELLS.where("kind == 'E' and kind == 'I'"), INDEX[:0]),
    "all": (CELLS, INDEX),
}
WITHOUT_AUTAPSES = [
    conn.All2All(include_self=False),
    conn.FixedProb(0.9, include_self=False),
    conn.FixedPreNum(9, include_self=False),
    conn.FixedPostNum(40, allow_multi_conn=True, include_self=False),
    conn.FixedTotalNum(0.9, include_self=False),
    conn.DistanceDependent(init.GaussianProfile(20), allow_self_connections=False),
    conn.FixedPreNumByDistance(5, init.GaussianProfile(5)),
    conn.StochasticBlock([[0.9, 0.8], [0.7, 1.0]], include_self=False),
    conn.FixedProb(0.9, include_self=False).T & csa.full,
]


def circuit_between(pre, post, rule, **values):
    return Circuit([CELLS], [Projection(ENDS[pre][0], ENDS[post][0], rule, name="it", **values)], seed=1)


@pytest.mark.filterwarnings("ignore:No neuron passes")
@pytest.mark.parametrize("post", ENDS)
@pytest.mark.parametrize("pre", ENDS)
def test_autapses_are_decided_by_identity(pre, post):
    circuit = circuit_between(pre, post, conn.All2All(include_self=False))
    expected = [(i, j) for i in ENDS[pre][1] for j in ENDS[post][1] if i != j]
    assert (circuit.build()["it"].shape, pairs(circuit.build()["it"])) == ((30, 30), expected)
    assert circuit.plan().synapses == len(expected)
    assert braincfg.verify(circuit.build(), redraw=True)


def test_two_populations_and_a_slice():
    others = Population(30, name="others")
    rule = conn.All2All(include_self=False)
    assert pairs(built(Projection(CELLS.where("index == 2"), others.where("index == 2"), rule))) == [(2, 2)]
    assert pairs(built(Projection(CELLS.where("index == 2"), CELLS[1:4], rule))) == [(2, 0), (2, 2)]
    assert pairs(built(Projection(CELLS[1:4], CELLS.where("index == 2"), rule))) == [(0, 2), (2, 2)]


def test_the_rule_sees_only_the_chosen_neurons():
    rule = conn.DistanceDependent(init.GaussianProfile(5), weight=init.Normal(1, 1), seed=3)
    sources, targets = ENDS["I"][1], ENDS["E"][1]
    alone = rule(10, 20, sources, targets, same_population=False)
    expected = [(sources[i], targets[j], weight) for i, j, weight in synapses(alone)]
    assert synapses(circuit_between("I", "E", rule).build()["it"]) == expected != []


@pytest.mark.parametrize("rule", WITHOUT_AUTAPSES, ids=lambda rule: type(rule).__name__)
def test_shards_of_overlapping_selections_equal_the_whole(rule, tmp_path):
    circuit = circuit_between("E", "even", rule, weight=init.Uniform("1 nS", "2 nS"))
    whole = circuit.build()["it"]
    assert whole.n_connections
    assert all(i != j and i % 3 < 2 and j % 2 == 0 for i, j in pairs(whole))
    for shard in range(3):
        circuit.save(tmp_path, shards=3, shard=shard)
    assert_same(braincfg.load(tmp_path)["it"], whole)
    assert braincfg.verify(tmp_path, redraw=True)
    assert_same(Circuit.from_config(json.loads(json.dumps(circuit.to_config()))).build()["it"], whole)


@pytest.mark.filterwarnings("ignore:No neuron passes")
@pytest.mark.parametrize("pre", ["none", "late"])
def test_more_shards_than_sources(pre, tmp_path):
    circuit = circuit_between(pre, "I", conn.All2All())
    for shard in range(12):
        circuit.save(tmp_path, shards=12, shard=shard)
    assert braincfg.load(tmp_path) == circuit.build()


def test_the_plan_and_the_shards_count_the_chosen_neurons():
    plan = circuit_between("late", "I", conn.FixedPreNum(4)).plan()
    assert (plan.synapses, plan["it"].in_degree, plan["it"].out_degree) == (40, 4, 4)
    assert [plan["it"].share(plan.shard(shard, 2)["it"]) for shard in range(2)] == [0.5, 0.5]


@pytest.mark.parametrize(("pair", "failure"), [((2, 4), "selection"), ((0, 1), "selection"), ((4, 4), "autapses")])
def test_verification_sees_a_stray_synapse(pair, failure):
    circuit = circuit_between("E", "even", conn.FixedProb(0.5, include_self=False))
    good = circuit.build()
    wrong = conn.IJConn(*np.transpose([*pairs(good["it"]), pair]))(30, 30, INDEX)
    outcome = braincfg.verify(Network({"it": wrong}, good.outline), circuit, redraw=False)
    assert outcome.failures[0].property == failure


CONFIG = """
edge: 3
populations: {cells: {size: 6, attributes: {kind: [E, E, I, E, E, I]}}}
projections:
  it:
    pre: {population: cells, where: kind == 'I'}
    post: {population: cells, where: index >= edge}
    rule: {_target_: braincfg.conn.All2All, include_self: false}
  slow: {edges_of: it, delay: 2 ms}
"""


def test_a_selection_in_config_sees_the_parameters_and_can_be_shared_and_included(tmp_path):
    (tmp_path / "inner.yaml").write_text(CONFIG)
    outer = Circuit.from_config({"include": {"a": {"circuit": str(tmp_path / "inner.yaml"), "edge": 5}}})
    assert pairs(outer.build()["a_it"]) == [(2, 5)]
    network = Circuit.from_config(circuit_of(CONFIG).to_config()).build()
    assert pairs(network["it"]) == pairs(network["slow"]) == [(2, 3), (2, 4), (2, 5), (5, 3), (5, 4)]


def test_a_selection_of_no_neuron_warns():
    with pytest.warns(UserWarning, match=r"No neuron passes the test in cells\[kind == 'J'\]"):
        circuit_of(CONFIG.replace("== 'I'", "== 'J'"))


def test_the_report_names_a_selection(tmp_path):
    braincfg.viz.report(circuit_of(CONFIG).build(), tmp_path / "report.html")
    assert "cells[index &gt;= edge]" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("kind == 'I'", "kinds == 'I'", r"projections.it.*Did you mean 'kind'"),
        ("index >= edge", "(index >= edge", r"projections.it.*cannot work out"),
        ("kind == 'I'", "index", r"where must be a test"),
        ("kind == 'I'", "3", r"it.pre: where must be a test"),
        ("kind == 'I'", "max(index, 2) > 2", r"put quotes around"),
        ("kind == 'I'", "x > 0", r"'x' is neither a parameter nor"),
        ("All2All,", "FixedPreNum, num: 3,", r"projections.it.*only [12]"),
        ("All2All,", "GaussianProb, sigma: 1,", r"cannot tell where"),
        ("edges_of: it,", "edges_of: it, pre: cells,", r"cannot share the synapses"),
    ],
)
def test_wrong_selections(old, new, message):
    with pytest.raises(braincfg.BraincfgError, match=message):
        circuit_of(CONFIG.replace(old, new))


def test_a_broken_formula_of_a_pair_is_blamed_and_not_its_parameter():
    with pytest.raises(braincfg.BraincfgError, match=r"it.rule.prob.*cannot work out"):
        circuit_of("p: 0.1" + CONFIG.replace("All2All,", "Pairwise, prob: (p * pre.index,"))
