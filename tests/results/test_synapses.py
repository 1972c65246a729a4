"""What a result stores."""

import pickle

import brainunit as u
import numpy as np
import pytest

from braincfg.conn import ConnectionResult, One2One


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
