"""braintools' `Population`, `Projection` and `Network`."""

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import BraincfgError, conn
from tests.helpers import assert_same, uncorrelated


@pytest.fixture
def network():
    exc, inh = conn.Population((2, 2), name="E"), conn.Population(4, name="I")
    projections = [
        conn.Projection(inh, exc, conn.AllToAll(weight=-1 * u.nS, delay=2 * u.ms)),
        conn.Projection(exc, exc, conn.AllToAll(weight="500 pS")),
        conn.Projection(exc, exc, conn.OneToOne(weight=3 * u.nS), name="self"),
    ]
    return conn.Network([exc, inh], projections)


def test_network(network):
    pytest.importorskip("brainevent")
    assert (network.offsets, network.n_neurons) == ({"E": 0, "I": 4}, 8)
    assert {name: each.n_connections for name, each in network.build().items()} == {"I->E": 16, "E->E": 12, "self": 4}
    for data, unit, within, back in (("weight", u.nS, 0.5 + 2.5 * np.eye(4), -1), ("delay", u.ms, 0, 2)):
        expected, matrix = np.zeros((8, 8)), network.to_csr(data)
        expected[:4, :4], expected[4:, :4] = within, back
        dense = conn.ConnectionResult.from_csr(
            *map(np.asarray, (matrix.indptr, matrix.indices)), 8, 8, weights=matrix.data
        )
        np.testing.assert_allclose(dense.weight2dense() / unit, expected, rtol=1e-6)
    assert conn.Network(network.populations.values()).to_csr().shape == (8, 8)


def test_network_becomes_a_circuit(network):
    built = braincfg.Circuit(network.populations, network.projections).build()
    for name, result in network.build().items():
        assert_same(built[name], result)


def test_shared_rule_draws_afresh_for_each_projection():
    exc, inh, rule = conn.Population(100, name="E"), conn.Population(100, name="I"), conn.Random(0.3)
    vars(rule)["seed"] = 0  # as if the entropy had been this, so that the test is repeatable
    first, second = (conn.Projection(*ends, rule).build().require("conn_mat") for ends in ((exc, inh), (inh, exc)))
    assert uncorrelated(first, second)


def test_bad_networks(network):
    exc, projection = network.populations["E"], network.projections["I->E"]
    for attempt, message in (
        (lambda: conn.Population(3, name=""), "must not be empty"),
        (lambda: conn.Population(3, name="A", positions=np.zeros((2, 2))), "each of the 3 neurons"),
        (lambda: conn.Projection(exc, "E", conn.AllToAll()), "post must be a"),
        (lambda: conn.Projection(exc, exc, conn.AllToAll(pre_size=5)), "pre_size=5"),
        (lambda: conn.Network([exc, exc]), "Two populations are called 'E'"),
        (lambda: conn.Network([exc], [projection]), "not among the populations"),
    ):
        with pytest.raises(BraincfgError, match=message):
            attempt()
