"""The bounds on counts and degrees keep their false-alarm rates."""

import numpy as np
import pytest
import scipy.stats

from braincfg.circuit.verify.bounds import count_bound, degree_bound, two_sums_bound
from braincfg.core.law import Degree
from tests.helpers import FALSE_ALARM


@pytest.mark.parametrize("mean", [0.5, 5, 500])
@pytest.mark.parametrize(("first_step", "second_step"), [(1, 0), (2, 0), (1, 0.125), (2, 1)])
def test_two_sums_keep_the_false_alarm_rate(mean, first_step, second_step):
    """Poisson numbers of whole steps have the longest tails that the bound allows."""
    rng, trials = np.random.default_rng(0), 100_000
    first = first_step * rng.poisson(mean / first_step, trials)
    second = second_step * rng.poisson(mean / second_step, trials) if second_step else np.full(trials, mean)
    for rate in (0.05, 0.001):
        alarms = np.count_nonzero(two_sums_bound(first, first_step, second, second_step) < rate)
        assert alarms <= scipy.stats.binom.isf(FALSE_ALARM, trials, rate)
    assert np.all(two_sums_bound(first + 10 * mean + 100, first_step, second, second_step) < FALSE_ALARM)


def undirected(rng, neurons, prob):
    upper = np.triu(rng.random((neurons, neurons)) < prob, 1)
    return (upper | upper.T).sum(axis=0)


@pytest.mark.parametrize(
    ("law", "draw"),
    [
        (Degree.binomial(50, 0.2), lambda rng: rng.binomial(50, 0.2, 40)),
        (Degree.binomial(400, 1 / 40), lambda rng: rng.multinomial(400, [1 / 40] * 40)),
        (Degree.hypergeometric(400, 20, 150), lambda rng: rng.multivariate_hypergeometric([20] * 20, 150)),
        (Degree.binomial(1, 0.05), lambda rng: undirected(rng, 2, 0.05)),
        (Degree.binomial(29, 0.01), lambda rng: undirected(rng, 30, 0.01)),
    ],
    ids=["independent", "fixed total", "without multapses", "one edge", "undirected"],
)
def test_dependent_degrees_keep_the_false_alarm_rate(law, draw):
    rng, trials, rate = np.random.default_rng(0), 150, 0.05
    alarms = sum(degree_bound(draw(rng), law) < rate for _ in range(trials))
    assert alarms <= scipy.stats.binom.isf(FALSE_ALARM, trials, rate)


@pytest.mark.parametrize(("trials", "prob", "step"), [(30, 0.01, 2), (1000, 0.001, 40), (10**4, 0.3, 2)])
@pytest.mark.parametrize("rate", [1e-2, 1e-9])
def test_the_bound_on_a_count_holds_exactly(trials, prob, step, rate):
    mean, variance = step * trials * prob, step**2 * trials * prob * (1 - prob)
    alarms = [k for k in range(trials + 1) if count_bound(step * k, mean, variance, step) < rate]
    assert alarms and scipy.stats.binom.pmf(alarms, trials, prob).sum() < rate


def test_a_degree_law_over_very_many_pairs_stays_accurate():
    degrees, law = np.random.default_rng(0).poisson(100, 10**5), Degree.hypergeometric(10**14, 10**7, 10**9)
    assert degree_bound(degrees, law) > FALSE_ALARM > degree_bound(degrees + 1, law)
