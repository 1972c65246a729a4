"""Verification knows what a shuffle keeps and what a normalisation reaches, without drawing them again."""

import numpy as np
import pytest

import braincfg
from braincfg import Circuit, ConnectionResult, Population, Projection, conn, init

BASE = conn.FixedProb(0.2, weight=init.Normal("1 nS", "1 nS"), delay=init.Uniform("1 ms", "2 ms"), seed=1)
KEEPS = ["degrees", "in_degrees", "out_degrees", "count", "edges"]


def failures(rule, spoil=lambda result: result):
    cells = Population(40, name="cells")
    circuit = Circuit([cells], [Projection(cells, cells, rule, name="p")], seed=1)
    network = circuit.build()
    spoiled = braincfg.Network({"p": spoil(network["p"])}, network.outline)
    return {check.property for check in braincfg.verify(spoiled, circuit, redraw=False).failures}


def shuffling(keep):
    return lambda result: conn.Shuffled(result, keep, seed=5)()


def with_first_target(choose):
    def spoil(result):
        post = result.post_indices.copy()
        post[0] = choose(result)
        return ConnectionResult(result.pre_indices, post, 40, 40, weights=result.weights, delays=result.delays)

    return spoil


@pytest.mark.parametrize("keep", KEEPS)
def test_a_shuffle(keep):
    rule = conn.Shuffled(BASE, keep)
    assert failures(rule) == failures(rule, shuffling(keep)) == set()
    assert failures(rule, lambda result: result.with_values(weights=result.weights * 1.001)) == {"weights"}
    assert failures(rule, lambda result: result.with_values(delays=result.delays * 1.001)) == {"delays"}
    assert "count" in failures(rule, lambda result: result.without([3]))


def test_each_property_that_a_shuffle_keeps():
    degrees = conn.Shuffled(BASE)
    assert failures(degrees, shuffling("out_degrees")) == {"in-degrees"}
    assert failures(degrees, shuffling("in_degrees")) == {"out-degrees", "weights", "delays"}
    assert failures(degrees, shuffling("edges")) == {"weights", "delays"}
    assert failures(conn.Shuffled(BASE, "edges"), shuffling("degrees")) == {"pairs"}
    repeating = conn.Shuffled(conn.FixedTotalNum(300, True, seed=1), "count")
    assert failures(repeating, with_first_target(lambda result: result.post_indices[1])) == {"multapses"}
    assert failures(repeating, with_first_target(lambda result: result.pre_indices[0])) >= {"autapses"}


@pytest.mark.parametrize("by", ["in_sum", "out_sum", "max", "spectral_radius"])
def test_a_normalisation(by):
    rule = conn.Normalized(BASE, by, "2 uS")
    assert failures(rule) == set()
    for factor in (1.003, 1 / rule(40).weights.unit):
        assert failures(rule, lambda result, by=factor: result.with_values(weights=result.weights * by)) == {"weights"}


def test_promises_pass_through_other_rules_only_where_they_hold():
    null, scaled = conn.Shuffled(BASE), conn.Normalized(BASE, to="1 nS")
    both = conn.Normalized(null, "out_sum", "1 nS")
    for rule in (
        both,
        null * 2,
        null.T,
        ~null,
        null - conn.One2One(),
        null.replace(weight="1 nS"),
        scaled * 2,
        conn.Shuffled(scaled),
    ):
        assert failures(rule) == set()
    assert failures(both, shuffling("out_degrees")) == {"in-degrees"}
    assert failures(both, lambda result: result.with_values(weights=np.ones(1) * result.weights[0])) == {"weights"}
