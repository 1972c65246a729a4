"""Masks that are made from a metric."""

import pytest

from braincfg.csa import (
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
