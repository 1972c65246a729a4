"""Counts from a table follow the Poisson distribution."""

import numpy as np
import scipy.stats

from braincfg.kernels.counts import PoissonTable
from tests.helpers import fits_discrete


def test_poisson_counts(rng):
    means = np.array([0.01, 0.8, 30.0, 5000.0])
    table = PoissonTable(means)
    for which, mean in enumerate(means):
        counts = table.counts(np.full(50_000, which), rng.integers(2**64, size=50_000, dtype=np.uint64))
        assert fits_discrete(counts, scipy.stats.poisson(mean))
