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
