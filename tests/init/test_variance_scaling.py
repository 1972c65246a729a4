"""Weights whose variance follows the fan-in or the fan-out."""

import brainunit as u
import numpy as np
import pytest
import scipy.stats
from hydra.utils import instantiate

from braincfg import BraincfgError, conn, init
from tests.helpers import fits_continuous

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


def test_config_round_trip():
    initialiser = init.KaimingNormal(unit=u.nS)
    assert instantiate(initialiser.to_config()) == initialiser


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: init.KaimingNormal(nonlinearity="tanh"), "nonlinearity must be one of"),
        (lambda: init.LecunNormal(in_axis=1)((2, 2)), "two different axes"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(BraincfgError, match=message):
        attempt()
