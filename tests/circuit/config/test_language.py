"""The language of circuits: formulas, tables, includes and swaps; and the shipped circuits' figures."""

import json

import brainunit as u
import hydra
import numpy as np
import pytest
import yaml

import braincfg
from braincfg import Circuit
from braincfg.circuit.config.formulas import Scope
from braincfg.circuit.config.nodes import Budget, Node
from braincfg.conn import FixedPreNum, FixedProb
from braincfg.core import shipped

TABLE = """
populations: {A: {size: 10}, B: {size: 20}}
tables:
  t:
    pre: [A, B]
    post: [A, B]
    by_pre: {w: [1 nS, -2 nS]}
    by_post: {d: {B: 2 ms, A: 1 ms}}
    by_pair: {K: {A: [1, 2], B: [3, 0]}}
    where: = K > 0
    rule: {_target_: braincfg.conn.FixedPreNum, num: = K, weight: = w, delay: = d}
"""


def circuit_of(text):
    return Circuit.from_config(yaml.safe_load(text))


def rules(circuit):
    return {name: projection.rule for name, projection in circuit.projections.items()}


def worked_out(formula):
    names = Node("circuit", {"g": 5, "J": "0.1 mV", "half": "= g / 2", "sizes": {"E": [3, 4]}, "loop": "= loop"})
    return Scope([names, Node("more", {"\N{MICRO SIGN}": 2})], Budget()).evaluate(f"= {formula}", "here")


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-g * J", "-0.5 mV"),
        ("J + '100 uV'", "0.2 mV"),
        ("J / '50 uV'", 2.0),
        ("max(J, '1 V')", "1000 mV"),
        ("abs(-J)", "0.1 mV"),
        ("J > 0", True),
        ("round(half + 1) // 3", 1),
        ("2 ** 3", 8),
        ("g ** 0", 1),
        ("2 ** -1", 0.5),
        ("10 ** 30", 1e30),
        ("\N{MICRO SIGN} * 3", 6),
        ("sizes.E[1] * sizes['E'][0]", 12),
        ("null if g == 5 and not half < 1 else 1", None),
    ],
)
def test_formulas(formula, value):
    assert repr(worked_out(formula)) == repr(value)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("J + '1 ms'", "must be in mV"),
        ("J + 1", "must be in mV"),
        ("sqrt(J)", "plain number"),
        ("1 / (g - 5)", "division by zero"),
        ("hlaf", "Did you mean 'half'"),
        ("loop", "depends on itself"),
        ("2 * 1.5 ms", "in quotes"),
        ("sizes * 2", "needs numbers"),
        ("2 * lambda", "'lambda' is reserved"),
        ("9 ** 9 ** 9", "range error"),
    ],
)
def test_wrong_formulas(formula, message):
    with pytest.raises(ValueError, match=f"cannot work out .*{message}"):
        worked_out(formula)


def test_a_table_has_a_row_for_each_target():
    assert rules(circuit_of(TABLE)) == {
        "A_to_A": FixedPreNum(1, weight="1 nS", delay="1 ms"),
        "A_to_B": FixedPreNum(3, weight="1 nS", delay="2 ms"),
        "B_to_A": FixedPreNum(2, weight="-2 nS", delay="1 ms"),
    }


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("pre == '7A'", ["7A_to_8m", "7A_to_5"]),
        ("pre != post", ["7A_to_8m", "7A_to_5", "8m_to_5"]),
        ("post == 5", ["7A_to_5", "8m_to_5"]),
    ],
)
def test_names_that_look_like_quantities_compare_as_names(where, kept):
    table = {"pre": ["7A", "8m"], "post": ["8m", "5"], "where": f"= {where}"}
    table["rule"] = {"_target_": "braincfg.conn.All2All"}
    config = {"populations": {name: {"size": 1} for name in ("7A", "8m", "5")}, "tables": {"t": table}}
    assert list(Circuit.from_config(config).projections) == kept


def test_a_cell_of_a_table_is_changed_swapped_shared_or_removed():
    changes = """projections:
  A_to_A: null
  A_to_B: {rule: {num: 5}}
  B_to_A: {swap: {_target_: braincfg.conn.FixedProb, prob: 0.5}}
  slow: {edges_of: A_to_B, delay: 9 ms}
"""
    circuit = circuit_of(TABLE + changes)
    assert list(circuit.projections) == ["A_to_B", "B_to_A", "slow"]
    assert rules(circuit)["A_to_B"] == FixedPreNum(5, weight="1 nS", delay="2 ms")
    assert rules(circuit)["B_to_A"] == FixedProb(0.5, weight="-2 nS", delay="1 ms")
    network = circuit.build()
    np.testing.assert_array_equal(network["slow"].post_indices, network["A_to_B"].post_indices)
    assert (network["slow"].weights, network["slow"].delays) == (1 * u.nS, 9 * u.ms)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[3, 0]", "[3]", r"tables.t.by_pair.K.B has 1 entries"),
        ("B: [3, 0]", "C: [3, 0]", r"tables.t.by_pair.K.C"),
        ("delay: = d", "delay: 1 ms", r"tables.t.by_post.d: no formula"),
        ("[1, 2]", "[11, 2]", r"tables.t.rule.num: .*only 10.*In A_to_A"),
        ("num: = K", "num: = 1 // (K - 3)", r"tables.t.rule.num: .*From A to B"),
        ("-2 nS]", "= 1 / 0]", r"tables.t.by_pre.w: .*From B to A"),
        ("B: 2 ms", "B: = 1 / 0", r"tables.t.by_post.d: .*From A to B"),
        ("where: = K > 0", "where: K > 0", r"tables.t.where must be a test"),
        ("where:", "name: x\n    where:", r"both make 'x'"),
        ("tables:", "projections: {A_to_b: {weight: 1}}\ntables:", r"no projection 'A_to_b' to change.*'A_to_B'"),
        ("tables:", "projections: {A_to_b: null}\ntables:", r"no projection 'A_to_b' to remove.*'A_to_B'"),
        ("tables:", "projections: {x: {edges_of: x}}\ntables:", r"x.edges_of: 'x' has no rule of its own"),
    ],
)
def test_wrong_tables(old, new, message):
    with pytest.raises(braincfg.BraincfgError, match=message):
        circuit_of(TABLE.replace(old, new))


def test_an_include_keeps_its_own_parameters_and_folder(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "edges.csv").write_text("pre,post\n0,1\n2,0\n")
    (tmp_path / "parts" / "part.yaml").write_text(
        "n: 3\npopulations: {P: {size: '${circuit.n}'}}\nprojections:\n"
        "  P_to_P: {pre: P, post: P, rule: {_target_: braincfg.conn.FromFile, path: edges.csv}}\n"
        "  twin: {edges_of: P_to_P, weight: 2}\n"
    )
    (tmp_path / "net.yaml").write_text(
        "n: 7\ninclude: {a: parts/part.yaml, b: {circuit: parts/part.yaml, n: = n + 1}}\n"
        "projections: {link: {pre: a_P, post: 'b_P[1:]', rule: {_target_: braincfg.conn.All2All}}}\n"
    )
    network = braincfg.compose(tmp_path / "net.yaml").build()
    assert {name: (result.shape, result.n_connections) for name, result in network.items()} == {
        "a_P_to_a_P": ((3, 3), 2),
        "a_twin": ((3, 3), 2),
        "b_P_to_b_P": ((8, 8), 2),
        "b_twin": ((8, 8), 2),
        "link": ((3, 7), 21),
    }
    with pytest.raises(ValueError, match=r"circuit.include.b.n_scal: .*Did you mean 'n_scale'"):
        circuit_of("include: {b: {circuit: microcircuit, n_scal: 0.1}}")


def test_a_brainpy_connector_is_a_rule():
    circuit = circuit_of(
        "populations: {E: {size: 20}}\nprojections: {p: {pre: E, post: E, delay: 2 ms, rule: "
        "{_target_: braincfg.compat.brainpy.FixedPreNum, num: 3, weight: 1 nS}}}"
    )
    network = circuit.build()
    assert (set(network["p"].in_degrees), network["p"].weights, network["p"].delays) == ({3}, 1 * u.nS, 2 * u.ms)
    assert Circuit.from_config(network.config).build() == network


def test_a_rule_is_swapped_from_the_group():
    key = "circuit.projections.E_to_I"
    circuit = braincfg.compose("coba", [f"+conn@{key}.swap=fixed_pre_num", f"{key}.swap.num=7"])
    assert rules(circuit)["E_to_I"] == FixedPreNum(7, weight="6 nS", delay="0.1 ms")
    with pytest.raises(TypeError, match=f"set {key}.swap"):
        braincfg.compose("coba", [f"+conn@{key}.rule=fixed_pre_num"])


@pytest.mark.parametrize("name", shipped.options("circuit"))
def test_a_shipped_circuit_survives_its_saved_config(name):
    circuit = braincfg.compose(name, ["seed=5"])
    again = Circuit.from_config(json.loads(json.dumps(circuit.to_config())))
    assert (again.name, again.seed, again.populations) == (name, 5, circuit.populations)
    assert rules(again) == rules(circuit)
    assert again.plan() == circuit.plan()


def test_the_small_published_circuits():
    brunel = braincfg.compose("brunel")
    assert {name: each.in_degree for name, each in brunel.plan().items()} == {
        "E_to_E": 1000, "E_to_I": 1000, "I_to_E": 250, "I_to_I": 250,
    }  # fmt: skip
    assert brunel.plan().synapses == 15_625_000
    assert rules(brunel)["I_to_E"] == FixedPreNum(0.1, allow_multi_conn=True, weight="-0.5 mV", delay="1.5 ms")
    for name, weights in (("coba", ["6 nS", "67 nS"]), ("cuba", ["16.2 pA", "-90 pA"])):
        circuit = braincfg.compose(name)
        assert circuit.plan().synapses == 320_000
        assert list(rules(circuit).values()) == [
            FixedProb(0.02, weight=w, delay="0.1 ms") for w in weights for _ in "EI"
        ]


def test_the_microcircuit():
    circuit = braincfg.compose("microcircuit")
    plan = circuit.plan()
    assert sum(each.num for each in circuit.populations.values()) == 77_169
    assert (len(plan), plan.synapses) == (55, 298_880_968)
    assert (plan["L4E_to_L23E"].synapses, plan["L5I_to_L4E"].synapses) == (20_253_647, 7_003)
    for shard in range(8):
        synapses = sum(plan[name].synapses * plan[name].share(rows) for name, rows in plan.shard(shard, 8).items())
        assert abs(synapses - plan.synapses / 8) < 2 * max(each.out_degree for each in plan.values())

    scaled = braincfg.compose("microcircuit", ["circuit.n_scale=0.1", "circuit.k_scale=0.25"])
    assert scaled.populations["L23E"].size == 2068
    assert scaled.plan()["L4E_to_L23E"].synapses == 506_341
    for name, mean, bounds in (("L4E_to_L23E", 351.24, [0, None]), ("L4I_to_L4E", -702.48, [None, 0])):
        weight = rules(scaled)[name].weight
        assert [weight.mean / u.pA, weight.std / u.pA] == pytest.approx([mean, abs(mean) / 10])
        assert [None if bound is None else bound / u.pA for bound in (weight.low, weight.high)] == bounds


def test_two_columns():
    circuit = braincfg.compose("two_columns", ["circuit.n_scale=0.02"])
    column = braincfg.compose("microcircuit", ["circuit.n_scale=0.02", "circuit.k_scale=0.1"])
    assert len(circuit.projections) == 2 * 55 + 8
    assert rules(circuit)["right_L4E_to_right_L23E"] == rules(column)["L4E_to_L23E"]
    assert circuit.plan()["left_L5E_to_right_L23I"].in_degree == 20
    assert len({circuit.open(f"{side}_L4E_to_{side}_L4E").frame.seed for side in ("left", "right")}) == 2


def test_in_a_users_own_hydra_app(tmp_path):
    (tmp_path / "app.yaml").write_text("defaults: [{conn: fixed_prob}, {circuit: coba}, _self_]\nsteps: 1\n")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        config = hydra.compose("app", ["conn.prob=1.0", "circuit.prob=0.5"])
        assert hydra.utils.instantiate(config.conn)(3, 4).n_connections == 12
        rule = hydra.utils.instantiate(config.circuit.projections.E_to_I.rule)
        assert rule == rules(Circuit.from_config(config.circuit))["E_to_I"]
        assert rule.prob == 0.5
        assert braincfg.compose("cuba").name == "cuba"
        assert hydra.compose("app").steps == 1
