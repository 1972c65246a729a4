"""Geometries and metrics."""

import math

import brainunit as u
import numpy as np
import pytest
import scipy.stats

from braincfg.csa import (
    disc,
    euclidMetric2d,
    euclidMetric3d,
    euclidToroidMetric2d,
    euclidToroidMetric3d,
    gaussian,
    grid2d,
    grid3d,
    random3d,
)
from tests.helpers import fits_continuous, fits_counts, synapses

pytestmark = pytest.mark.usefixtures("seeded")


def test_random_positions_are_uniform():
    x, y, z = random3d(3000, 2.0, 3.0, 4.0)(np.arange(3000))
    assert all(fits_continuous(axis, scipy.stats.uniform(0, side)) for axis, side in ((x, 2), (y, 3), (z, 4)))
    assert fits_counts(np.histogram2d(x / 2, y / 3, 3, [(0, 1)] * 2)[0], np.full(9, 3000 / 9))


def test_geometries():
    assert grid3d(3)(14) == (2 / 3, 1 / 3, 1 / 3)
    assert euclidMetric3d(grid3d(3))(0, 26) == pytest.approx(3**0.5 * 2 / 3)
    assert euclidToroidMetric3d(grid3d(3))(0, 26) == pytest.approx(3**0.5 / 3)
    assert (grid2d(3).inverse(0.3, 0.6), grid2d(3).inverse(0.99, 0), grid3d(3).inverse(0.7, 0.3, 0.3)) == (7, 2, 14)
    assert euclidMetric2d(lambda i: (i, 0), [[0, 4]])(3, 0) == 5
    assert (gaussian(1, 2) * (lambda i, j: j))(0, np.arange(3)).tolist() == [1, math.exp(-0.5), 0]


def test_positions_and_period_of_a_call():
    points = np.random.default_rng(1).random((200, 2))
    expected = (disc(0.2) * euclidToroidMetric2d(points))(200)
    assert synapses((disc("0.2 mm") * euclidMetric2d())(200, 200, points * u.mm, period=1 * u.mm)) == synapses(expected)


@pytest.mark.parametrize(("domain", "nearest"), [(0, 0), (np.array([4, 5]), 5), (None, 8)])
def test_inverse_takes_any_integer_set(domain, nearest):
    assert grid2d(3).inverse(1.0, 1.0, domain) == nearest
