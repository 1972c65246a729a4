"""A user's own connector as a rule."""

import brainunit as u
import numpy as np
import pytest

from braincfg import Circuit, Population, Projection
from braincfg.compat import brainpy as bp
from braincfg.init import Normal
from tests.compat.helpers import Coin, GlobalCoin, Upper
from tests.helpers import assert_same, synapses


@pytest.mark.parametrize("make", [lambda: Coin(0.5), GlobalCoin, lambda: Upper(0.5), lambda: bp.FixedProb(0.5)])
def test_circuit_seed_decides_a_connector_without_one(make):
    def build(seed):
        cells = Population(20, name="cells")
        projection = Projection(cells, cells[:15], make(), name="own", weight=Normal("1 nS", "0.1 nS"))
        return Circuit([cells], [projection], seed=seed).build()["own"]

    np.random.seed(0)
    result = build(1)
    assert np.random.rand() == np.random.RandomState(0).rand()
    assert (result.shape, result.weights.unit) == ((20, 15), u.nS)
    assert_same(build(1), result)
    assert not np.array_equal(build(2).require("conn_mat"), result.require("conn_mat"))


def test_users_connector_as_a_rule_agrees_with_it_and_with_its_windows():
    connector = Coin(0.4, seed=5, weight=Normal(1, 1))
    before = connector.as_rule()
    expected = connector(12, 9).to_result()
    for rule in (before, connector.as_rule()):
        assert_same(rule(12, 9), expected)
        assert synapses(rule(12, 9, rows=range(3, 7))) == [each for each in synapses(expected) if 3 <= each[0] < 7]
