"""What the spatial rules have in common: units, the identity of populations, and tiny sizes."""

import brainunit as u
import numpy as np
import pytest

from braincfg import conn, init
from tests.conn.spatial.helpers import GAUSSIAN, POINTS, lattice
from tests.helpers import assert_same


@pytest.mark.parametrize("points", [POINTS, lattice((30, 40)) * 10], ids=["random", "lattice"])
@pytest.mark.parametrize(
    "rule",
    [
        conn.DistanceDependent(init.GaussianProfile("40 um", "50 um"), period="1 mm", seed=1),
        conn.ClusteredRandom(0.01, "30 um", 20.0, seed=1),
        conn.FixedPreNumByDistance(10, GAUSSIAN, seed=1),
        conn.RadialPatches("30 um", 2, 0.5, seed=1),
    ],
    ids=lambda rule: type(rule).__name__,
)
def test_unit_of_length_changes_nothing(rule, points):
    expected = rule(1200, None, points * u.um)
    assert_same(rule(1200, None, points / 1000 * u.mm), expected)
    assert_same(rule(1200, None, points * 1e-6 * u.meter, points * 1000 * u.nmeter), expected)


def test_autapses_follow_identity():
    rule, line = conn.DistanceDependent(init.StepProfile(0.5)), np.arange(3.0)
    assert rule(3, 3, line, line.copy()).n_connections == 0
    assert rule(3, 3, line, line + 0.1).n_connections == 3
    assert rule(3, 3, line, line, same_population=False).n_connections == 3
    assert rule(3, 3, line, line + 0.1, same_population=True).n_connections == 0
    assert rule.replace(allow_self_connections=True)(3, 3, line).n_connections == 3


@pytest.mark.parametrize(("n_pre", "n_post"), [(0, 0), (0, 5), (5, 0), (1, 1)])
def test_tiny_populations(n_pre, n_post):
    call = {"pre_positions": np.zeros((n_pre, 3)), "post_positions": np.zeros((n_post, 3)), "same_population": False}
    for rule in (
        conn.Gaussian(init.GaussianProfile(1)),
        conn.GaussianProb(1),
        conn.RadialPatches(1),
        conn.DoGKernel(1, 2),
    ):
        assert rule(n_pre, n_post, **call).n_connections == n_pre * n_post
    assert conn.ProbDist()(n_pre, n_post).n_connections == n_pre * n_post
