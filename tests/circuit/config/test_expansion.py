"""Includes, swaps, and configs that Hydra composed."""

import brainunit as u
import hydra
import pytest

import braincfg
from braincfg import Circuit
from braincfg.conn import FixedPreNum
from tests.circuit.config.helpers import circuit_of, rules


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


def test_composing_a_file_leaves_no_group_behind(tmp_path):
    (tmp_path / "net.yaml").write_text("populations: {E: {size: 2}}")
    (tmp_path / "app.yaml").write_text("circuit: 1")
    braincfg.compose(tmp_path / "net.yaml")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert hydra.compose("app", ["circuit=2"]).circuit == 2
