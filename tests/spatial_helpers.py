"""What the tests of the spatial rules share."""

import numpy as np
import pytest
import scipy.stats

from tests.helpers import FALSE_ALARM


def braintools():
    return pytest.importorskip("braintools", minversion="0.5")


def matrix_of_distances(pre, post, period=None):
    steps = np.abs(pre[:, None] - post[None])
    if period is not None:
        steps = np.minimum(steps % period, period - steps % period)
    return np.sqrt(np.sum(steps**2, axis=-1))


def counts_of(result, shape=None):
    """How many synapses each pair has, in one of our results or of braintools'."""
    counts = np.zeros(shape or result.shape, int)
    np.add.at(counts, (np.asarray(result.pre_indices), np.asarray(result.post_indices)), 1)
    return counts


def follows(counts, prob, distances, bins=30):
    """Whether independent trials succeed as often as `prob` says, in each bin of distance.

    Such a sum has lighter tails than a Poisson count with its mean, so the test holds where few are expected.
    """
    which = np.minimum(distances / distances.max() * bins, bins - 1).astype(int).ravel()
    observed, expected = (np.bincount(which, np.ravel(each), bins) for each in (counts, prob))
    tails = np.minimum(scipy.stats.poisson.cdf(observed, expected), scipy.stats.poisson.sf(observed - 1, expected))
    return tails.min() > FALSE_ALARM / (2 * bins)
