"""Operators, clipping and functions of the values."""

import brainunit as u
import numpy as np
import pytest

from braincfg import BraincfgError, conn, init

DRAWS = 40_000


def test_scaling_and_clipping_keep_the_draws():
    base = init.LogNormal("1 nS", "1 nS")
    values = np.asarray(base(DRAWS, seed=3).mantissa)
    assert np.array_equal((-base)(DRAWS, seed=3).mantissa, -values)
    assert np.array_equal((2 * base)(DRAWS, seed=3).mantissa, 2 * values)
    assert np.array_equal(base.clip("500 pS", 2 * u.nS)(DRAWS, seed=3).mantissa, values.clip(0.5, 2))
    assert (base * (2 * u.mV))(1).unit.dim == u.pA.dim
    np.testing.assert_allclose((base / "1 pS")(DRAWS, seed=3), values * 1000, rtol=1e-6)


def test_functions_see_all_values_and_keep_the_draws():
    base = init.Uniform(1 * u.nS, 2 * u.nS)
    rule = conn.FixedProb(0.3, weight=base, seed=1)
    plain = rule(30).weights / u.nS
    normalised = rule.replace(weight=base | (lambda x: x / x.sum()) | (lambda x: 5 * x * u.mV))
    np.testing.assert_allclose(normalised(30).weights / u.mV, 5 * plain / plain.sum(), rtol=1e-5)
    last = normalised(30, rows=range(29, 30))
    assert np.array_equal(last.weights / u.mV, normalised(30).weights[-last.n_connections :] / u.mV)
    assert np.array_equal(init.Compose(init.Constant(-2), np.abs, np.sqrt, np.square)((2, 2)).round(), [[2, 2]] * 2)


def test_methods_and_arrays_as_operands():
    two = init.Constant(2.0)
    assert np.array_equal(two.add(1).multiply(np.array([1, 2]) * u.nS)((2, 2)) / u.nS, [[3, 6]] * 2)
    assert conn.One2One(weight=init.Scaled(two, "3 nS"))(2).weights == 6 * u.nS
    assert conn.IJConn([1, 0], [0, 1], weight=two * [10, 20])(2).weights.tolist() == [40, 20]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: init.Normal(0, 1) | init.Normal(0, 1), "Only functions"),
        (lambda: init.Normal(0, 1).apply(lambda x: x[1:])(3), r"asked for shape \(3,\)"),
        (lambda: (init.Constant(1) * [1, 2])(3), r"shapes \(3,\) and \(2,\) in Constant.* do not broadcast"),
        (lambda: init.Normal(0, 1) | init.GaussianProfile(1), "a function of distance, not of the values"),
        (lambda: init.Normal("1 nS", 0) + 1, "must be in nS"),
        (lambda: init.Normal(0, 1).clip(2, 1), "exceeds"),
        (lambda: init.Normal(0, 1) / 0, "zero"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(BraincfgError, match=message):
        attempt()
