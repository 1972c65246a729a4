"""Masks that are made from a metric."""

import numpy as np
import pytest

from braincfg.csa import (
    cross,
    disc,
    euclidMetric2d,
    euclidMetric3d,
    euclidToroidMetric2d,
    gaussian,
    grid2d,
    grid3d,
    random,
    random2d,
    random3d,
    rectangle,
)
from tests.helpers import assert_same

pytestmark = pytest.mark.usefixtures("seeded")


@pytest.mark.parametrize(
    "make",
    [
        lambda: disc(0.1) * euclidMetric2d(grid2d(20)),
        lambda: disc(0.2) * euclidToroidMetric2d(random2d(400, 3.0), grid2d(20, x0=-0.5), 1.0, 0.7),
        lambda: disc("200 um") * euclidMetric3d(random3d(400, *["1 mm"] * 3), grid3d(7, *["900 um"] * 3)),
        lambda: rectangle(0.2, 0.3) * (grid2d(20), random2d(400)),
        lambda: random * (0.5 * gaussian(0.1, 0.2) * euclidMetric2d(random2d(400))),
    ],
)
def test_neighbour_search_finds_what_trying_every_pair_finds(make):
    c = make()
    assert_same(c(400, seed=1), (~~c)(400, seed=1))
    assert c(400).n_connections > 400


FAR_APART = np.random.default_rng(0).normal(size=(400, 2)) + np.repeat([[0], [1e8]], 200, axis=0)
BELLS = {
    "a cutoff on the lattice": lambda: gaussian(0.3, 0.25) * euclidMetric2d(grid2d(20)),
    "a peak above 1": lambda: gaussian(0.05, 0.4) * euclidMetric2d(random2d(400)) * 30 / 2,
    "a cutoff beyond all": lambda: 0.1 * gaussian(0.5, 1e30) * euclidMetric2d(random2d(400), grid2d(20)),
    "a torus": lambda: gaussian(0.1, 0.6) * euclidToroidMetric2d(random2d(400, 3.0), grid2d(20, x0=-0.5), 1.0, 0.7),
    "units": lambda: gaussian("0.1 mm", "300 um") * euclidMetric3d(random3d(400, *["1 mm"] * 3)),
    "a coarse grid": lambda: gaussian(0.5, 1.0) * euclidMetric2d(FAR_APART),
    "a needle": lambda: gaussian(1e-100, 1.0) * euclidMetric2d(random2d(400)),
    "one place": lambda: 0.3 * gaussian(1.0, 1.0) * euclidMetric2d(np.zeros((400, 2))),
}


@pytest.mark.parametrize("make", BELLS.values(), ids=list(BELLS))
def test_a_gaussian_has_the_pairs_that_testing_each_one_gives(make):
    c = random * make()
    assert_same(c(400, seed=1), (~~c)(400, seed=1))
    assert c(400, seed=1).n_connections >= 400
    window = {"rows": range(130, 390), "cols": range(77, 300)}
    assert_same(c(400, seed=1, **window), (~~c)(400, seed=1, **window))
    box = cross(range(50, 400), range(9, 333))
    assert list(box * c) == list(box * ~~c)
