"""Projections: autapses, spaces, shared synapses and their own values."""

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import Circuit, Population, Projection
from braincfg.conn import All2All, DistanceDependent, FixedProb, GaussianProb, ProbDist
from braincfg.init import Normal, StepProfile
from tests.circuit.helpers import Diagonal, E, I, built, pairs


@pytest.mark.parametrize(
    ("pre", "post", "synapses"),
    [(E, E, 60 * 59), (E, I, 60 * 60), (E[2:5], E[2:5], 6), (E[0:3], E[3:6], 9), (E[0:4], E[2:], 4 * 58 - 2)],
    ids=str,
)
def test_autapses_follow_the_populations(pre, post, synapses):
    projection = Projection(pre, post, All2All(include_self=False))
    result = built(projection)
    assert result.n_connections == synapses
    if projection.pre is projection.post:
        assert all(projection.pre_range[i] != projection.post_range[j] for i, j in pairs(result))


def test_a_lattice_rule_on_a_slice_is_right_or_refused():
    assert pairs(built(Projection(E[5:6], E, ProbDist(1, include_self=False)))) == [(0, 4), (0, 6)]
    sheet = Population((6, 10), name="sheet")
    for pre, post in ((sheet[:30], sheet[:30]), (E[5:10], I)):
        with pytest.raises(ValueError, match="positions or a layout"):
            built(Projection(pre, post, GaussianProb(1.0) & All2All()))


def test_positions_of_different_kinds_stop_only_distance_rules():
    flat, deep = (Population(4, name=f"d{axes}", positions=np.zeros((4, axes)) * u.um) for axes in (2, 3))
    assert built(Projection(flat, deep, All2All())).n_connections == 16
    for rule in (DistanceDependent(StepProfile(1 * u.um, 1.0, 0.0)), ProbDist(1 * u.um)):
        with pytest.raises(ValueError, match=r"2 axes .* 3"):
            built(Projection(flat, deep, rule))


@pytest.mark.parametrize("seed", [None, 9])
def test_shared_synapses_have_independent_weights(seed):
    rule = FixedProb(0.5, include_self=False, weight=Normal(1, 0.1), delay=Normal(5, 0.1), seed=seed)
    ampa = Projection(E, E, rule, name="ampa")
    nmda = Projection(E, E, ampa, name="nmda", weight=Normal(1, 0.1))
    circuit = Circuit([E], [nmda, ampa], seed=2)
    network = circuit.build()
    assert pairs(network["ampa"]) == pairs(network["nmda"])
    np.testing.assert_array_equal(network["ampa"].delays, network["nmda"].delays)
    # Five standard errors: a false alarm once in a million.
    correlation = np.corrcoef(network["ampa"].weights, network["nmda"].weights)[0, 1]
    assert abs(correlation) < 5 / np.sqrt(network["ampa"].n_connections)
    assert Circuit.from_config(circuit.to_config()).build() == network
    assert pairs(nmda.build()) == pairs(ampa.build())
    with pytest.raises(ValueError, match="cannot share"):
        Projection(E, I, ampa)


def test_a_projection_gives_weights_to_a_rule_that_takes_none():
    result = built(Projection(E, I, Diagonal(), weight="2 nS"))
    assert result.weights == 2 * u.nS
    assert pairs(result) == [(i, i) for i in range(60)]


def test_circuit_sees_the_rules_within_a_connection_set(tmp_path):
    """A file's contents tell shards apart, and a lattice rule cannot place slices of a sheet, within a set as alone."""
    cells, path = braincfg.Population((2, 2), name="cells"), tmp_path / "edges.csv"

    def identity(edges):
        path.write_text(f"pre,post\n{edges}\n")
        rule = braincfg.conn.FromFile(path) & braincfg.csa.full
        return braincfg.Circuit([cells], [braincfg.Projection(cells, cells, rule)], seed=1).outline().identity

    assert identity("0,1") == identity("0,1") != identity("1,0")
    with pytest.raises(braincfg.BraincfgError, match="cannot tell where"):
        braincfg.Projection(cells[:2], cells[2:], braincfg.conn.ProbDist(1) & braincfg.csa.full).build()
