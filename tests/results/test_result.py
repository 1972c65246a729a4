import pickle

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg.conn import ConnectionResult, FixedProb, One2One


@pytest.fixture
def result():
    """Given out of order, with two synapses from 0 to 1, and none from 1 or to 3."""
    weights, delays = np.array([10, 5, 30, 7, 2]) * u.nS, ["1 ms", "2 ms", "3 ms", "2 ms", "0.5 ms"]
    return ConnectionResult([2, 0, 2, 0, 0], [0, 1, 2, 1, 2], 3, (2, 2), weights=weights, delays=delays)


def lists(structure):
    return [array.tolist() for array in structure]


def test_values_travel_with_their_synapse(result):
    assert lists(result.require("coo")) == [[0, 0, 0, 2, 2], [1, 1, 2, 0, 2]]
    assert result.weights.to_decimal(u.nS).tolist() == [5, 7, 2, 10, 30]
    assert result.delays.to_decimal(u.ms).tolist() == [2, 2, 0.5, 1, 3]
    ring = ConnectionResult([2, 0, 1], [0, 1, 2], 3, 3, weights=[10, 20, 30])
    assert ring.to_scipy_csr().toarray().tolist() == [[0, 20, 0], [0, 0, 30], [10, 0, 0]]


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


def test_distances():
    pre, post = np.array([[0, 0], [90, 0]]) * u.um, np.array([[0.003, 0.004], [0, 0]]) * u.mm
    assert One2One()(2, 2, pre, post).get_distances().to_decimal(u.um).tolist() == [5, 90]
    assert One2One()(2, 2, pre, post, period="0.1 mm").get_distances().to_decimal(u.um).tolist() == [5, 10]
    assert One2One()(2).get_distances() is None


def test_result_is_immutable(result):
    for each in (result, pickle.loads(pickle.dumps(result))):
        with pytest.raises(AttributeError, match="immutable"):
            each.weights = 1
        for array in (each.post_indices, each.indptr, each.weights.mantissa):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 1
    post, weights = np.array([0, 1], np.int32), np.array([1, 2], np.float32)
    made = ConnectionResult([0, 1], post, 2, 2, weights=weights)
    post[0] = weights[0] = 9
    assert (made.post_indices[0], made.weights[0]) == (0, 1)


def test_graph_refuses_to_merge_neurons():
    with pytest.raises(ValueError, match="share a label"):
        ConnectionResult([0], [1], 2, 2, pre_labels=["a", "a"], post_labels=["a", "a"]).to_networkx()


def test_repr():
    text = repr(One2One(weight="2 nS", delay=np.array([1, 3]) * u.ms, seed=5)(2))
    assert text == (
        "ConnectionResult(shape 2 x 2, synapses 2 (1 a source), weight 2 nS, delay 2 ± 1 ms, seed 5, size 32 B)"
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"post_indices": [0, 3]}, "entry 1 is 3"),
        ({"pre_indices": [-1, 0]}, "entry 0 is -1"),
        ({"pre_indices": [0.5, 1]}, "whole numbers"),
        ({"pre_indices": [0]}, "1 pre_indices and 2 post_indices"),
        ({"weights": [1, 2, 3]}, "one for each of the 2 synapses"),
        ({"weights": [1, np.nan]}, "weights must be finite, but came to nan"),
        ({"weights": np.inf}, "weights must be finite, but came to inf"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"delays": [1, -1]}, "not negative"),
        ({"pre_labels": ["a"]}, "each of the 3 neurons"),
    ],
)
def test_bad_edges(arguments, message):
    with pytest.raises(braincfg.InvalidValueError, match=message):
        ConnectionResult(**{"pre_indices": [0, 1], "post_indices": [1, 2], "pre_size": 3, "post_size": 3} | arguments)


@pytest.mark.parametrize(
    ("given", "labels"),
    [
        (["Aé".encode(), b"B"], ["Aé", "B"]),
        (np.array(["Aé".encode(), b"B"], object), ["Aé", "B"]),
        (np.array([7.0, 3.0]), [7, 3]),
    ],
)
def test_labels_become_names_or_ids(given, labels):
    assert repr(ConnectionResult([0], [1], 2, 2, pre_labels=given).pre_labels.tolist()) == repr(labels)


@pytest.mark.parametrize("given", [[0.5, 1.0], [np.nan, 1.0], [7.2e17, 1.0], [True, False], [b"\xff", b"B"]])
def test_other_labels_are_refused(given):
    with pytest.raises(braincfg.BraincfgError, match="pre_labels"):
        ConnectionResult([0], [1], 2, 2, pre_labels=given)
