"""What a result stores."""

import pickle

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg.conn import ConnectionResult, One2One, Ring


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


def test_results_compare_by_content(result):
    same = ConnectionResult(*result.require("coo"), 3, 4, weights=result.weights, delays=result.delays, seed=5)
    for equal in (same, pickle.loads(pickle.dumps(result)), result.with_values()):
        equal.metadata["note"] = 1
        assert equal == result and hash(equal) == hash(result)
    labelled = [ConnectionResult([0], [1], 2, 2, pre_labels=labels) for labels in (None, ["a", "b"], ["b", "c"])]
    others = [result.with_values(weights=each) for each in (result.weights * 2, result.weights.mantissa * u.mS, 1)]
    others += [result, result.with_values(delays="1 ms"), *labelled, One2One()(4), One2One()(4, rows=range(3))]
    others += [ConnectionResult([0], [0], 2, 2), ConnectionResult([1], [1], 2, 2), ConnectionResult([0], [1], 2, 3), 1]
    assert [[a == b for a in others] for b in others] == np.eye(len(others), dtype=bool).tolist()


def test_metadata_keeps_a_write_and_shares_it_with_no_other_result():
    given = {"notes": []}
    first, second = (ConnectionResult([0], [1], 2, 2, metadata=given) for _ in range(2))
    before = first.with_values(weights=2)
    first.metadata["x"] = 1
    first.metadata["notes"].append("a")
    after = first.with_values(weights=3)
    after.metadata["notes"].append("b")
    assert first.metadata == pickle.loads(pickle.dumps(first)).metadata == {"notes": ["a"], "x": 1}
    assert after.metadata == {"notes": ["a", "b"], "x": 1}
    assert given == second.metadata == before.metadata == {"notes": []}


def test_metadata_keeps_a_write_on_a_loaded_network(tmp_path):
    """It has more projections than a loaded network keeps open."""
    network = braincfg.Network({f"p{index}": One2One()(2) for index in range(40)})
    network["p0"].metadata["x"] = 1
    loaded = braincfg.load(network.save(tmp_path / "first"))
    loaded["p0"].metadata["y"] = 2
    assert loaded == network and "y" not in loaded["p1"].metadata
    for each in (loaded, pickle.loads(pickle.dumps(loaded)), braincfg.load(loaded.save(tmp_path / "second"))):
        assert each["p0"].metadata == {"rule": "One2One", "x": 1, "y": 2}
    assert "y" not in braincfg.load(tmp_path / "first")["p0"].metadata


def test_results_at_other_positions_differ():
    line, rule = np.arange(4.0), Ring(1)
    assert rule(4, 4, line) == rule(4, 4, line.copy())
    others = [rule(4), rule(4, 4, 2 * line), rule(4, 4, line * u.um), rule(4, 4, line, period=4)]
    assert len({rule(4, 4, line), *others}) == 5
