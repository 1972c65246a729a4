"""Circuits in Python: seeds, layouts, braintools' forms and bad input."""

from types import SimpleNamespace

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import Circuit, Population, Projection
from braincfg.circuit.layouts import Box
from braincfg.conn import All2All, DistanceDependent, FixedProb, Regular
from braincfg.init import Normal, StepProfile
from tests.circuit.helpers import E, I, built, pairs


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


def test_notebook_tables_keep_names_as_text():
    odd = Population(3, name="<b>")
    circuit = Circuit([odd], [Projection(odd, odd, All2All())], name="<i>")
    for page in (circuit._repr_html_(), circuit.plan()._repr_html_()):
        assert "&lt;b&gt;" in page and "<td>9</td>" in page
        assert "<b>" not in page and "<i>" not in page
