"""A total is split over rows by the multinomial or the hypergeometric distribution."""

import itertools

import numpy as np
import pytest
import scipy.stats

from braincfg.kernels import keys
from braincfg.kernels.totals import split_total
from tests.helpers import fits_counts, fits_discrete
from tests.kernels.helpers import KEY


@pytest.mark.parametrize("replace", [True, False])
def test_split_has_the_joint_law(replace):
    candidates, total, trials = np.array([3, 0, 2, 4]), 3, 1200
    splits = [tuple(split_total(keys.derive(KEY, n), total, candidates, replace=replace)) for n in range(trials)]
    law = (
        scipy.stats.multinomial(total, candidates / candidates.sum())
        if replace
        else scipy.stats.multivariate_hypergeom(candidates, total)
    )
    outcomes = [each for each in itertools.product(range(4), repeat=4) if sum(each) == total and law.pmf(each) > 0]
    assert set(splits) <= set(outcomes)
    assert fits_counts([splits.count(each) for each in outcomes], trials * law.pmf(outcomes))


@pytest.mark.parametrize("replace", [True, False])
@pytest.mark.parametrize("total", [300_000, 10**13])
def test_split_beyond_32_bits(total, replace):
    rows, columns = 50_000, 10**9
    counts = split_total(KEY, total, np.full(rows, columns), replace=replace)
    assert counts.sum() == total
    # One row is so small a part of the pairs that the hypergeometric law is this binomial.
    law = scipy.stats.binom(total, 1 / rows) if replace else scipy.stats.binom(columns, total / (rows * columns))
    assert fits_discrete(counts, law)
