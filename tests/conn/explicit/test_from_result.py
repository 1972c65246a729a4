"""A result stands in for a rule, and what it knows of its neurons follows."""

import json
import operator

import brainunit as u
import numpy as np
import pytest
from hydra.utils import instantiate

import braincfg
from braincfg import Circuit, ConnectionResult, Population, Projection, conn, csa, init
from braincfg.core.errors import InvalidValueError
from tests.helpers import synapses

PLAIN = conn.FixedProb(0.4, weight=init.Uniform("1 nS", "2 nS"), delay="0.1 ms", seed=1)
OTHER = conn.FixedProb(0.5, weight="3 nS", delay="1 ms", seed=2)
NAMES, PLACES = list("hgfedcba"), np.arange(16.0).reshape(8, 2) * u.um
KNOWN = {"kind": list("EEEEEEII"), "theta": np.arange(8) * u.degree}
RICH = ConnectionResult(
    *PLAIN(8).require("coo"), 8, 8, PLACES, PLACES, weights=PLAIN(8).weights, delays="0.1 ms", period="20 um",
    pre_labels=NAMES, post_labels=NAMES, pre_attributes=KNOWN, post_attributes=KNOWN,
).with_values(receptor="inhibitory")  # fmt: skip
USES = {
    "alone": conn.FromResult,
    "shuffled": lambda result: conn.Shuffled(result, seed=1),
    "normalized": lambda result: conn.Normalized(conn.Shuffled(result, "count", seed=1), to="1 nS", weight=2),
    "left": lambda result: result - conn.One2One(),
    "right": lambda result: conn.All2All() & result,
    "by distance": lambda result: result & conn.Gaussian(init.GaussianProfile("5 um"), seed=1),
    "transposed": lambda result: conn.TransposedConnectivity(result) * 2,
}


@pytest.mark.parametrize("combine", [operator.or_, operator.add, operator.and_, operator.mul, operator.sub])
def test_operators_take_it_on_either_side(combine):
    assert combine(PLAIN(8), OTHER)() == combine(PLAIN, OTHER)(8)
    assert combine(OTHER, PLAIN(8))() == combine(OTHER, PLAIN)(8)


def test_other_places_that_take_a_rule():
    result = PLAIN(8)
    assert conn.ComplementConnectivity(result)() == (~PLAIN)(8)
    assert synapses(conn.ModularGeneral([result, result])(16, rows=range(8))) == synapses(result)
    assert csa.cset(result)(8) == (csa.full * result)(8) == result
    cells = conn.Population(8, name="cells")
    assert conn.Projection(cells, cells, result).build() == result
    assert conn.FromResult(PLAIN(8, rows=range(2, 5)))().n_connections == result.out_degrees[2:5].sum()
    with pytest.raises(InvalidValueError, match="has 8 sources and 8 targets"):
        conn.FromResult(result)(9)


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_the_neurons_and_the_receptor_follow(use):
    rule = use(RICH)
    again = instantiate(json.loads(json.dumps(rule.to_config())), _convert_="all")
    assert again == rule == use(RICH) and again() == rule()
    for result in (rule(), again()):
        assert result.pre_labels.tolist() == result.post_labels.tolist() == NAMES
        assert result.pre_attributes == result.post_attributes == RICH.pre_attributes
        assert u.math.array_equal(result.post_positions, PLACES) and u.math.array_equal(result.period, RICH.period)
        assert result.receptor == "inhibitory"


def test_a_union_does_not_pass_inhibition_off_as_excitation():
    assert (RICH | conn.One2One())().receptor == "mixed"
    assert (conn.FromResult(RICH) | RICH)().receptor == "inhibitory"
    assert conn.ComplementConnectivity(RICH)().receptor is None


def test_a_circuit_of_results_is_saved_and_verified(tmp_path):
    cells = Population(8, name="cells")
    rules = {"given": RICH, "null": conn.Shuffled(RICH), "scaled": conn.Normalized(RICH, to="1 nS")}
    circuit = Circuit([cells], [Projection(cells, cells, rule, name=name) for name, rule in rules.items()], seed=1)
    circuit.build().save(tmp_path / "network")
    network = braincfg.load(tmp_path / "network")
    assert network["given"].has_same_synapses(RICH) and network["null"].pre_labels.tolist() == NAMES
    assert {network[name].receptor for name in rules} == {"inhibitory"}
    outcome = braincfg.verify(tmp_path / "network")
    assert outcome and [check.status for check in outcome.checks if check.property == "each synapse"] == ["passed"] * 3
