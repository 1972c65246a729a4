"""The statistical tests of verification. Each returns an upper bound on the p-value of the data under the law.

The bounds are inequalities that hold at every size, not approximations for large samples.
"""

from __future__ import annotations

import math

import numpy as np

from braincfg.core.law import Degree


def count_bound(count: int, expected: float, variance: float, largest_step: float) -> float:
    """Bernstein's inequality, for a count that sums independent trials of at most `largest_step` synapses each."""
    excess = max(abs(count - expected) - 1e-6 * expected, 0)  # the expectation is itself a rounded sum
    if not excess:
        return 1.0
    return min(2 * math.exp(-(excess**2) / (2 * variance + 2 * largest_step * excess / 3)), 1.0)


def two_sums_bound(first: np.ndarray, first_step: float, second: np.ndarray, second_step: float) -> np.ndarray:
    """Asks whether two independent sums have one mean. Each sums independent terms from 0 to its step.

    A term may also be a Poisson number of such steps. By Chernoff's bound, a sum's Poisson divergence from its mean,
    counted in steps, exceeds t with a probability of at most exp(-t) on each side. The mean is unknown, so this takes
    the one that makes the two divergences least. A `second_step` of 0 says that `second` is the mean itself.
    """
    import scipy.special

    mean = (first * second_step + second * first_step) / (first_step + second_step)
    divergence = scipy.special.kl_div(first, mean) / first_step
    if second_step:
        divergence += scipy.special.kl_div(second, mean) / second_step
    divergence = np.minimum(divergence, 1e3)
    tail = (1 + divergence) * 4 if second_step else 2  # the sum of two exponential variables has the longer tail
    return np.minimum(tail * np.exp(-divergence), 1)


def _range_and_variance(law: Degree) -> tuple[float, float, float]:
    """The least and the greatest possible degree, and the variance. SciPy takes a millisecond to tell them."""
    match law.family, law.parameters:
        case "binom", (trials, prob):
            return 0, trials, law.mean * (1 - prob)
        case "poisson", _:
            return 0, math.inf, law.mean
        case "hypergeom", (pairs, own, draws):
            variance = law.mean * (1 - own / pairs) * (pairs - draws) / (pairs - 1)
            return max(own + draws - pairs, 0), min(own, draws), variance
    distribution = law.distribution()
    least, greatest = distribution.support()
    return least, greatest, 0.0 if law.is_fixed else float(distribution.var())


def degree_std(law: Degree) -> float:
    return math.sqrt(_range_and_variance(law)[2])


def degree_chances(law: Degree) -> tuple[np.ndarray, np.ndarray]:
    """The likely degrees, in order, and their probabilities. All other degrees together have less than 1e-100."""
    low, high, variance = _range_and_variance(law)
    reach = 0 if law.is_fixed else 40 * math.sqrt(variance) + 200
    support = np.arange(max(int(law.mean - reach), int(low)), int(min(law.mean + reach, high)) + 1)
    # SciPy's pmf is slow to call, and inaccurate for very many pairs, so multiply up the ratios pmf(k + 1) / pmf(k).
    k = support[:-1].astype(np.float64)
    match law.family, law.parameters:
        case "binom", (trials, prob):
            ratios = (trials - k) / (k + 1) * (prob / (1 - prob))
        case "hypergeom", (population, successes, draws):
            ratios = (successes - k) * (draws - k) / ((k + 1) * (population - successes - draws + k + 1))
        case _:
            return support, law.distribution().pmf(support)
    logs = np.cumsum(np.append(0, np.log(ratios)))
    chances = np.exp(logs - logs.max())
    return support, chances / chances.sum()


def degree_bound(degrees: np.ndarray, law: Degree) -> float:
    """For each k, asks whether the k highest, or the k lowest, of these degrees are too extreme.

    Chernoff's bound on such a count holds for independent degrees, and also for the negatively associated
    ones of a fixed total or of a fixed degree on the other side (Dubhashi and Ranjan 1998). An undirected
    edge adds to two degrees, which halves the exponent (Gavinsky et al. 2015), so it is always halved. The
    most extreme degree is also tested alone, by a union bound that holds under any dependence.
    """
    import scipy.special

    if not (neurons := len(degrees)):
        return 1.0
    support, chances = degree_chances(law)
    if degrees.min() < support[0] or degrees.max() > support[-1]:
        return 0.0
    found = np.bincount(degrees - support[0], minlength=len(support))
    smallest = 1.0
    for direction in (1, -1):
        is_seen = found[::direction] > 0
        tails = np.minimum(np.cumsum(chances[::direction]), 1)[is_seen]
        shares = np.cumsum(found[::direction])[is_seen] / neurons
        divergence = scipy.special.rel_entr(shares, tails) + scipy.special.rel_entr(1 - shares, 1 - tails)
        smallest = min(smallest, tails[0], math.exp(-neurons * divergence[shares > tails].max(initial=0) / 2))
    return min(4 * neurons * smallest, 1.0)  # a union bound: 2 tails x 2 tests x each k or neuron


def sample_bound(gap: float, count: int) -> float:
    """The Dvoretzky-Kiefer-Wolfowitz inequality, for the largest gap between a sample's CDF and its law's."""
    return min(2 * math.exp(-2 * count * max(gap, 0) ** 2), 1.0)
