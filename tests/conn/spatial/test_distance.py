"""The rules that connect each pair independently, by its distance."""

import brainunit as u
import numpy as np
import pytest

from braincfg import conn, init
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from tests.conn.spatial.helpers import DISTANCES, GAUSSIAN, OTHERS, PLACES, POINTS
from tests.spatial_helpers import braintools, counts_of, follows, matrix_of_distances


@pytest.mark.parametrize(
    "profile",
    [
        GAUSSIAN,
        init.ExponentialProfile("50 um", "300 um"),
        init.PowerLawProfile(2.5, "20 um"),
        init.BimodalProfile("30 um", "20 um", center2="400 um", amplitude2=0.3),
        2 * init.LinearProfile("100 um") - 0.5 * GAUSSIAN,
        init.GaussianProfile("60 um", "200 um").apply(np.sqrt),
        init.FunctionProfile(lambda d: np.sin(40 * d) ** 2 / 3, "0.3 mm"),
        init.FunctionProfile(lambda d: 0.5 / (1 + d / 20) ** 0.7, "800 um", decreasing=True),
    ],
    ids=lambda profile: type(profile).__name__,
)
def test_frequency_follows_the_profile(profile):
    build = conn.DistanceDependent(profile, seed=1).open(1200, None, PLACES)
    counts, prob = counts_of(build.collect()), np.clip(profile.probability(DISTANCES * u.um), 0, 1) * OTHERS
    assert follows(counts, prob, DISTANCES)
    assert not follows(counts, 1.15 * prob, DISTANCES)
    assert not counts[prob == 0].any()
    assert build.law.expected == pytest.approx(prob.sum(), rel=0.05)


@pytest.mark.parametrize("period", [[1000.0, 1000.0], [np.inf, 1000.0]])
def test_frequency_across_a_periodic_boundary(period):
    counts = counts_of(conn.DistanceDependent(GAUSSIAN, period=np.array(period) * u.um, seed=2)(1200, None, PLACES))
    wrapped = matrix_of_distances(POINTS, POINTS, np.array(period))
    prob, crosses = np.exp(-0.5 * (wrapped / 60) ** 2) * OTHERS, wrapped < DISTANCES - 1
    assert follows(counts, prob, wrapped)
    assert follows(counts[crosses], prob[crosses], wrapped[crosses])
    assert counts[crosses].sum() > 500


def test_probabilities_and_distances_as_matrices():
    pattern = np.eye(4)[::-1]
    assert np.array_equal(counts_of(conn.DistanceDependent(pattern)(4)), pattern)
    assert conn.DistanceDependent(1.0)(4).n_connections == 12
    step = conn.DistanceDependent(init.StepProfile(2))
    assert [step(3, distances=np.full((3, 3), apart)).n_connections for apart in (1, 3)] == [9, 0]
    rule = conn.Gaussian(GAUSSIAN, seed=1)
    counts = counts_of(rule(400, 400, distances=DISTANCES[:400, :400] * u.um, same_population=True))
    assert follows(counts, (GAUSSIAN(DISTANCES * u.um) * OTHERS)[:400, :400], DISTANCES[:400, :400])


@pytest.mark.parametrize("library", ["braincfg", "braintools"])
@pytest.mark.parametrize("factor", [0.2, 6.0, 40.0])
def test_clustered_random(library, factor):
    rule = (conn if library == "braincfg" else braintools().conn).ClusteredRandom(0.05, 150 * u.um, factor, seed=1)
    counts = counts_of(rule(pre_size=1200, post_size=1200, pre_positions=PLACES, post_positions=PLACES), (1200, 1200))
    assert follows(counts, np.where(DISTANCES <= 150, min(0.05 * factor, 1), 0.05) * OTHERS, DISTANCES)


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda: conn.DistanceDependent(GAUSSIAN)(5), InvalidValueError, "needs the neurons' positions"),
        (lambda: conn.DistanceDependent(GAUSSIAN)(1200, None, POINTS), UnitError, "sigma.*no unit"),
        (lambda: conn.DistanceDependent(GAUSSIAN * u.nS)(1200, None, PLACES), UnitError, "probability has no unit"),
        (lambda: conn.DistanceDependent(np.exp), InvalidTypeError, "FunctionProfile"),
        (lambda: conn.DistanceDependent(np.ones((2, 2)))(3), InvalidValueError, "shape"),
        (lambda: conn.DistanceDependent(GAUSSIAN, period=-1), InvalidValueError, "period"),
        (
            lambda: conn.Gaussian(GAUSSIAN, period="1 mm")(1200, None, PLACES, period="2 mm"),
            InvalidValueError,
            "period",
        ),
        (lambda: conn.Exponential(GAUSSIAN), InvalidTypeError, "ExponentialProfile"),
        (lambda: conn.DistanceDependent(GAUSSIAN.apply(lambda p: p * np.nan))(1200, None, PLACES), ValueError, "not a"),
    ],
)
def test_bad_input_is_refused(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()


def test_zero_diagonal_does_not_make_one_population():
    rule, zeros = conn.DistanceDependent(init.GaussianProfile(9 * u.um)), np.zeros((3, 3)) * u.um
    assert rule(3, 3, distances=zeros).n_connections == 9
    assert rule(3, 3, distances=zeros).metadata["distance_profile"] == rule.distance_profile
    assert rule(3, 3, distances=zeros, same_population=True).n_connections == 6
    assert rule(3, 3, PLACES[:3], PLACES[:3], distances=zeros).n_connections == 6
    assert rule(3, 3, PLACES[:3], PLACES[:3], distances=zeros, same_population=False).n_connections == 9
    with pytest.warns(UserWarning, match="same_population=True") as caught:
        assert conn.DistanceDependent(init.StepProfile(2))(3, distances=1 - np.eye(3)).n_connections == 9
    assert caught[0].filename == __file__


class Nearest:
    """A profile that needs the whole matrix: each source connects to its nearest target."""

    def probability(self, distances):
        prob = np.zeros(distances.shape)
        for i in range(len(prob)):
            prob[i, np.argmin([distances[i, j] / u.um for j in range(distances.shape[1])])] = 1
        return prob


def test_profile_that_needs_the_matrix_of_distances():
    rule, pre, post = conn.DistanceDependent(Nearest()), [0, 21, 9, 12] * u.um, [1, 11, 20] * u.um
    assert rule(4, 3, pre, post).post_indices.tolist() == [0, 2, 1, 1]
    assert rule(4, 3, pre, post, rows=range(1, 3)).post_indices.tolist() == [2, 1]
    assert rule(4, 3, distances=abs(pre[:, None] - post)).post_indices.tolist() == [0, 2, 1, 1]
    assert rule.open(4, 3, pre, post).law.expected == 4
    assert (rule | conn.DistanceDependent(init.StepProfile("10 um")))(4, 3, pre, post).n_connections == 7
