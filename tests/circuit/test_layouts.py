"""Layouts, and the circuit that is built on one."""

import json

import brainunit as u
import numpy as np
import pytest
import scipy.stats
from hydra.utils import instantiate

import braincfg
from braincfg.circuit.layouts import Box, Coordinates, Cylinder, FromTable, Lattice
from braincfg.conn import DistanceDependent
from braincfg.core.errors import InvalidValueError, UnitError
from braincfg.init import StepProfile
from tests.helpers import fits_continuous, uncorrelated
from tests.spatial_helpers import counts_of, follows, matrix_of_distances


def test_lattice():
    points = Lattice(["1 mm", "300 um"], origin="1 mm").positions((2, 3)).to_decimal(u.um)
    assert points == pytest.approx(1000 + np.array([[x, y] for x in (0, 500) for y in (0, 100, 200)]))
    assert Lattice(spacing=[1, 2]).positions(5).tolist() == [[0, 0], [0, 2], [0, 4], [1, 0], [1, 2]]
    assert Lattice([1, 1, 1]).positions(1000).max(axis=0) == pytest.approx([0.9] * 3)
    assert Lattice([2, 3], periodic=[False, True]).period.tolist() == [np.inf, 3]


def test_jitter_is_uniform_about_each_site_and_follows_the_seed():
    plain, layout = Lattice(spacing="10 um"), Lattice(spacing="10 um", jitter=["2 um", "0.001 mm"])
    steps = (layout.positions((50, 50), 1) - plain.positions((50, 50))).to_decimal(u.um)
    assert np.all(np.abs(steps) <= [2, 1]) and uncorrelated(*steps.T)
    assert fits_continuous(steps[:, 0], scipy.stats.uniform(-2, 4))
    assert fits_continuous(steps[:, 1], scipy.stats.uniform(-1, 2))
    cells = braincfg.Population((4, 4), name="cells", layout=layout)
    first, again, other = (
        braincfg.Circuit([cells], [], seed=seed).build().populations["cells"].positions.mantissa for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and np.all(first != other)


def test_jitter_wraps_only_the_periodic_axes():
    x, y = Lattice([10, 10], origin=5, periodic=[True, False], jitter=0.4).positions((10, 10), 1).T
    assert x.min() >= 5 and 14.6 < x.max() < 15 and y.min() < 5


@pytest.mark.parametrize(
    ("jitter", "message"), [(2, "must be in um"), ("-1 um", "must not be negative"), (["1 um"] * 3, "each of 2 axes")]
)
def test_wrong_jitter(jitter, message):
    with pytest.raises(InvalidValueError, match=message):
        Lattice(spacing="10 um", jitter=jitter).positions((2, 2))


def test_box_is_uniform_and_grows_without_moving():
    box = Box([2, 4], origin=[-1, 10])
    points = box.positions(5000, 1)
    assert fits_continuous(points[:, 0], scipy.stats.uniform(-1, 2))
    assert fits_continuous(points[:, 1], scipy.stats.uniform(10, 4))
    assert uncorrelated(*points.T)
    assert uncorrelated(points[:, 0], box.positions(5000, 2)[:, 0])
    assert np.array_equal(box.positions(100, 1), points[:100])
    assert box.period is None


def test_cylinder_is_uniform():
    x, y, z = Cylinder("100 um", "1 mm").positions(5000, 1).to_decimal(u.um).T
    assert fits_continuous(x**2 + y**2, scipy.stats.uniform(0, 100**2))
    assert fits_continuous(np.arctan2(y, x), scipy.stats.uniform(-np.pi, 2 * np.pi))
    assert fits_continuous(z, scipy.stats.uniform(0, 1000))
    assert Cylinder(1).positions(3, 1).shape == (3, 2)


def test_positions_from_a_table(tmp_path):
    path = tmp_path / "cells.csv"
    path.write_text("name,x (um),y (um)\na,1,2\nb,3,4\n")
    layout = FromTable(path, labels=["b", "a"])
    assert layout.positions(2).to_decimal(u.um).tolist() == [[3, 4], [1, 2]]
    assert layout.labels.tolist() == ["b", "a"]
    assert instantiate(layout.to_config()) == layout


@pytest.mark.parametrize(
    "layout",
    [Lattice("1 mm", periodic=True), Box([1, 2] * u.mm), Cylinder(2, 3), Coordinates(np.eye(4) * u.um, period="2 um")],
    ids=lambda layout: type(layout).__name__,
)
def test_layout_round_trips_through_config(layout):
    again = instantiate(json.loads(json.dumps(layout.to_config())))
    assert again == layout
    assert np.all(again.positions(4, 1) == layout.positions(4, 1))


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda: Lattice(), InvalidValueError, "either extent or spacing"),
        (lambda: Lattice(spacing=1, periodic=True), InvalidValueError, "needs its extent"),
        (lambda: Lattice([1, 1]).positions((2, 2, 2)), InvalidValueError, "3 axes"),
        (lambda: Box([1, 0]), InvalidValueError, "positive"),
        (lambda: Box("1 ms"), UnitError, "length"),
        (lambda: Box([1, 1], periodic=[True]), InvalidValueError, "2 axes"),
        (lambda: Cylinder("1 mm", 5), UnitError, "height"),
        (lambda: Coordinates([[0, 1]]).positions(2), InvalidValueError, "1 positions"),
    ],
)
def test_bad_input_is_refused(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()


def test_slice_uses_its_own_positions():
    cells = braincfg.Population(10, name="P", layout=Lattice(spacing="10 um"))
    near = braincfg.Projection(cells[7:9], cells, DistanceDependent(StepProfile("10 um")), name="near")
    result = braincfg.Circuit([cells], [near], seed=1).build()["near"]
    assert result.post_indices.tolist() == [6, 8, 7, 9]


def test_sheet():
    circuit = braincfg.compose("sheet", overrides=["circuit.n_exc=1200", "circuit.n_inh=600", "seed=1"])
    result = circuit.build()["I_to_E"]
    distances = matrix_of_distances(*(circuit.positions(name).to_decimal(u.um) for name in "IE"), 1000)
    assert follows(counts_of(result), 0.5 * np.exp(-0.5 * (distances / 75) ** 2), distances)
    expected = 0.5 + distances[result.pre_indices, result.post_indices] / 300
    np.testing.assert_allclose(result.delays.to_decimal(u.ms), expected, rtol=1e-5)
