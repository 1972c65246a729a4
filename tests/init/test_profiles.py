"""Distance profiles, and the weights and delays that depend on distance."""

import json
import operator

import brainunit as u
import jax
import numpy as np
import pytest
from hydra.utils import instantiate

from braincfg import conn, init
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.init.spatial.base import curve_of
from tests.spatial_helpers import braintools

um = u.um
DISTANCES = np.arange(0.0, 301, 5) * um
PLACES = np.random.default_rng(0).uniform(0, 300, (40, 3)) * um
PROFILES = {
    "gaussian": lambda m: m.GaussianProfile(50 * um, 100 * um),
    "exponential": lambda m: m.ExponentialProfile(0.05 * u.mm),
    "power law": lambda m: m.PowerLawProfile(1.5, max_distance=200 * um),
    "rising power law": lambda m: m.PowerLawProfile(-1, 20 * um),
    "linear": lambda m: m.LinearProfile(120 * um),
    "step": lambda m: m.StepProfile(50 * um, 0.8, 0.1),
    "sigmoid": lambda m: m.SigmoidProfile(80 * um),
    "logistic": lambda m: m.LogisticProfile(100 / u.mm, 80 * um, 150 * um),
    "dog": lambda m: m.DoGProfile(20 * um, 60 * um, 2.0),
    "bimodal": lambda m: m.BimodalProfile(30 * um, 20 * um, center2=150 * um, amplitude2=0.4),
    "mexican hat": lambda m: m.MexicanHatProfile(40 * um, 2.0),
    "inverted hat": lambda m: m.MexicanHatProfile(40 * um, -2.0),
    "sum": lambda m: 0.3 * m.GaussianProfile(50 * um) + m.StepProfile(90 * um) / 4 - 0.1,
    "ratio": lambda m: 1 / (2 - m.LinearProfile(120 * um)) * m.ExponentialProfile(70 * um),
    "clip": lambda m: m.GaussianProfile(50 * um).clip(0.2, 0.8),
    "unit": lambda m: m.GaussianProfile(50 * um) * (2 * u.nS),
    "apply": lambda m: m.LinearProfile(120 * um).apply(np.cos),
    "pipe": lambda m: m.LinearProfile(120 * um) | np.square,
    "composed": lambda m: m.ComposedProfile(m.LinearProfile(120 * um), 0.5, operator.sub, "-"),
    "maximum": lambda m: m.ComposedProfile(m.LinearProfile(120 * um), 0.5, np.maximum, "max"),
}
every_profile = pytest.mark.parametrize("name", PROFILES)


class Ring(init.DistanceProfile):
    def __init__(self, radius):
        self.radius, self.calls = radius, 0

    def probability(self, distances):
        self.calls += 1
        return np.asarray(abs(distances - self.radius) < 20 * um)


class Halved(init.GaussianProfile):
    def weight_scaling(self, distances):
        return self.probability(distances) / 2


@every_profile
def test_values_are_those_of_braintools(name):
    ours, theirs = PROFILES[name](init), PROFILES[name](braintools().init)
    for method in ("probability", "weight_scaling", "__call__"):
        got, expected = (getattr(each, method)(DISTANCES) for each in (ours, theirs))
        assert u.get_unit(got) == u.get_unit(expected)
        np.testing.assert_allclose(u.get_mantissa(got), u.get_mantissa(expected), rtol=1e-5, atol=1e-7)


@every_profile
def test_bounds_enclose_the_values_in_any_unit(name):
    profile, rng = PROFILES[name](init), np.random.default_rng(1)
    near = rng.uniform(0, 0.3, 500)
    far = near + rng.exponential(0.03, 500)
    inside = np.linspace(near, far, 50)
    low, high = curve_of(profile, u.mm).enclose(near, far)
    values = u.get_mantissa(profile.probability(inside * 1000 * um))
    assert np.all((low - 1e-9 <= values) & (values <= high + 1e-9))


@pytest.mark.parametrize("name", sorted(PROFILES.keys() - {"apply", "pipe", "composed", "maximum"}))
def test_profile_round_trips_through_config(name):
    profile = PROFILES[name](init)
    assert instantiate(json.loads(json.dumps(profile.to_config()))) == profile


def test_profiles_by_hand():
    assert init.GaussianProfile("50 um", "0.1 mm")(np.array([0, 50, 100, 101]) * um) == pytest.approx(
        [1, np.exp(-0.5), np.exp(-2), 0]
    )
    assert init.PowerLawProfile(2)([0.5, 4]) == pytest.approx([1, 1 / 16])
    assert init.BimodalProfile(1, 2)(0.0) == 2
    assert init.SigmoidProfile("0.1 mm", 10)(200 * um) == pytest.approx(1 / (1 + np.e))
    assert init.FunctionProfile(lambda d: 1 - d, "0.5 mm")(np.array([250, 600]) * um) == pytest.approx([0.75, 0])


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda: init.GaussianProfile(-1 * um), InvalidValueError, "sigma must be positive"),
        (lambda: init.GaussianProfile("5 ms"), UnitError, "must be a length"),
        (lambda: init.GaussianProfile(50 * um, 200), UnitError, "all lengths or to none"),
        (lambda: init.SigmoidProfile(50 * um, 1 / u.ms), UnitError, "slope"),
        (lambda: init.LinearProfile(1) / 0, InvalidValueError, "zero"),
        (lambda: init.LinearProfile(1).clip(0.8, 0.2), InvalidValueError, "exceeds"),
        (lambda: init.LinearProfile(1) | init.LinearProfile(2), InvalidTypeError, "combine two profiles"),
        (lambda: init.FunctionProfile(lambda d: d[:1], 5)([1, 2]), InvalidValueError, "shape"),
        (
            lambda: conn.DistanceDependent(init.FunctionProfile(np.tanh, "1 mm", decreasing=True))(40, None, PLACES),
            InvalidValueError,
            "rises",
        ),
        (lambda: conn.All2All(weight=init.LinearProfile("1 mm"))(40, None, PLACES), TypeError, "DistanceModulated"),
        (lambda: conn.All2All(delay=init.ConductionDelay("1 m/s"))(4), InvalidValueError, "positions"),
        (lambda: conn.All2All(delay=init.ConductionDelay("1 m/s"))(2, None, [0, 1]), UnitError, "no unit"),
        (lambda: init.ConductionDelay("0 m/s"), InvalidValueError, "positive"),
        (lambda: init.ConductionDelay("1 mm"), UnitError, "speed"),
        (lambda: init.ConductionDelay("1 m/s", "-1 ms"), InvalidValueError, "offset"),
    ],
)
def test_bad_input_is_refused(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()


@pytest.mark.parametrize(
    "profile", [PROFILES["sum"](init), PROFILES["apply"](init), 2 * Ring(100 * um), Halved(80 * um)], ids=repr
)
def test_weights_are_modulated_by_distance(profile):
    base = init.Normal(1 * u.nS, 0.1 * u.nS)
    plain = conn.FixedProb(0.3, weight=base, seed=1)(40, None, PLACES)
    rule = conn.FixedProb(0.3, weight=base * profile, seed=1)
    result = rule(40, None, PLACES)
    expected = plain.weights.to_decimal(u.nS) * profile(result.get_distances())
    np.testing.assert_allclose(result.weights.to_decimal(u.nS), expected, rtol=1e-5, atol=1e-6)
    window = rule(40, None, PLACES, rows=range(10, 20))
    assert np.array_equal(window.weights.mantissa, result.weights.mantissa[result.indptr[10] : result.indptr[20]])


def test_subclass_serves_as_a_probability():
    result = conn.DistanceDependent(Ring(100 * um))(40, None, PLACES)
    every = conn.All2All()(40, None, PLACES).get_distances()
    assert result.n_connections == np.sum(Ring(100 * um)(every)) > 0
    assert Halved(80 * um).probability(0 * um) == 1


def test_modulation_alone():
    modulated, line = init.DistanceModulated(init.Constant(2 * u.nS), init.LinearProfile(100 * um)), [0, 50] * um
    assert modulated(2, distances=line).to_decimal(u.nS).tolist() == [2, 1]
    assert modulated((2, 2), pre_positions=line, post_positions=line).to_decimal(u.nS).tolist() == [[2, 1], [1, 2]]


def test_gradient_reaches_a_width():
    def total(sigma):
        return init.DistanceModulated(1.0, init.GaussianProfile(sigma))(1, distances=np.array([2.0])).sum()

    assert jax.grad(total)(2.0) == pytest.approx(np.exp(-0.5) / 2)


def test_conduction_delay_takes_the_short_way():
    rule = conn.All2All(delay=init.ConductionDelay(0.5 * u.meter / u.second, "500 us"))
    delays = rule(2, None, [0.1, 0.9] * u.mm, period="1 mm").delays
    assert delays.to_decimal(u.ms) == pytest.approx([0.5, 0.9, 0.9, 0.5])
    on_lattice = conn.ProbDist(2, delay=init.ConductionDelay(2 / u.ms))(1, 3).delays
    assert on_lattice.to_decimal(u.ms) == pytest.approx([0, 0.5, 1])
