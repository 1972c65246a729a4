"""Weights and delays against their initialisers' laws."""

import brainunit as u
import numpy as np
import pytest

from braincfg import init
from braincfg.circuit.verify.values import Sample
from braincfg.core.units import Values, as_values
from braincfg.init.marginals import marginal
from tests.circuit.verify.helpers import WEIGHT
from tests.helpers import FALSE_ALARM

INITIALISERS = [
    init.Normal("1000 nS", "1 pS"),
    init.TruncatedNormal("1.5 ms", "0.75 ms", low="50 us"),
    init.TruncatedNormal(0, 1, low=8, high=9),
    -init.LogNormal("2 nS", "3 nS"),
    "1 nS" - init.Uniform("100 pS", "200 pS") / 4,
    init.Exponential(2) * u.Quantity(3, unit=u.ms) + "1 second",
    init.Gamma(0.02, 2),
    init.Weibull(1.5, 2),
    init.Beta(0.1, 0.2, -1, 3),
    init.Normal(1, 1).clip(0.1, 2) * -1,
    init.Mixture(["0.1 nS", init.Normal("500 pS", "50 pS")], [1, 3]),
]


@pytest.mark.slow
@pytest.mark.parametrize("initialiser", INITIALISERS, ids=repr)
def test_each_law_of_values_accepts_its_draws_and_rejects_others(initialiser):
    data, unit = as_values("draws", initialiser(400_000, seed=1))

    def chance(data):
        sample = Sample(Values(data, unit))
        for part in np.split(data, 4):
            sample.add(Values(part, unit), len(part))
        return sample.compare(marginal(initialiser), initialiser.unit)[1]

    assert chance(data) > FALSE_ALARM > chance(data * 2)


def test_laws_without_a_known_form_are_not_guessed():
    for initialiser in (WEIGHT + WEIGHT, 1 / WEIGHT, init.Symmetric(WEIGHT), init.Mixture([WEIGHT, WEIGHT + WEIGHT])):
        assert marginal(initialiser) is None


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("family", "arguments"),
    [("normal", (87.8, 8.78)), ("normal", (0, 1e-9)), ("normal", (1e4, 1)), ("lognormal", (0, 3)), ("poisson", (1e6,))],
)
def test_a_sample_counts_the_values_up_to_each_mark_exactly(family, arguments, dtype):
    data = getattr(np.random.default_rng(0), family)(*arguments, 400_000).astype(dtype)
    sample = Sample(Values(data))
    sample.add(Values(data[:20_000]), 20_000)
    marks = sample._marks
    data = np.concatenate([data, marks, np.nextafter(marks, np.inf), np.nextafter(marks, -np.inf)])
    sample.add(Values(data[20_000:]), len(data) - 20_000)
    np.testing.assert_array_equal(sample._below, np.searchsorted(np.sort(data), marks, "right"))
    assert np.abs(sample._below / len(data) - np.linspace(0, 1, len(marks))).max() < 0.02
