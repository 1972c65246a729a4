"""Comparisons and statistical tests that the test files share."""

import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import scipy.stats

ROOT = Path(__file__).parent.parent
# The chance that one statistical check fails a right sampler. A thousand of them stay under 1 in 1,000.
FALSE_ALARM = 1e-6


def absent_simulators(source):
    """Those of NEST and Brian2 that `source` imports and that are not installed, as on Python 3.11."""
    imported = re.findall(r"(?:import|from) (?:[\w.]+, )*(?:pyNN\.)?(nest|brian2)\b", source)
    return [name for name in imported if find_spec(name) is None]


def synapses(result):
    """Each synapse as a tuple of its source, its target and the values that it has."""
    block = result.block
    values = [np.broadcast_to(each.data, len(block)) for each in (block.weights, block.delays) if each]
    return list(zip(*(array.tolist() for array in (block.sources, block.targets, *values)), strict=True))


def assert_same(result, expected):
    """The two results agree bit for bit."""
    assert result.shape == expected.shape
    np.testing.assert_array_equal(result.indptr, expected.indptr)
    np.testing.assert_array_equal(result.post_indices, expected.post_indices)
    for name in ("weights", "delays"):
        got, wanted = getattr(result.block, name), getattr(expected.block, name)
        assert (got is None) == (wanted is None), name
        if got is not None:
            assert got.unit == wanted.unit
            np.testing.assert_array_equal(got.data, wanted.data, strict=True)


def fits_counts(observed, expected):
    """Pearson's test of counts against their expectations, which have the same total."""
    observed, expected = np.ravel(observed), np.ravel(expected)
    statistic = np.sum((observed - expected) ** 2 / expected)
    return statistic < scipy.stats.chi2.isf(FALSE_ALARM, len(observed) - 1)


def fits_discrete(sample, distribution):
    """Whether integers follow a scipy distribution, in up to 30 bins that each expect at least 50."""
    bins = min(30, len(sample) // 100)
    edges = np.unique(distribution.ppf(np.arange(1, bins) / bins))
    edges = edges[distribution.sf(edges) * len(sample) >= 50]
    expected = np.diff([0, *distribution.cdf(edges), 1]) * len(sample)
    return fits_counts(np.bincount(np.searchsorted(edges, sample), minlength=len(expected)), expected)


def fits_continuous(sample, distribution):
    return scipy.stats.kstest(np.asarray(sample, np.float64), distribution.cdf).pvalue > FALSE_ALARM


def fits_frequencies(hits, trials, prob):
    """Whether each entry of `hits` is binomial: exact tails, with the false alarms shared among them."""
    tails = np.minimum(scipy.stats.binom.cdf(hits, trials, prob), scipy.stats.binom.sf(hits - 1, trials, prob))
    return tails.min() > FALSE_ALARM / (2 * tails.size)


def uncorrelated(first, second):
    correlation = np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]
    return abs(correlation) * np.sqrt(np.size(first)) < scipy.stats.norm.isf(FALSE_ALARM / 2)
