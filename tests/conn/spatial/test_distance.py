"""The rules that choose by distance."""

import hashlib
import itertools

import brainunit as u
import jax
import numpy as np
import pytest

from braincfg import conn, init
from braincfg.core.errors import InvalidTypeError, InvalidValueError, TooLargeError, UnitError
from tests.helpers import assert_same, fits_counts, fits_frequencies
from tests.spatial_helpers import braintools, counts_of, follows, matrix_of_distances

POINTS = np.random.default_rng(0).uniform(0, 1000, (1200, 2))
PLACES, DISTANCES, OTHERS = POINTS * u.um, matrix_of_distances(POINTS, POINTS), 1 - np.eye(1200)
GAUSSIAN = init.GaussianProfile(60 * u.um)
DIGESTS = ["e15f57a277c1", "aa612ad8525b"]


def lattice(shape):
    return np.array(list(np.ndindex(shape)), float)


def edges(result):
    return list(zip(result.pre_indices.tolist(), result.post_indices.tolist(), strict=True))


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


def test_far_tail_is_not_cut():
    # Two clumps 6 deviations apart: 1e10 pairs, each with a probability of 1.5e-8.
    pre, post = np.zeros(100_000), np.full(100_000, 6.0)
    result = conn.DistanceDependent(init.GaussianProfile(1), seed=1)(100_000, 100_000, pre, post)
    assert fits_frequencies(np.array([result.n_connections]), 10**10, np.exp(-18))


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


def test_seed_gives_the_same_synapses_everywhere():
    def digest():
        rules = conn.GaussianProb(3, seed=1), conn.FixedPostNumByDistance(8, init.GaussianProfile(3), seed=1)
        results = [rule((40, 50), None, lattice((40, 50))) for rule in rules]
        return [hashlib.sha256(np.array(edges(each), "<i8").tobytes()).hexdigest()[:12] for each in results]

    assert digest() == DIGESTS
    with jax.enable_x64(True):
        assert digest() == DIGESTS


def test_autapses_follow_identity():
    rule, line = conn.DistanceDependent(init.StepProfile(0.5)), np.arange(3.0)
    assert rule(3, 3, line, line.copy()).n_connections == 0
    assert rule(3, 3, line, line + 0.1).n_connections == 3
    assert rule(3, 3, line, line, same_population=False).n_connections == 3
    assert rule(3, 3, line, line + 0.1, same_population=True).n_connections == 0
    assert rule.replace(allow_self_connections=True)(3, 3, line).n_connections == 3


@pytest.mark.parametrize("decreasing", [False, True])
def test_profile_need_not_be_defined_for_an_excluded_autapse(decreasing):
    profile, line = 2 * init.FunctionProfile(lambda d: d / d / 2, 1.5, decreasing=decreasing), np.arange(5.0)
    assert conn.DistanceDependent(profile)(5, None, line).n_connections == 8
    assert conn.FixedPostNumByDistance(1, profile)(5, None, line).n_connections == 5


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


def test_probabilities_and_distances_as_matrices():
    pattern = np.eye(4)[::-1]
    assert np.array_equal(counts_of(conn.DistanceDependent(pattern)(4)), pattern)
    assert conn.DistanceDependent(1.0)(4).n_connections == 12
    step = conn.DistanceDependent(init.StepProfile(2))
    assert [step(3, distances=np.full((3, 3), apart)).n_connections for apart in (0, 1)] == [6, 9]
    counts = counts_of(conn.Gaussian(GAUSSIAN, seed=1)(400, 400, distances=DISTANCES[:400, :400] * u.um))
    assert follows(counts, (GAUSSIAN(DISTANCES * u.um) * OTHERS)[:400, :400], DISTANCES[:400, :400])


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
        (lambda: conn.GaussianProb(0), InvalidValueError, "sigma must be positive"),
        (lambda: conn.GaussianProb(1, (2, 1)), InvalidValueError, "low < high"),
        (lambda: conn.GaussianProb(1, periodic_boundary=True)(1200, None, POINTS), InvalidValueError, "extent"),
        (lambda: conn.ProbDist()((3, 3), 9), InvalidValueError, "equally many axes"),
        (lambda: conn.GaussianProb(1e6)((1000, 1000)), TooLargeError, "memory"),
        (lambda: conn.FixedPreNumByDistance(1, GAUSSIAN)(1, None, PLACES[:1]), InvalidValueError, "only 0"),
        (
            lambda: conn.FixedPreNumByDistance(2, init.StepProfile(1))(5, None, np.arange(5.0)),
            InvalidValueError,
            "target 0 has only 1",
        ),
    ],
)
def test_bad_input_is_refused(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()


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


@pytest.mark.parametrize("library", ["braincfg", "braintools"])
@pytest.mark.parametrize("factor", [0.2, 6.0, 40.0])
def test_clustered_random(library, factor):
    rule = (conn if library == "braincfg" else braintools().conn).ClusteredRandom(0.05, 150 * u.um, factor, seed=1)
    counts = counts_of(rule(pre_size=1200, post_size=1200, pre_positions=PLACES, post_positions=PLACES), (1200, 1200))
    assert follows(counts, np.where(DISTANCES <= 150, min(0.05 * factor, 1), 0.05) * OTHERS, DISTANCES)


@pytest.mark.parametrize("library", ["braincfg", "braintools"])
def test_radial_patches(library):
    post, sources = np.array([[0.0], [1], [2], [2.5], [7], [9]]), 20_000
    rule = (conn if library == "braincfg" else braintools().conn).RadialPatches(1.5, 2, 0.4, seed=1)
    result = rule(pre_size=sources, post_size=6, pre_positions=np.zeros((sources, 1)), post_positions=post)
    near = (matrix_of_distances(post, post) <= 1.5).astype(int)
    prob = np.array([1 - 0.6 ** (near[a] + near[b]) for a, b in itertools.combinations(range(6), 2)])
    counts = counts_of(result, (sources, 6))
    assert fits_frequencies(counts.sum(axis=0), sources, prob.mean(axis=0))
    pairs = np.triu_indices(6, 1)
    assert fits_frequencies((counts.T @ counts)[pairs], sources, (prob.T @ prob / len(prob))[pairs])


@pytest.mark.parametrize("multi", [False, True])
@pytest.mark.parametrize("scale", [1e-3, 50.0])
def test_fixed_degree_is_successive_sampling(multi, scale):
    post, sources = np.array([0.0, 0.5, 1.0, 1.5, 2.5]), 20_000
    rule = conn.FixedPostNumByDistance(3, scale * init.ExponentialProfile(1), allow_multi_conn=multi, seed=1)
    chosen = rule(sources, 5, np.zeros(sources), post).post_indices.reshape(sources, 3)
    rates, expected = np.exp(-post), np.zeros(125)
    for order in itertools.product(range(5), repeat=3) if multi else itertools.permutations(range(5), 3):
        left = [rates.sum() - (0 if multi else rates[list(order[:turn])].sum()) for turn in range(3)]
        expected[np.dot(sorted(order), [25, 5, 1])] += sources * np.prod(rates[list(order)] / left)
    observed, common = np.bincount(chosen @ [25, 5, 1], minlength=125), expected > 40
    assert not observed[expected == 0].any()
    bins = common if np.all(common[expected > 0]) else None
    pooled = [each[bins] if bins is not None else [*each[common], each[~common].sum()] for each in (observed, expected)]
    assert fits_counts(*pooled)


def test_fixed_degree_reaches_far_into_the_tail():
    line = np.arange(7.0)
    result = conn.FixedPreNumByDistance(6, init.GaussianProfile(1), seed=1)(7, None, line)
    assert np.array_equal(counts_of(result), 1 - np.eye(7))
    repeated = conn.FixedPreNumByDistance(200, init.GaussianProfile(1), allow_multi_conn=True)(2, None, [0.0, 6.5])
    assert counts_of(repeated).tolist() == [[0, 200], [200, 0]]


def test_fixed_degree_with_replacement_follows_the_profile():
    counts = counts_of(conn.FixedPreNumByDistance(50, GAUSSIAN, allow_multi_conn=True, seed=1)(1200, None, PLACES))
    rates = GAUSSIAN(DISTANCES * u.um) * OTHERS
    assert follows(counts, 50 * rates / rates.sum(axis=0), DISTANCES)
