"""Distance profiles."""

import json
import operator

import brainunit as u
import numpy as np
import pytest
from hydra.utils import instantiate

from braincfg import conn, init
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.init.spatial.foreign import curve_of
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


def test_subclass_serves_as_a_probability():
    result = conn.DistanceDependent(Ring(100 * um))(40, None, PLACES)
    every = conn.All2All()(40, None, PLACES).get_distances()
    assert result.n_connections == np.sum(Ring(100 * um)(every)) > 0
    assert Halved(80 * um).probability(0 * um) == 1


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
    ],
)
def test_bad_input_is_refused(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()
