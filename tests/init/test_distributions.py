"""The laws of the distributions, and how they read their parameters."""

import brainunit as u
import jax
import numpy as np
import pytest
from hydra.utils import instantiate
from scipy import stats

from braincfg import BraincfgError, Circuit, conn, verify
from braincfg.conn import Population, Projection
from braincfg.init import (
    Beta,
    Constant,
    DiscreteUniform,
    Exponential,
    Gamma,
    LogNormal,
    Mixture,
    Normal,
    TruncatedNormal,
    Uniform,
    Weibull,
    ZeroInit,
)
from tests.helpers import fits_continuous, fits_counts

DRAWS = 40_000
LOG_VARIANCE = np.log(1 + (3 / 2) ** 2)
LAWS = [
    (Uniform(-1, 3), stats.uniform(-1, 4)),
    (Normal(1 * u.nS, "100 pS"), stats.norm(1, 0.1)),
    (TruncatedNormal("1.5 ms", "0.75 ms", low="50 us"), stats.truncnorm(-1.45 / 0.75, np.inf, 1.5, 0.75)),
    (TruncatedNormal(-4, 2, high=0), stats.truncnorm(-np.inf, 2, -4, 2)),
    (TruncatedNormal(0, 1, 5.5, 5.8), stats.truncnorm(5.5, 5.8)),
    (TruncatedNormal(0, 1, 6.01, 6.3), stats.truncnorm(6.01, 6.3)),
    (TruncatedNormal(-50, 1, low=0), stats.truncnorm(50, np.inf, -50)),
    (TruncatedNormal(0, 1, -np.inf, -30), stats.truncnorm(-np.inf, -30)),
    (TruncatedNormal(0, 1e7, 0, 1), stats.uniform(0, 1)),
    (LogNormal("2 nS", "3 nS"), stats.lognorm(LOG_VARIANCE**0.5, scale=2 * np.exp(-LOG_VARIANCE / 2))),
    (Exponential("2 ms"), stats.expon(scale=2)),
    (Gamma(0.4, "2 ms"), stats.gamma(0.4, scale=2)),
    (Gamma(7, 2), stats.gamma(7, scale=2)),
    (Weibull(1.5, 2, unit="mV"), stats.weibull_min(1.5, scale=2)),
    (Beta(0.7, 3, "0 mV", "0.002 V"), stats.beta(0.7, 3, 0, 2)),
    (Normal(0, 3) + Normal(1, 4), stats.norm(1, 5)),
    (Normal(0, 1) - (Normal(0, 1) + Normal(0, 1)) + Normal(0, 1), stats.norm(0, 2)),
    (Normal(0, 1) / Normal(0, 1), stats.cauchy()),
    (Uniform("0 ms", "1 ms") + "500 us", stats.uniform(0.5, 1)),
    (Mixture([Uniform("0 ms", "1 ms"), Uniform("1000 us", "4000 us")], [1, 3]), stats.uniform(0, 4)),
]


@pytest.mark.parametrize(("initialiser", "law"), LAWS, ids=[repr(row[0]) for row in LAWS])
def test_law(initialiser, law):
    values = np.asarray(u.get_mantissa(initialiser(DRAWS, seed=1)))
    low, high = np.float32(law.support())
    assert low <= values.min() <= values.max() <= high
    assert fits_continuous(values, law)
    again = instantiate(initialiser.to_config())
    assert np.array_equal(u.get_mantissa(again(5, seed=1)), values[:5])


def test_law_check_rejects_near_misses():
    assert not fits_continuous(Normal(0, 1).clip(-2)(DRAWS, seed=1), stats.truncnorm(-2, np.inf))
    assert not fits_continuous(Normal(0.06, 1)(DRAWS, seed=1), stats.norm())


def test_float64_under_x64():
    with jax.enable_x64(True):
        wide = Normal(0, 1)(DRAWS, seed=1)
    assert wide.dtype == np.float64
    np.testing.assert_allclose(Normal(0, 1)(DRAWS, seed=1), np.asarray(wide), atol=2e-6, rtol=2e-6)


def test_shape_unit_and_seed():
    rule = Normal(1 * u.nS, 0.1 * u.nS)
    values = rule((3, 4), seed=2)
    assert (values.shape, values.unit, values.dtype) == ((3, 4), u.nS, np.float32)
    assert np.array_equal(values.mantissa, rule((3, 4), seed=2).mantissa)
    assert not np.array_equal(rule(4).mantissa, rule(4).mantissa)
    assert rule((), seed=2).shape == ()
    assert rule(0).shape == (0,)


@pytest.mark.parametrize(
    "initialiser", [Normal(2, 0), LogNormal(2, 0), TruncatedNormal(2, 0, low=2), Uniform(2, 2), Constant(2)], ids=repr
)
def test_no_spread(initialiser):
    assert initialiser(4).tolist() == [2] * 4


@pytest.mark.parametrize(
    ("make", "parameters"),
    [
        (lambda x: Normal(x, 2), [1.0, 5.0]),
        (lambda x: TruncatedNormal(0, 1, low=x), [0.0, 30.0]),
        (lambda x: Gamma(x, 1), [0.5, 3.0]),
        (Constant, [1.0, 2.0]),
    ],
)
def test_array_parameters_broadcast(make, parameters):
    values = np.asarray(make(np.array(parameters))((50, 2), seed=1))
    for column, parameter in enumerate(parameters):
        np.testing.assert_allclose(values[:, column], make(parameter)((50, 2), seed=1)[:, column], rtol=1e-4)


@pytest.mark.slow
def test_seed_and_parameters_may_be_traced():
    def mean(low, seed):
        return TruncatedNormal(0.0, 1.0, low=low)(DRAWS, seed=seed).mean()

    for low in (0.5, 8.0):
        value, slope = jax.jit(jax.value_and_grad(mean))(low, 5)
        assert value == pytest.approx(float(mean(low, 5)), rel=1e-5)
        assert slope == pytest.approx(float(mean(low + 0.01, 5) - mean(low - 0.01, 5)) / 0.02, rel=1e-2)


def test_discrete_uniform_includes_both_ends():
    steps = conn.All2All(delay=DiscreteUniform("0.1 ms", "0.7 ms", "100 us"), seed=1)(100).delay_steps("0.1 ms")
    assert (steps.min(), steps.max()) == (1, 7)
    assert fits_counts(np.bincount(steps)[1:], np.full(7, 10_000 / 7))
    assert set(DiscreteUniform(-1, 4.5, 2)(200, seed=1).tolist()) == {-1, 1, 3}
    assert DiscreteUniform(np.float32(0.1), np.float32(0.7), np.float32(0.1)).n_points == 7
    assert DiscreteUniform(2, 2).n_points == 1


def test_zero():
    assert conn.One2One(weight=ZeroInit(u.nS))(3).weights == 0 * u.nS


@pytest.mark.parametrize(
    "initialiser",
    [
        ZeroInit(u.nS),
        DiscreteUniform("1 ms", "2 ms", "0.5 ms"),
    ],
    ids=repr,
)
def test_config_round_trip(initialiser):
    assert instantiate(initialiser.to_config()) == initialiser


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Normal(1 * u.nS, 1 * u.ms), "Normal: std must be in nS.*but is in ms"),
        (lambda: Normal(1 * u.nS, 0.1), "std must be in nS.*plain number"),
        (lambda: Normal(0, -1), "std must not be negative"),
        (lambda: Normal(float("nan"), 1), "mean must be finite"),
        (lambda: Normal([0, 1], 1)(3), "do not broadcast"),
        (lambda: Normal(0, [1, -1]), "std must not be negative"),
        (lambda: Uniform([0, 2], [1, 1]), "low must not exceed high"),
        (lambda: Normal(None, 1), "mean must be a number"),
        (lambda: Normal(0, sd=1), "no argument 'sd'. Did you mean 'std'"),
        (lambda: Normal(0), "missing a required argument: 'std'"),
        (lambda: Uniform("1 ms", "10 us"), "low must not exceed high"),
        (lambda: LogNormal(-1, 1), "mean must be positive"),
        (lambda: Gamma(0, 1), "shape must be positive"),
        (lambda: Gamma("1 ms", 1), "shape must be a plain number"),
        (lambda: DiscreteUniform("1 ms", "2 ms"), "need a step"),
        (lambda: DiscreteUniform(0, 1, 0), "step must be positive"),
        (lambda: DiscreteUniform(2, 1), "low must not exceed high"),
        (lambda: DiscreteUniform(0, 1, 1e-9), "Use Uniform"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises(BraincfgError, match=message):
        make()


def test_truncated_normal_without_spread_gives_the_nearer_bound():
    assert TruncatedNormal(-3.0, 0.0, low=0.0, high=2.0)(2).tolist() == [0, 0]
    assert TruncatedNormal([-3.0, 1.0, 5.0], 0.0, low=0.0, high=2.0)(3).tolist() == [0, 1, 2]
    rule = conn.One2One(weight=TruncatedNormal("5 nS", "0 nS", high="2 nS"))
    assert rule(2).weights.mantissa.tolist() == [2, 2]
    cells = Population(50, name="E")
    assert verify(Circuit([cells], [Projection(cells, cells, rule)], seed=1).build())
