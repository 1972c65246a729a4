"""Weights and delays that depend on distance."""

import brainunit as u
import jax
import numpy as np
import pytest

from braincfg import conn, init
from braincfg.core.errors import InvalidValueError, UnitError
from tests.init.spatial.test_profiles import PLACES, PROFILES, Halved, Ring, um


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


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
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
