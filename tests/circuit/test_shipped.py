"""The shipped circuits have their published figures, and survive their saved configs."""

import json

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import Circuit
from braincfg.conn import FixedPreNum, FixedProb
from braincfg.core import shipped
from tests.circuit.config.helpers import rules
from tests.helpers import fits_counts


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
        synapses = sum(plan[name].synapses * plan[name].share(each) for name, each in plan.shard(shard, 8).items())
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


@pytest.mark.parametrize(("epsilon", "inputs"), [("1", 40), ("1.0", 40), ("0.1", 4), ("0", 0), ("3", 3)])
def test_brunel_reads_an_epsilon_of_one_as_all(epsilon, inputs):
    network = braincfg.compose("brunel", ["circuit.order=10", f"circuit.epsilon={epsilon}"]).build()
    assert set(network["E_to_I"].in_degrees) == {inputs}


@pytest.mark.parametrize("name", ["microcircuit", "two_columns"])
def test_a_scale_of_one_is_the_same_with_and_without_a_point(name):
    whole, real = (braincfg.compose(name, [f"circuit.n_scale={one}", f"circuit.k_scale={one}"]) for one in (1, 1.0))
    assert whole.plan() == real.plan()


def test_sudoku_inhibits_exactly_what_its_rules_forbid():
    result = braincfg.compose("sudoku").build()["constraints"]
    assert (result.shape, result.n_connections) == ((3645, 3645), 510_300)
    row, column, digit = (each.ravel() for each in np.indices((9, 9, 9)))
    same_row, same_column, same_digit, same_band, same_stack = (
        each[:, None] == each for each in (row, column, digit, row // 3, column // 3)
    )
    forbidden = np.where(
        same_row & same_column, ~same_digit, same_digit & (same_row | same_column | (same_band & same_stack))
    )
    expected = np.nonzero(np.kron(forbidden, np.ones((5, 5), bool)))
    np.testing.assert_array_equal([result.pre_indices, result.post_indices], expected)


def test_the_tuned_sheet_wires_by_type_and_by_orientation():
    network = braincfg.compose("tuned_sheet", ["circuit.size=2000"]).build()
    attributes = network.populations["cells"].attributes
    kind, theta = attributes["kind"], attributes["theta"].to_decimal(u.degree)
    joined = {
        name: set(np.char.add(kind[result.pre_indices], np.char.add(">", kind[result.post_indices])))
        for name, result in network.items()
    }
    assert joined == {
        "like_to_like": {"E>E"},
        "to_interneurons": {"E>PV", "E>SST"},
        "inhibition": {"PV>E", "PV>PV", "PV>SST", "SST>E", "SST>PV"},
    }
    places = network.populations["cells"].positions.to_decimal(u.um)[:1600]
    steps = (places[:, None] - places + 500) % 1000 - 500
    apart = np.abs(theta[:1600, None] - theta[:1600])
    near = 0.2 * np.exp(-np.square(steps).sum(axis=2) / 2e4) * ~np.eye(1600, dtype=bool)
    result, bins = network["like_to_like"], np.linspace(0, 180, 13)
    found = np.histogram(apart[result.pre_indices, result.post_indices], bins)[0]
    for tuning, fits in ((0.8, True), (0.7, False)):
        expected = np.histogram(apart, bins, weights=near * (1 + tuning * np.cos(np.deg2rad(2 * apart))))[0]
        assert fits_counts(found, expected * found.sum() / expected.sum()) == fits


def test_the_synfire_chain():
    circuit = braincfg.compose("synfire", ["circuit.pools=12"])
    assert rules(circuit) == {
        f"pool_{n}_to_pool_{n + 1}": FixedPreNum(60, weight="0.25 mV", delay="2 ms") for n in range(11)
    }
