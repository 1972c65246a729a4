"""Tables of projections."""

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import Circuit
from braincfg.conn import FixedPreNum, FixedProb
from tests.circuit.config.helpers import circuit_of, rules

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
