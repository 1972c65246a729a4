"""Random masks."""

import numpy as np
import pytest
import scipy.stats

from braincfg.csa import empty, random
from tests.csa.helpers import square
from tests.helpers import fits_discrete, fits_frequencies, synapses

pytestmark = pytest.mark.usefixtures("seeded")


def test_a_random_mask_is_one_fixed_set():
    r = random(0.3)
    assert sorted(square(50) * r) == synapses(r(50)) == synapses((r * r)(50))
    assert not square(50) * (r - r)
    assert synapses((random(0.2) * empty + r)(50)) == synapses(r(50))


def test_probability_of_each_pair_is_its_value():
    prob = np.array([0, 0.02, 0.3, 0.9, 1])
    result = (random * (lambda i, j: prob[j]))(5000, 5)
    assert fits_frequencies(result.in_degrees, 5000, prob)
    assert not fits_frequencies(result.in_degrees, 5000, prob**1.2)
    assert fits_discrete(random(0.1)(2000, 100).out_degrees, scipy.stats.binom(100, 0.1))
