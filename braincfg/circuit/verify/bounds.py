"""The statistics of verification. Each function bounds the chance of data so extreme under the law.

They are inequalities that hold at every size, not approximations for large samples.
"""

from __future__ import annotations

import math

import numpy as np

from braincfg.core.law import Degree

__all__ = ["count_bound", "degree_bound", "degree_chances", "sample_bound"]


def count_bound(count: int, expected: float, variance: float, largest_step: float) -> float:
    """Bernstein's inequality, for a sum of independent trials that each move it by at most `largest_step`."""
    excess = max(abs(count - expected) - 1e-6 * expected, 0)  # the expectation is itself a rounded sum
    if not excess:
        return 1.0
    return min(2 * math.exp(-(excess**2) / (2 * variance + 2 * largest_step * excess / 3)), 1.0)


def degree_chances(law: Degree) -> tuple[np.ndarray, np.ndarray]:
    """Consecutive degrees and their probabilities. Those left out have less than 1e-100 together."""
    distribution = law.distribution()
    reach = 0 if law.is_fixed else 40 * float(distribution.std()) + 200
    low, high = distribution.support()
    support = np.arange(max(int(law.mean - reach), int(low)), int(min(law.mean + reach, high)) + 1)
    if law.family != "hypergeom":
        return support, distribution.pmf(support)
    # scipy's formula loses its digits among very many pairs; the ratios of neighbours do not.
    (population, successes, draws), k = law.parameters, support[:-1].astype(np.float64)
    ratios = (successes - k) * (draws - k) / ((k + 1) * (population - successes - draws + k + 1))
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
    return min(4 * neurons * smallest, 1.0)  # two sides, two tests, and so many values of k or neurons


def sample_bound(gap: float, count: int) -> float:
    """The Dvoretzky-Kiefer-Wolfowitz inequality, for the largest gap between a sample's CDF and its law's."""
    return min(2 * math.exp(-2 * count * max(gap, 0) ** 2), 1.0)
