"""Composites, variance scaling, dense matrices, values on a grid, and `param`."""

import brainunit as u
import jax
import numpy as np
import pytest
import scipy.stats
from hydra.utils import instantiate

from braincfg import BraincfgError, conn, init
from tests.helpers import fits_continuous, fits_counts

CUT = scipy.stats.truncnorm(-2, 2)


def of_variance(distribution, variance):
    std = np.sqrt(variance)
    return {
        "normal": scipy.stats.norm(0, std),
        "uniform": scipy.stats.uniform(-std * 3**0.5, 2 * std * 3**0.5),
        "cut": scipy.stats.truncnorm(-2, 2, 0, std / CUT.std()),
    }[distribution]


@pytest.mark.parametrize(
    ("initialiser", "shape", "distribution", "variance"),
    [
        (init.KaimingNormal(), (50, 400), "normal", 2 / 50),
        (init.KaimingUniform(None, "fan_out", "leaky_relu", 0.5), (50, 400), "uniform", 1.6 / 400),
        (init.KaimingNormal(3.0, in_axis=1, out_axis=0), (100, 20, 3, 3), "normal", 3 / 180),
        (init.XavierNormal(), (50, 400), "normal", 1 / 225),
        (init.XavierUniform(2.0), (3, 3, 20, 100), "uniform", 2 / 540),
        (init.LecunNormal(), (20_000,), "normal", 1 / 20_000),
        (init.LecunUniform(), (50, 400), "uniform", 1 / 50),
        (init.VarianceScaling(distribution="truncated_normal"), (50, 400), "cut", 1 / 50),
    ],
    ids=lambda each: type(each).__name__,
)
def test_variance_scaling_by_shape(initialiser, shape, distribution, variance):
    values = initialiser(shape, seed=1)
    assert values.shape == shape
    assert fits_continuous(values.ravel(), of_variance(distribution, variance))
    assert not fits_continuous(values.ravel(), of_variance(distribution, 1.5 * variance))


class Lawless(conn.PointConnectivity):
    def choose(self, frame):
        return conn.FixedPreNum(40, seed=0)(frame.pre_size, frame.post_size).require("coo")


@pytest.mark.parametrize("make", [lambda **values: conn.FixedPreNum(40, **values), Lawless])
@pytest.mark.parametrize(("mode", "fan"), [("fan_in", 40), ("fan_out", 10)])
def test_variance_scaling_takes_the_sparse_fan(make, mode, fan):
    rule = make(weight=init.KaimingNormal(mode=mode, unit=u.nS), seed=1)
    result = rule(2000, 500)
    assert fits_continuous(result.weights / u.nS, of_variance("normal", 2 / fan))
    assert np.array_equal(rule(2000, 500, rows=range(9)).weights / u.nS, result.weights[: result.indptr[9]] / u.nS)


def test_orthogonal_matrices():
    tall = init.Orthogonal(2 * u.nS)((2, 3, 4), seed=1).reshape((6, 4)) / u.nS
    np.testing.assert_allclose(tall.T @ tall, 4 * np.eye(4), atol=1e-5)
    kernel = np.array(init.DeltaOrthogonal()((3, 4, 4, 6), seed=1))
    np.testing.assert_allclose(kernel[1, 2] @ kernel[1, 2].T, np.eye(4), atol=1e-5)
    kernel[1, 2] = 0
    assert not kernel.any()
    assert init.DeltaOrthogonal()((0, 4, 6)).shape == (0, 4, 6)


def test_orthogonal_matrices_are_uniform():
    """An entry of a uniform 3 x 3 one is uniform on [-1, 1]; QR without fixing the signs gives one sign only."""
    corners = jax.jit(jax.vmap(lambda seed: init.Orthogonal()((3, 3), seed=seed)[0, 0]))(np.arange(2000))
    assert fits_continuous(corners, scipy.stats.uniform(-1, 2))


def test_identity_and_zero():
    assert np.array_equal(init.Identity(3, u.mV)((2, 2, 3)) / u.mV, [3 * np.eye(2, 3)] * 2)
    assert np.array_equal(init.Identity("2 nS")(3) / u.nS, [2, 2, 2])
    assert conn.One2One(weight=init.ZeroInit(u.nS))(3).weights == 0 * u.nS


def test_discrete_uniform_includes_both_ends():
    steps = conn.All2All(delay=init.DiscreteUniform("0.1 ms", "0.7 ms", "100 us"), seed=1)(100).delay_steps("0.1 ms")
    assert (steps.min(), steps.max()) == (1, 7)
    assert fits_counts(np.bincount(steps)[1:], np.full(7, 10_000 / 7))
    assert set(init.DiscreteUniform(-1, 4.5, 2)(200, seed=1).tolist()) == {-1, 1, 3}
    assert init.DiscreteUniform(np.float32(0.1), np.float32(0.7), np.float32(0.1)).n_points == 7
    assert init.DiscreteUniform(2, 2).n_points == 1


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


def test_conditional_tests_the_source():
    by_kind = init.Conditional(lambda index: index < 2, "1 nS", "-500 pS")
    assert np.array_equal(conn.All2All(weight=by_kind)(3, 2).weights / u.nS, [1, 1, 1, 1, -0.5, -0.5])
    assert np.array_equal(by_kind(3, neuron_indices=np.array([5, 0, 5])) / u.nS, [-0.5, 1, -0.5])
    assert np.array_equal(by_kind((2, 2)) / u.nS, [[1, 1], [-0.5, -0.5]])


@pytest.mark.parametrize(
    "initialiser",
    [
        init.ZeroInit(u.nS),
        init.Scaled(init.Normal(0, 1), "2 nS"),
        init.Symmetric(init.Normal(0, 1)),
        init.DiscreteUniform("1 ms", "2 ms", "0.5 ms"),
        init.KaimingNormal(unit=u.nS),
        init.Identity(2.0),
        init.Orthogonal(unit=u.mV),
    ],
    ids=repr,
)
def test_config_round_trip(initialiser):
    assert instantiate(initialiser.to_config()) == initialiser


def test_param():
    assert init.param(None, 3) is None
    assert init.param(2 * u.mV, 3, batch_size=2) == 2 * u.mV
    assert init.param(2.0, 3, allow_scalar=False).tolist() == [2, 2, 2]
    assert init.param(np.ones(3), (2, 3), batch_size=4).shape == (4, 1, 3)
    assert init.param(lambda shape: np.ones(shape), 3, 2, rng=None).shape == (2, 3)
    drawn = [init.param(init.Normal(0, 1), 3, rng=np.random.RandomState(seed)).tolist() for seed in (0, 0, 1)]
    assert drawn[0] == drawn[1] != drawn[2]


def test_param_updates_a_state():
    brainstate = pytest.importorskip("brainstate")
    state, parameter = brainstate.ParamState(np.ones(3) * u.mV), brainstate.nn.Param(np.ones(3))
    assert init.param(state, 3, batch_size=2) is state
    assert init.param(parameter, 3, batch_size=2) is parameter
    assert state.value.shape == parameter.value().shape == (2, 3)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: init.DiscreteUniform("1 ms", "2 ms"), "need a step"),
        (lambda: init.DiscreteUniform(0, 1, 0), "step must be positive"),
        (lambda: init.DiscreteUniform(2, 1), "low must not exceed high"),
        (lambda: init.DiscreteUniform(0, 1, 1e-9), "Use Uniform"),
        (lambda: init.Normal(0, 1) | init.Normal(0, 1), "Only functions"),
        (lambda: init.Normal(0, 1).apply(lambda x: x[1:])(3), r"asked for shape \(3,\)"),
        (lambda: (init.Constant(1) * [1, 2])(3), r"shapes \(3,\) and \(2,\) in Constant.* do not broadcast"),
        (lambda: init.Conditional(bool, "1 nS", "1 mV"), "must be in nS"),
        (lambda: init.Symmetric(init.Normal(0, 1))(3), "only as a rule's"),
        (lambda: conn.All2All(weight=init.Symmetric(init.Normal(0, 1)))(3, self_offset=1), "partly overlap"),
        (lambda: init.Normal(0, 1) | init.GaussianProfile(1), "a function of distance, not of the values"),
        (lambda: init.Orthogonal()(3), "at least 2 axes"),
        (lambda: conn.All2All(weight=init.Orthogonal())(3), "pass the rule that matrix"),
        (lambda: init.KaimingNormal(nonlinearity="tanh"), "nonlinearity must be one of"),
        (lambda: init.LecunNormal(in_axis=1)((2, 2)), "two different axes"),
        (lambda: init.param(None, 3, allow_none=False), "is None"),
        (lambda: init.param(np.ones(2), 3), "does not broadcast"),
        (lambda: init.param(np.ones((1, 3)), 3, 2), "batch_size=2"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(BraincfgError, match=message):
        attempt()
