"""The distance rules that place their neurons on a lattice."""

import numpy as np
import pytest

from braincfg import conn, init
from braincfg.core.errors import InvalidValueError, TooLargeError
from tests.conn.spatial.helpers import POINTS, edges, lattice
from tests.spatial_helpers import counts_of, follows, matrix_of_distances


def test_lattice_rules_by_hand():
    assert conn.ProbDist()((4, 4)).n_connections == 64
    assert edges(conn.GaussianProb(1e-3)((3, 3, 3))) == [(each, each) for each in range(27)]
    assert edges(conn.ProbDist(0)(3, 8, self_offset=4)) == [(0, 4), (1, 5), (2, 6)]
    assert np.count_nonzero(conn.ProbDist(1, pre_ratio=0.58)(100).out_degrees) == 58


@pytest.mark.parametrize("periodic", [False, True])
def test_gaussian_prob_on_its_encoded_lattice(periodic):
    rule = conn.GaussianProb(0.3, ((-1, 1), (0, 5)), periodic_boundary=periodic, seed=1)
    points = lattice((30, 40)) * [2 / 30, 5 / 40]
    distances = matrix_of_distances(points, points, np.array([2, 5]) if periodic else None)
    assert follows(counts_of(rule((30, 40))), np.exp(-0.5 * (distances / 0.3) ** 2), distances)


def test_gaussian_prob_is_normalised_to_its_nearest_pair():
    pre, post = np.linspace(-3, 0, 300)[:, None], np.linspace(50, 53, 300)[:, None]
    distances = matrix_of_distances(pre, post)
    counts = counts_of(conn.GaussianProb(5, seed=1)(300, 300, pre, post))
    assert follows(counts, np.exp(-(distances**2 - 50**2) / 50), distances - 50)
    assert conn.GaussianProb(5, normalize=False)(300, 300, pre, post).n_connections == 0


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "dist"), [((12,), 3), ((5, 6), 1), ((5, 6), 2), ((4, 3, 5), 2)])
def test_lattice_rules_agree_with_brainpy(shape, dist):
    theirs = pytest.importorskip("brainpy").conn
    for include_self in (True, False):
        expected = theirs.ProbDist(dist, include_self=include_self)(shape, shape).require("conn_mat")
        assert np.array_equal(counts_of(conn.ProbDist(dist, include_self=include_self)(shape)), expected)
    distances = matrix_of_distances(lattice((30, 30)), lattice((30, 30)), 30)
    counts = np.asarray(theirs.GaussianProb(dist, periodic_boundary=True, seed=1)((30, 30)).require("conn_mat"))
    assert follows(counts, np.exp(-0.5 * (distances / dist) ** 2), distances)


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda: conn.GaussianProb(0), InvalidValueError, "sigma must be positive"),
        (lambda: conn.GaussianProb(1, (2, 1)), InvalidValueError, "low < high"),
        (lambda: conn.GaussianProb(1, periodic_boundary=True)(1200, None, POINTS), InvalidValueError, "extent"),
        (lambda: conn.ProbDist()((3, 3), 9), InvalidValueError, "equally many axes"),
        (lambda: conn.GaussianProb(1e6)((1000, 1000)), TooLargeError, "memory"),
    ],
)
def test_bad_input_is_refused(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()


def test_a_limit_for_each_axis_is_referred_to_a_formula_that_works():
    for make in (conn.ProbDist, init.StepProfile):
        with pytest.raises(InvalidValueError, match="must be one value") as error:
            make((2, 1))
        rule = conn.Pairwise(str(error.value).split("'")[1])
        assert rule(25, pre_positions=np.indices((5, 5)).reshape(2, -1).T).n_connections == 247
