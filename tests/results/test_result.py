"""The constructor of `ConnectionResult`, and how a result prints."""

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg.conn import ConnectionResult, One2One
from tests.results.helpers import lists


def test_values_travel_with_their_synapse(result):
    assert lists(result.require("coo")) == [[0, 0, 0, 2, 2], [1, 1, 2, 0, 2]]
    assert result.weights.to_decimal(u.nS).tolist() == [5, 7, 2, 10, 30]
    assert result.delays.to_decimal(u.ms).tolist() == [2, 2, 0.5, 1, 3]
    ring = ConnectionResult([2, 0, 1], [0, 1, 2], 3, 3, weights=[10, 20, 30])
    assert ring.to_scipy_csr().toarray().tolist() == [[0, 20, 0], [0, 0, 30], [10, 0, 0]]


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


def test_sizes_left_open():
    assert ConnectionResult([0, 6], [2, 1], None, None).shape == (7, 3)
    assert ConnectionResult([], [], None, None).shape == (0, 0)
    assert ConnectionResult([0], [0], None, None, np.zeros((4, 2)), post_labels=["a", "b"]).shape == (4, 2)
    with pytest.raises(braincfg.InvalidValueError, match="pre_indices"):
        ConnectionResult([-1], [0], None, None)


@pytest.mark.parametrize("size", [1, 3])
def test_array_of_one_value_is_shared(size):
    given, rule = np.array([4.0]) * u.nS, One2One(weight=np.array([4.0]) * u.nS, delay=[2.0])
    listed = ConnectionResult(range(size), range(size), size, size, weights=given, delays=[2.0])
    for result in (rule(size), listed, One2One()(size).with_values(weights=given, delays=[2.0])):
        assert (result.weights.to_decimal(u.nS).tolist(), result.delays.tolist()) == ([4] * size, [2] * size)
    assert rule(size, rows=range(1)).delays.tolist() == [2]
    assert rule.sample(1, size).sum() == 4 * size * u.nS


def test_braintools_analyses_a_result():
    graph = pytest.importorskip("braintools.analysis.graph")
    result = ConnectionResult([0, 1, 2, 0], [1, 2, 0, 2], 3, 3, weights=[2, 2, 2, 0] * u.nS, metadata={"x": 1})
    theirs = result.to_braintools()
    assert graph.degree_distribution(theirs).degrees.tolist() == [1, 1, 2]  # a synapse of weight 0 counts
    assert graph.spectral_radius(theirs).to_decimal(u.nS) == pytest.approx(2)
    assert graph.spectral_radius(result.with_values(weights=1).to_braintools()) == pytest.approx(1.324718)
    theirs.weights[0], theirs.metadata["x"] = 5 * u.nS, 2
    assert (result.weights[0], result.metadata["x"]) == (2 * u.nS, 1)
