"""A result as index structures, matrices, graphs and delay steps."""

import brainunit as u
import numpy as np
import pytest

from braincfg.conn import ConnectionResult, FixedProb, One2One
from tests.results.helpers import lists


def test_structures(result):
    assert result.require("conn_mat").tolist() == [[0, 1, 1, 0], [0, 0, 0, 0], [1, 0, 1, 0]]
    assert lists(result.require("pre_ids", "post_ids")) == lists(result.require("coo"))
    assert lists(result.require("pre2post")) == lists(result.require("csr")) == [[1, 1, 2, 0, 2], [0, 3, 3, 5]]
    assert lists(result.require("post2pre")) == lists(result.require("csc")) == [[2, 0, 0, 0, 2], [0, 1, 3, 5, 5]]
    assert lists(result.require("pre2syn")) == [[0, 1, 2, 3, 4], [0, 3, 3, 5]]
    assert lists(result.require("post2syn")) == [[3, 0, 1, 2, 4], [0, 1, 3, 5, 5]]
    assert (result.out_degrees.tolist(), result.in_degrees.tolist()) == ([3, 0, 2], [1, 2, 2, 0])
    with pytest.raises(ValueError, match="Did you mean 'pre2post'"):
        result.require("pre_to_post")


def test_dense_and_scipy_forms(result):
    dense = [[0, 12, 2, 0], [0, 0, 0, 0], [10, 0, 30, 0]]
    assert result.weight2dense().to_decimal(u.nS).tolist() == dense
    assert np.array_equal(result.to_scipy_csr(unit="pS").toarray(), np.array(dense) * 1000)
    assert result.delay2matrix().to_decimal(u.ms).tolist() == [[0, 2, 0.5, 0], [0, 0, 0, 0], [1, 0, 3, 0]]
    with pytest.raises(ValueError, match="different delays"):
        result.with_values(delays=[1, 2, 3, 4, 5]).delay2matrix()
    with pytest.raises(MemoryError, match="1 TB"):
        FixedProb(0)(10**6).require("conn_mat")


def test_delay_steps():
    result = One2One(delay=np.array([1.99, 0.04, 0.35, 1.5]) * u.ms)(4)
    assert result.delay_steps("1 ms").tolist() == [2, 0, 0, 2]
    assert result.delay_steps(100 * u.us).tolist() == [20, 0, 4, 15]
    assert One2One(delay="1.5 ms")(4).delay_steps(0.1 * u.ms) == 15
    for dt, message in ((0.1, "dt must be in ms"), ("0 ms", "positive"), ("1e-12 ms", "int32")):
        with pytest.raises(ValueError, match=message):
            result.delay_steps(dt)
    with pytest.raises(ValueError, match="no delays"):
        One2One()(4).delay_steps("1 ms")


def test_graph_refuses_to_merge_neurons():
    with pytest.raises(ValueError, match="share a label"):
        ConnectionResult([0], [1], 2, 2, pre_labels=["a", "a"], post_labels=["a", "a"]).to_networkx()


def test_a_graphs_nodes_carry_the_attributes():
    own = {"kind": ["E", "I"], "tau": ["10 ms", "20 ms"]}
    graph = One2One()(2, pre_attributes=own).to_networkx()
    assert dict(graph.nodes) == {0: {"kind": "E", "tau": 10}, 1: {"kind": "I", "tau": 20}}
    assert graph.graph["pre_tau_unit"] == "ms"
    graph = ConnectionResult([0], [0], 1, 1, pre_attributes={"kind": "E"}, post_attributes={"kind": "I"}).to_networkx()
    assert dict(graph.nodes) == {("pre", 0): {"kind": "E"}, ("post", 0): {"kind": "I"}}
