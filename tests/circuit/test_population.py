"""Populations and their slices."""

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import Population, Projection
from braincfg.conn import All2All, DistanceDependent
from braincfg.init import StepProfile
from tests.circuit.helpers import E, I, built, pairs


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


def test_subclass_may_have_an_attribute_called_neurons():
    class Cells(braincfg.Population):
        neurons = "LIF"

    assert braincfg.Circuit([Cells(3, name="cells")]).build().n_neurons == 3
