"""A fixed degree takes a table of values, with a row for each neuron that chooses."""

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import Circuit, InvalidValueError, Population, Projection, conn, init
from tests.helpers import synapses

TABLE = np.arange(1.0, 25).reshape(8, 3)
PLACES = np.random.default_rng(0).uniform(0, 10, (10, 2))


def rows_of(result, side):
    """Each neuron's weights, from its lowest partner to its highest. `side` is 0 for sources and 1 for targets."""
    return [[each[2] for each in synapses(result) if each[side] == neuron] for neuron in range(result.shape[side])]


def test_each_target_gets_its_row():
    result = conn.FixedPreNum(2, weight=[[1, 2], [3, 4], [5, 6]])(5, 3)
    assert result.weight2dense().sum(axis=0).tolist() == [3, 7, 11]


@pytest.mark.parametrize("repeats", [False, True])
def test_a_row_goes_to_the_partners_in_rising_order(repeats):
    options = {"allow_multi_conn": repeats, "weight": TABLE, "seed": 1}
    by_distance = conn.FixedPreNumByDistance(3, init.GaussianProfile(5), **options)
    assert rows_of(conn.FixedPreNum(3, **options)(10, 8), 1) == TABLE.tolist()
    assert rows_of(conn.FixedPostNum(3, **options)(8, 10), 0) == TABLE.tolist()
    assert rows_of(conn.FixedPreNum(3, **options).T(8, 10), 0) == TABLE.tolist()
    assert rows_of(by_distance(10, 8, PLACES, PLACES[:8] + 0.5), 1) == TABLE.tolist()


@pytest.mark.parametrize(("make", "shape"), [(conn.FixedPreNum, (10, 8)), (conn.FixedPostNum, (8, 10))])
def test_windows_and_samples_equal_the_whole(make, shape):
    rule = make(3, weight=TABLE, seed=1)
    whole = rule(*shape)
    part = rule(*shape, rows=range(2, 6), cols=range(1, 7))
    assert synapses(part) == [each for each in synapses(whole) if 2 <= each[0] < 6 and 1 <= each[1] < 7]
    assert np.array_equal(rule.sample(1, *shape).todense(), whole.weight2dense())


def test_in_a_circuit_with_units_and_shards(tmp_path):
    cells = Population(8, name="cells")
    projection = Projection(cells, cells, conn.FixedPreNum(3), name="p", weight=TABLE * u.nS, delay=TABLE * u.ms)
    for shard in range(2):
        Circuit([cells], [projection], seed=1).save(tmp_path, shards=2, shard=shard)
    result = braincfg.load(tmp_path)["p"]
    assert rows_of(result, 1) == TABLE.tolist() and braincfg.verify(tmp_path)
    assert np.array_equal(result.weights.to_decimal(u.nS), result.delays.to_decimal(u.ms))


def test_the_shape_of_a_matrix_is_read_as_a_matrix():
    assert np.array_equal(conn.FixedPreNum(3, weight=TABLE[:3])(3).weight2dense(), TABLE[:3])


def test_other_shapes_are_refused():
    with pytest.raises(InvalidValueError, match=r"\(targets, in-degree\) table of shape \(8, 2\) would do"):
        conn.FixedPreNum(2, weight=TABLE).open(10, 8)
    with pytest.raises(InvalidValueError, match=r"must have shape \(10, 8\), but has \(8, 3\)\.$"):
        conn.FixedProb(0.3, weight=TABLE).open(10, 8)
