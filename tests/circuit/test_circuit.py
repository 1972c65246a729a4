"""Populations, projections and circuits in Python."""

from types import SimpleNamespace

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import Circuit, Population, Projection
from braincfg.circuit.layouts import Box
from braincfg.conn import (
    All2All,
    DistanceDependent,
    FixedPreNum,
    FixedProb,
    FixedTotalNum,
    GaussianProb,
    PointConnectivity,
    ProbDist,
    Regular,
)
from braincfg.init import Normal, StepProfile

E, I = Population(60, name="E"), Population(60, name="I")  # noqa: E741


class Diagonal(PointConnectivity):
    """A user's rule that is drawn whole, states no law and takes no weight."""

    def __init__(self):
        super().__init__()

    def choose(self, frame):
        return np.arange(frame.n_pre), np.arange(frame.n_pre)


def pairs(result):
    return list(zip(result.pre_indices.tolist(), result.post_indices.tolist(), strict=True))


def built(projection):
    populations = {each.name: each for each in (projection.pre, projection.post)}
    return Circuit(populations, [projection], seed=1).build()[projection.name]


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


def test_slices():
    assert E[-10:].neurons == range(50, 60)
    assert Projection(E[2:5], I, All2All()).name == "E[2:5]->I"
    for wrong in (slice(0, 61), slice(5, 2), slice(0, 10, 2), slice(-61, None), slice(0.5, 3), 3):
        with pytest.raises(braincfg.BraincfgError):
            E[wrong]


def test_a_slice_has_its_own_positions():
    line = Population(10, name="line", positions=np.arange(10.0) * u.um)
    near = DistanceDependent(StepProfile(1.5 * u.um, 1.0, 0.0))
    assert pairs(built(Projection(line[5:7], line, near))) == [(0, 4), (0, 6), (1, 5), (1, 7)]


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


def test_layouts_are_seeded_by_name_and_share_a_box_or_are_refused():
    a, b, wide = (
        Population(20, name=name, layout=Box([side, side], periodic=True))
        for name, side in (("a", "1 mm"), ("b", "1000 um"), ("wide", "2 mm"))
    )
    near = DistanceDependent(StepProfile(0.71 * u.mm, 1.0, 0.0))  # half the diagonal: all pairs, if the box wraps
    circuit = Circuit([a, b], [Projection(a[5:], b, near)], seed=1)
    result = circuit.build()["a[5:20]->b"]
    assert result.n_connections == 15 * 20
    assert u.math.allclose(result.pre_positions, Circuit([wide, a], seed=1).positions("a")[5:])
    assert not u.math.allclose(circuit.positions("a"), circuit.positions("b"))
    assert not u.math.allclose(circuit.positions("a"), Circuit([a], seed=2).positions("a"))
    assert built(Projection(a, wide, All2All())).n_connections == 400
    with pytest.raises(ValueError, match="wrap at"):
        built(Projection(a, wide, near))


def test_editing_one_projection_leaves_the_others():
    def projection(name, prob):
        return Projection(E, I, FixedProb(prob, weight=Normal(1, 0.1)), name=name)

    before = Circuit([E, I], [projection("a", 0.2), projection("b", 0.2)], seed=3).build()
    after = Circuit([I, E], [projection("c", 0.1), projection("b", 0.2), projection("a", 0.3)], seed=3).build()
    assert pairs(before["a"]) != pairs(before["b"]) == pairs(after["b"])
    np.testing.assert_array_equal(before["b"].weights, after["b"].weights)


def test_seeds():
    projections = [Projection(E, I, FixedProb(0.2), name="free"), Projection(E, I, FixedProb(0.2, seed=5), name="own")]
    first, second = (Circuit([E, I], projections).build() for _ in range(2))
    assert pairs(first["free"]) != pairs(second["free"])
    assert pairs(first["own"]) == pairs(second["own"]) == pairs(FixedProb(0.2, seed=5)(60, 60))
    assert Circuit([E, I], projections, seed=first.seed).build() == first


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


def test_braintools_forms_are_accepted():
    theirs = SimpleNamespace(size=(2, 3), name="P", positions=None)
    projection = SimpleNamespace(pre=theirs, post=theirs, connectivity=All2All(), name="P->P")
    assert Circuit({"P": theirs}, [projection]).build()["P->P"].shape == (6, 6)
    assert Projection(pre=E, post=I, connectivity=All2All()).build(recompute=True).n_connections == 3600


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Population(-1, name="E"), "whole number"),
        (lambda: Population(3, name=""), "name must be"),
        (lambda: Population(3, name="E", positions=np.zeros((2, 2))), "each of the 3 neurons"),
        (lambda: Projection(E, I, FixedProb), "Call it"),
        (lambda: Projection("E", I, All2All()), "pre must be a Population"),
        (lambda: Circuit([E, E]), "Two populations"),
        (lambda: Circuit([E], [Projection(E, I, All2All())]), "'I' that is not the circuit's"),
        (lambda: Circuit([Population(5, name="E")], [Projection(E, E, All2All())]), "not the circuit's"),
        (lambda: Circuit([E], [Projection(E, E, Regular(60))]), "Projection 'E->E'.* only 59"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(braincfg.BraincfgError, match=message):
        make()


def test_a_plan_of_a_trillion_synapses_builds_nothing(tmp_path):
    big = Population(10**8, name="big")
    circuit = Circuit([big], [Projection(big, big, FixedProb(1e-4, weight=Normal(1, 0.1)), name="all")])
    plan = circuit.plan()
    assert (plan.synapses, plan["all"].in_degree) == (10**12, 10**4)
    assert "8 TB" in repr(plan)
    with pytest.raises(MemoryError, match="8 TB"):
        circuit.build()
    with pytest.raises(OSError, match="8 TB"):
        circuit.save(tmp_path / "out")
    assert not list(tmp_path.iterdir())


def mixed():
    nobody = Population(0, name="nobody")
    projections = [
        Projection(E, I, FixedProb(0.3, weight=Normal(1, 0.1)), name="rows"),
        Projection(I, E[10:], FixedPreNum(7, delay=Normal(5, 0.1)), name="columns"),
        Projection(E, I, Diagonal(), name="whole"),
        Projection(E, E, FixedTotalNum(0), name="none"),
        Projection(nobody, E, All2All(), name="empty"),
    ]
    return Circuit([E, I, nobody], projections, seed=4)


@pytest.mark.parametrize("shards", [1, 2, 3, 7, 64, 130])
def test_shards_cover_every_row_once(shards):
    plan = mixed().plan()
    parts = [plan.shard(shard, shards) for shard in range(shards)]
    for name, estimate in plan.items():
        assert [row for part in parts for row in part.get(name, ())] == list(range(estimate.shape[0]))
    assert [sum(name in part for part in parts) for name in ("whole", "empty")] == [1, 1]


def test_shards_equal_the_whole_and_the_plan_knows_their_size(tmp_path):
    circuit = mixed()
    for shard in range(3):
        circuit.save(tmp_path / "parts", shards=3, shard=shard)
    assert braincfg.load(tmp_path / "parts") == circuit.build()
    assert circuit.save(tmp_path / "whole")["columns"].nbytes == circuit.plan()["columns"].disk


def test_notebook_tables_keep_names_as_text():
    odd = Population(3, name="<b>")
    circuit = Circuit([odd], [Projection(odd, odd, All2All())], name="<i>")
    for page in (circuit._repr_html_(), circuit.plan()._repr_html_()):
        assert "&lt;b&gt;" in page and "<td>9</td>" in page
        assert "<b>" not in page and "<i>" not in page
