"""Angles as positions: they convert to one another, and never to plain numbers."""

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import Circuit, Population, Projection, UnitError, conn, csa, init, io
from braincfg.circuit.layouts import Box, FromTable
from braincfg.core.units import as_values
from tests.helpers import assert_same

POINTS = np.random.default_rng(0).uniform(0, 90, (50, 2))
RULES = {
    "profile": lambda length: conn.DistanceDependent(init.GaussianProfile(length), seed=1),
    "step": lambda length: conn.DistanceDependent(init.StepProfile(length), seed=1),
    "sigmoid": lambda length: conn.DistanceDependent(init.SigmoidProfile(length, 0.5), seed=1),
    "function": lambda length: conn.DistanceDependent(init.FunctionProfile(lambda d: 1 / (1 + d), length), seed=1),
    "degree": lambda length: conn.FixedPostNumByDistance(3, init.ExponentialProfile(length), seed=1),
    "lattice": lambda length: conn.ProbDist(length, seed=1),
    "weight": lambda length: conn.All2All(weight=init.DistanceModulated(1.0, init.LinearProfile(length))),
    "csa": lambda length: csa.disc(length) * csa.euclidMetric2d(),
}


def built(rule, positions, **options):
    return rule(50, 50, positions, positions, **options)


@pytest.mark.parametrize("name", RULES)
def test_degrees_on_both_sides_are_the_plain_network_and_on_one_side_are_refused(name):
    rule = RULES[name]
    assert_same(built(rule(20 * u.degree), POINTS * u.degree), built(rule(20), POINTS))
    for length, positions in [(20, POINTS * u.degree), (20 * u.degree, POINTS), (20 * u.um, POINTS * u.degree)]:
        with pytest.raises(UnitError):
            built(rule(length), positions)


@pytest.mark.parametrize(
    ("sigma", "positions"),
    [
        ("20 deg", np.radians(POINTS) * u.radian),
        (np.radians(20) * u.radian, POINTS * u.degree),
        (np.radians(20), np.radians(POINTS) * u.radian),
        (np.radians(20) * u.radian, np.radians(POINTS)),
    ],
)
def test_a_radian_fits_both_a_degree_and_a_plain_number(sigma, positions):
    assert_same(built(RULES["profile"](sigma), positions), built(RULES["profile"](20), POINTS))


@pytest.mark.parametrize(
    "mixed",
    [
        lambda: built(RULES["profile"](20), POINTS, period="90 deg"),
        lambda: built(RULES["profile"]("20 deg"), POINTS * u.degree, period=90),
        lambda: conn.All2All()(50, 50, POINTS, POINTS * u.degree),
        lambda: built(conn.GaussianKernel("20 deg"), POINTS),
        lambda: built(conn.GaussianKernel(20), POINTS * u.degree),
        lambda: built(conn.GaborKernel("20 deg", 0.1, 0), POINTS * u.degree),
        lambda: built(conn.RadialPatches(20), POINTS * u.degree),
        lambda: built(RULES["profile"](20), (2 * init.Uniform("0 deg", "45 deg"))((50, 2), seed=1)),
        lambda: built(conn.GaborKernel(20, "0.1 / deg", 0), POINTS),
        lambda: built(conn.All2All(delay=init.ConductionDelay(2)), POINTS * u.degree),
        lambda: built(conn.All2All(delay=init.ConductionDelay("2 deg / ms")), POINTS),
        lambda: conn.GaussianProb("20 deg")(10),
        lambda: conn.GaussianProb(20, encoding_values=["0 deg", "180 deg"])(10),
        lambda: init.GaussianProfile("20 deg", max_distance=60),
        lambda: Box(["90 deg", 90]),
        lambda: (csa.disc(20) * csa.euclidMetric2d(csa.random2d(9, "90 deg", "90 deg")))(9),
        lambda: (csa.disc(20) * csa.euclidMetric2d(POINTS * u.degree))(50),
    ],
)
def test_an_angle_beside_a_plain_number_is_refused(mixed):
    with pytest.raises(UnitError):
        mixed()


def test_a_field_and_a_velocity_in_degrees():
    plain = conn.GaborKernel(20, 0.05, np.pi / 4, delay=init.ConductionDelay("2 / ms"))
    angular = conn.GaborKernel("20 deg", "0.05 / deg", "45 deg", delay=init.ConductionDelay("2 deg / ms"))
    assert_same(built(angular, POINTS * u.degree), built(plain, POINTS))
    with pytest.warns(UserWarning, match="read as radians"):
        built(conn.All2All(delay=init.ConductionDelay("2 / ms")), POINTS * u.degree)


@pytest.mark.parametrize("unit", [u.degree, u.radian])
def test_angles_survive_the_config_and_the_disk(unit, tmp_path):
    listed = Population(50, name="A", positions=POINTS * unit)
    placed = Population(50, name="B", layout=Box([90 * unit] * 2, periodic=True))
    rule = RULES["profile"]("900 deg")
    Circuit([listed, placed], [Projection(listed, placed, rule), Projection(placed, placed, rule)]).save(tmp_path)
    assert str(braincfg.load(tmp_path).populations["A"].positions.unit) == str(unit)
    assert braincfg.verify(tmp_path)


def test_exported_degrees_read_back(tmp_path):
    io.export(Circuit([Population(50, name="A", positions=POINTS * u.degree)]).build(), tmp_path / "out", format="csv")
    layout = FromTable(tmp_path / "out" / "populations" / "A.csv")
    np.testing.assert_allclose(layout.positions(50).to_decimal(u.degree), POINTS)


@pytest.mark.parametrize("formula", ["2 * a", "a * 2", "a + a", "a / 0.5", "-(-2 * a)", "max(a, '20 deg')"])
def test_a_formula_keeps_an_angle(formula):
    layout = {"_target_": "braincfg.circuit.layouts.Box", "extent": [f"= {formula}"]}
    circuit = Circuit.from_config({"a": "10 deg", "populations": {"E": {"size": 1, "layout": layout}}})
    assert circuit.to_config()["populations"]["E"]["layout"]["extent"] == ["20 deg"]


@pytest.mark.parametrize("ratio", ["500 mV/V", u.Quantity(500, unit=u.mV / u.volt), {"values": 500, "unit": "mV/V"}])
def test_a_ratio_of_units_is_a_plain_number(ratio):
    assert as_values("x", ratio) == (0.5, u.UNITLESS)
