"""A circuit with a Python function is saved and verified, but for that one argument."""

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import Circuit, Population, Projection, conn, csa, init, viz
from braincfg.circuit.layouts import Box
from braincfg.compat import brainpy as bp
from tests.store.networks import edit_manifest

BOX = Box([10, 10], periodic=True)


def ones(size, **_):
    return np.ones(size) * u.nS


class Diagonal:
    period = 50

    def positions(self, size, seed):
        return [[i, i] for i in range(size)]


class Loop(bp.TwoEndConnector):
    def build_coo(self):
        return np.arange(self.pre_num), np.arange(self.pre_num)


class Star(conn.PointConnectivity):
    def choose(self, frame):
        return [0] * frame.n_post, range(frame.n_post)


def circuit_with(rule, layout=BOX, sigma=3, **values):
    cells = Population(40, name="E", layout=layout)
    other = Projection(cells, cells, conn.DistanceDependent(init.GaussianProfile(sigma), weight="1 nS"), name="b")
    return Circuit([cells], [Projection(cells, cells, rule, name="a", **values), other], seed=1)


def statuses(outcome, name):
    return {check.property: check.status for check in outcome.checks if check.projection == name}


@pytest.mark.parametrize(
    ("rule", "values"),
    [
        (conn.FixedProb(0.2, weight=ones, delay="1 ms"), {}),
        (conn.FixedProb(0.2, weight="2 nS"), {"weight": ones}),
        (conn.FixedProb(0.2, weight=init.Normal(0, 1).apply(np.abs)), {}),
        (conn.FixedProb(0.2, weight=ones) | conn.One2One(weight="1 nS") * 2, {}),
        (conn.ExcitatoryInhibitory(exc_weight=ones, inh_weight="-1 nS"), {}),
        (conn.GaussianKernel(2, weight=ones), {}),
        (bp.FixedProb(0.2, weight=ones), {}),
        (csa.cset(csa.random(0.2), lambda i, j: i + j), {}),
        (csa.random(0.2), {"weight": ones}),
    ],
)
def test_a_function_in_the_weight_leaves_the_edges_checked(rule, values, tmp_path):
    circuit_with(rule, **values).save(tmp_path)
    outcome = braincfg.verify(tmp_path)
    assert outcome
    assert statuses(outcome, "a")["each synapse"] == statuses(outcome, "b")["each synapse"] == "passed"
    assert statuses(outcome, "a")["weights"] == "unchecked"
    assert "could not hold a." in repr(outcome)


@pytest.mark.parametrize(
    "rule",
    [
        conn.DistanceDependent(init.FunctionProfile(lambda d: 1 / (1 + d), 5)),
        csa.cset(csa.random * csa.vset(lambda i, j: 0.2 + 0 * i)),
        Loop(),
        Star(weight=ones),
    ],
)
def test_a_rule_that_cannot_be_made_leaves_its_delays_and_the_others_checked(rule, tmp_path):
    circuit_with(rule, delay="1 ms").save(tmp_path)
    outcome = braincfg.verify(tmp_path)
    assert outcome
    assert statuses(outcome, "a")["the rule"] == "unchecked"
    assert statuses(outcome, "a")["delays"] == ("unchecked" if isinstance(rule, Loop | Star) else "passed")
    assert statuses(outcome, "b")["each synapse"] == "passed"


def test_a_layout_that_is_not_saved_is_replaced_by_its_positions(tmp_path):
    circuit_with(conn.FixedProb(0.2), Diagonal()).save(tmp_path)
    outcome = braincfg.verify(tmp_path)
    assert outcome
    assert statuses(outcome, "b")["each synapse"] == "passed"
    assert statuses(outcome, None)["the positions in E"] == "unchecked"


def test_shared_synapses_lack_only_what_they_take_from_their_owner():
    cells = Population(40, name="E")
    owner = Projection(cells, cells, conn.FixedProb(0.2, weight=ones), name="a")
    sharers = [Projection(cells, cells, owner, name="b", weight="2 nS"), Projection(cells, cells, owner, name="c")]
    outcome = braincfg.verify(Circuit([cells], [owner, *sharers]).build())
    assert outcome
    assert [statuses(outcome, name)["weights"] for name in "abc"] == ["unchecked", "passed", "unchecked"]


def test_a_wrong_network_still_fails(tmp_path):
    circuit_with(conn.FixedProb(0.2, weight=ones)).save(tmp_path)
    edit_manifest(tmp_path, lambda manifest: manifest["config"]["projections"]["a"]["rule"].update(prob=0.6))
    assert statuses(braincfg.verify(tmp_path), "a")["count"] == "failed"


def test_the_argument_is_marked_reported_and_not_rebuilt(tmp_path):
    circuit = circuit_with(conn.FixedProb(0.2, weight=ones))
    network = circuit.build()
    assert network.config["projections"]["a"]["rule"]["weight"] == {"_unsaved_": "function"}
    with pytest.raises(braincfg.InvalidValueError, match=r"projections\.a\.rule\.weight was a function"):
        Circuit.from_config(network.config)
    with pytest.raises(braincfg.InvalidTypeError, match="a config cannot hold"):
        circuit.to_config()
    page = viz.report(network, tmp_path / "a.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("not in the config", "prob=0.2", "could not hold a.rule.weight"))


def test_shards_are_told_apart_by_the_rest_of_the_config():
    first, again, other = (
        circuit_with(conn.FixedProb(0.2, weight=lambda size: np.ones(size)), sigma=sigma).outline().identity
        for sigma in (3, 3, 4)
    )
    assert first == again != other
