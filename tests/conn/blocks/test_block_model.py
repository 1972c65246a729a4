"""The block model and the rules on it, rules made of tiles, reciprocity, and uneven degrees."""

import hashlib

import brainunit as u
import numpy as np
import pytest
import scipy.stats

from braincfg import BraincfgError, conn, init
from braincfg.kernels import dispatch
from tests.helpers import fits_counts, fits_discrete, fits_frequencies, synapses, uncorrelated

TRIALS = 100


def hits(rule, *sizes, **options):
    return sum(rule(*sizes, seed=seed, **options).require("conn_mat").astype(int) for seed in range(TRIALS))


def spread(probs, pre_sizes, post_sizes=None, *, diagonal=False):
    """The matrix of each pair's probability, from that of each two groups."""
    matrix = np.repeat(np.repeat(np.array(probs, float), pre_sizes, axis=0), post_sizes or pre_sizes, axis=1)
    if not diagonal:
        np.fill_diagonal(matrix, 0)
    return matrix


LAWS = [
    (
        conn.StochasticBlock([[0.9, 0, 1], [0.1, 0.5, 0.1]], [0.3], [5, 2, 6]),
        spread([[0.9, 0, 1], [0.1, 0.5, 0.1]], [3, 7], [5, 2, 6], diagonal=True),
    ),
    (conn.ModularRandom(3, 0.7, 0.2), spread(0.2 + 0.5 * np.eye(3), [5, 5, 4])),
    (
        conn.HierarchicalRandom(4, 0.8, 0.2, 0.5, 0.05, [2, 0.5, 3]),
        spread([[0.5, 0.8, 0.05, 0.05], [0.2, 0.5, 0.8, 0.05], [0, 0.2, 0.5, 0.8], [0, 0, 0.2, 0.5]], [2, 7, 3, 2]),
    ),
    (conn.CorePeripheryRandom(0.38, 0.9, 0.6, 0.3, 0.05), spread([[0.9, 0.6], [0.3, 0.05]], [3, 7])),
    (conn.ExcitatoryInhibitory(0.75, 0.2, 0.7), spread([[0.2], [0.7]], [7, 3], [12], diagonal=True)),
    (conn.ReciprocalProb(0.3, 0.1), spread([[0.3]], [12])),
]


@pytest.mark.parametrize(("rule", "probs"), LAWS, ids=lambda each: type(each).__name__)
def test_each_pair_has_its_probability(rule, probs):
    counted = hits(rule, *probs.shape)
    assert fits_frequencies(counted, TRIALS, probs)
    assert rule.open(*probs.shape).law.expected == pytest.approx(probs.sum())
    assert not fits_frequencies(counted, TRIALS, np.roll(probs, 1, axis=0))


def test_blocks_of_one_probability_are_independent():
    matrix = conn.ModularRandom(3, 0.3, 0.3, seed=1)(600).require("conn_mat")
    blocks = [matrix[rows, cols] for rows in (np.s_[:200], np.s_[200:400]) for cols in (np.s_[:200], np.s_[400:])]
    off_diagonal = ~np.eye(200, dtype=bool)
    assert all(uncorrelated(blocks[0][off_diagonal], other[off_diagonal]) for other in blocks[1:])
    assert uncorrelated(blocks[2], blocks[3])


def test_law_counts_the_autapses_between_slices():
    rule = conn.StochasticBlock(np.ones((2, 3)), [4], [1, 5], include_self=False)
    for offset in (-20, -3, 0, 2, 8):
        assert rule.open(7, 9, self_offset=offset).law.expected == rule(7, 9, self_offset=offset).n_connections


def test_cost_follows_the_synapses(monkeypatch):
    """Neither many modules nor one huge level beside tiny ones may cost draws for their pairs."""
    drawn = []

    def counting(*arguments):
        matrix = dispatch.rowwise(*arguments)
        drawn.append(matrix.view(np.uint32).size)
        return matrix

    monkeypatch.setattr("braincfg.kernels.bernoulli.rowwise", counting)
    for rule in (
        conn.ModularRandom(5_000, 0.5, 1e-5, seed=0),
        conn.HierarchicalRandom(3, 0.5, 0.5, 0, level_ratios=[2, 49_996], seed=0),
    ):
        drawn.clear()
        result = rule(50_000)
        assert result.n_connections <= sum(drawn) < 5 * result.n_connections
        assert len(drawn) < 100


def test_group_sizes():
    def sizes(shares, neurons):
        rule = conn.StochasticBlock(np.eye(3), shares)
        matrix = rule(neurons).require("conn_mat")
        return [int(count) for count in matrix.sum(axis=1)]

    assert sizes(None, 5) == [2, 2, 2, 2, 1]
    assert sizes([1, 0], 3) == [1, 2, 2]
    assert sizes([0.5, 0.5, 0.0], 3) == [2, 2, 1]
    assert sizes(np.array([1, 2, 1]), 4) == [1, 2, 2, 1]


def test_excitatory_and_inhibitory_values():
    rule = conn.ExcitatoryInhibitory(0.58, 1, 1, 1 * u.nS, "-200 pS", "1 ms", init.Uniform("2 ms", "3 ms"), seed=0)
    result = rule(100, 2)
    is_excitatory = result.pre_indices < 58
    np.testing.assert_allclose(result.weights / u.nS, np.where(is_excitatory, 1, -0.2), rtol=1e-6)
    assert np.array_equal(result.delays == 1 * u.ms, is_excitatory)
    assert result.metadata["n_excitatory"] == 58
    assert rule.open(100, 2).nbytes == result.nbytes
    for rows in (range(10), range(50, 70), range(90, 100)):
        assert synapses(rule(100, 2, rows=rows)) == [each for each in synapses(result) if each[0] in rows]


def test_equal_constants_stay_one_scalar():
    assert conn.ExcitatoryInhibitory(exc_delay="1 ms", inh_delay="1000 us")(30).delays.shape == ()


def test_modules_take_their_own_rules_and_values():
    rule = conn.ModularGeneral(
        [conn.AllToAll(weight=2 * u.nS), conn.Ring(1, bidirectional=False)],
        conn.AllToAll(weight="3000 pS"),
        {(1, 0): conn.OneToOne(weight=[4, 5] * u.nS)},
        module_ratios=[2],
    )
    expected = [[0, 2, 3, 3, 3], [2, 0, 3, 3, 3], [4, 0, 0, 0, 0], [0, 5, 0, 0, 0], [0, 0, 0, 0, 0]]
    result = rule(5)
    np.testing.assert_allclose(result.weight2dense() / u.nS, expected, rtol=1e-6)
    assert result.n_connections == 13
    assert result.metadata["module_sizes"] == [2, 3]


def test_modules_draw_independently_unless_seeded():
    shared, seeded = conn.Random(0.3), conn.Random(0.3, seed=5)
    matrix = conn.ModularGeneral([shared, shared, seeded], seeded, seed=1)(300).require("conn_mat")
    off_diagonal = ~np.eye(100, dtype=bool)
    assert uncorrelated(matrix[:100, :100][off_diagonal], matrix[100:200, 100:200][off_diagonal])
    assert uncorrelated(matrix[:100, 100:200], matrix[:100, 200:])
    assert np.array_equal(matrix[200:, 200:], seeded(100).require("conn_mat"))


def test_modules_law_takes_the_largest_step_of_any_module():
    rule = conn.ModularGeneral([conn.ScaleFreeBADual(1, 6, 0.5), conn.Random(0.1)])
    assert rule.open(40).law.largest_step == 10  # five edges more or fewer, each both ways


def test_module_sees_its_own_positions():
    near = conn.DistanceDependent(init.StepProfile(1.5 * u.um))
    result = conn.ModularGeneral([near, near])(6, pre_positions=[0, 1, 5, 20, 30, 31] * u.um)
    assert synapses(result) == [(0, 1), (1, 0), (4, 5), (5, 4)]


@pytest.mark.parametrize(("prob", "reciprocity"), [(0.1, 0.6), (0.1, 0.1), (0.8, 0.8)])
def test_couples_have_the_stated_law(prob, reciprocity):
    matrix = conn.ReciprocalProb(prob, reciprocity, seed=1)(400).require("conn_mat")
    upper = np.triu_indices(400, 1)
    observed = np.bincount(matrix[upper] + 2 * matrix.T[upper], minlength=4)

    def expected(reciprocity):
        one_way = prob * (1 - reciprocity)
        return np.array([1 - prob - one_way, one_way, one_way, prob * reciprocity]) * observed.sum()

    assert fits_counts(observed, expected(reciprocity))
    assert not fits_counts(observed, expected(reciprocity + 0.05))


def test_ends_of_the_scale_of_reciprocity():
    symmetric = conn.ReciprocalProb(0.05, weight=init.Symmetric(init.Uniform(1, 2)), seed=2)(2000)
    weights = symmetric.to_scipy_csr()
    assert (weights != weights.T).nnz == 0
    assert weights.data.std() > 0.25
    assert fits_discrete(symmetric.out_degrees, scipy.stats.binom(1999, 0.05))
    tournament = conn.ReciprocalProb(0.5, 0.0, seed=2)(30).require("conn_mat")
    assert np.array_equal(tournament ^ tournament.T, ~np.eye(30, dtype=bool))
    assert [conn.ReciprocalProb(prob)(5).n_connections for prob in (0, 1)] == [0, 20]


@pytest.mark.parametrize("kind", [conn.OutDegrees, conn.InDegrees])
def test_given_degrees_are_exact_and_partners_uniform(kind):
    degrees = np.array([0, 7, 1, 3, 6, 2, 4, 5])
    rule = kind(degrees, include_self=False)
    counted = hits(rule, 8) if kind is conn.OutDegrees else hits(rule, 8).T
    assert np.array_equal(counted.sum(axis=1), degrees * TRIALS)
    assert fits_frequencies(counted, TRIALS, degrees[:, None] / 7 * (1 - np.eye(8)))


def test_degrees_follow_their_distribution():
    poisson = scipy.stats.poisson(12)
    assert fits_discrete(conn.InDegrees(poisson, seed=1)(100, 5000).in_degrees, poisson)
    result = conn.OutDegrees(init.DiscreteUniform(3, 9), seed=1)(5000, 20)
    assert fits_discrete(result.out_degrees, scipy.stats.randint(3, 10))
    assert set(conn.OutDegrees(init.Uniform(1.6, 2.4), seed=1)(100).out_degrees) == {2}


@pytest.mark.parametrize("size", [0, 1])
def test_smallest_populations(size):
    for rule in (
        conn.ModularRandom(1, 1),
        conn.ReciprocalProb(1),
        conn.CorePeripheryRandom(0.5, 1, 1, 1, 1),
        conn.ModularGeneral([conn.AllToAll()] * 2, conn.AllToAll()),
        conn.InDegrees([0] * size),
    ):
        assert rule(size).n_connections == 0
    assert conn.ExcitatoryInhibitory(0.8, 1, 1)(size).n_connections == size


def test_window_agrees_across_chunks_and_tiles(monkeypatch):
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", 50_000)
    for rule in (conn.ReciprocalProb(0.3, 0.5, seed=1), conn.ModularRandom(3, 0.6, 0.4, seed=1)):
        rows, cols = range(900, 1100), range(1050, 1400)
        part = rule(1500, rows=rows, cols=cols).require("conn_mat")
        whole = rule(1500).require("conn_mat")
        assert np.array_equal(part[900:1100, 1050:1400], whole[900:1100, 1050:1400])
        assert part.sum() == whole[900:1100, 1050:1400].sum()


DIGESTS = [
    (conn.ModularRandom(4), "f5d818eb78d9"),
    (conn.HierarchicalRandom(3, skip_prob=0.1), "b5fe74f40182"),
    (conn.ExcitatoryInhibitory(), "976f81e16ffa"),
    (conn.ModularGeneral([conn.Random(0.2)] * 2, conn.FixedInDegree(3)), "a0842393c2bc"),
    (conn.ReciprocalProb(0.1, 0.5), "9cae2e849994"),
    (conn.InDegrees(init.DiscreteUniform(0, 20)), "838ed6334757"),
]


def digest(rule):
    return hashlib.sha256(np.stack(rule(200, seed=7).require("coo")).astype("<i4").tobytes()).hexdigest()[:12]


@pytest.mark.parametrize(("rule", "pinned"), DIGESTS, ids=lambda each: type(each).__name__)
def test_seed_gives_the_released_network(rule, pinned):
    assert digest(rule) == pinned


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: conn.StochasticBlock([0.1, 0.2]), "probs must be a matrix"),
        (lambda: conn.StochasticBlock([[0.1, 0.2], [0.3]]), "probs must be a matrix"),
        (lambda: conn.StochasticBlock([[0.1, 2]]), r"probs\[0\]\[1\] must be a probability"),
        (lambda: conn.StochasticBlock(np.eye(2), [3, 3])(7), "pre_groups comes to 6 neurons"),
        (lambda: conn.StochasticBlock(np.eye(2), [3, 3])(6, 9), "post_groups comes to 6 neurons"),
        (lambda: conn.ModularRandom(5)(4), "n_modules=5 is more than the 4 neurons"),
        (lambda: conn.ModularRandom(2)(4, 5), "as many sources as targets"),
        (lambda: conn.HierarchicalRandom(3, level_ratios=[0.5]), "level_ratios must have 2 entries"),
        (lambda: conn.HierarchicalRandom(3, level_ratios=[0.7, 0.7])(10), "level_ratios comes to 14"),
        (lambda: conn.CorePeripheryRandom(11)(10), "core_size comes to 11"),
        (lambda: conn.ExcitatoryInhibitory(exc_delay=1, inh_delay=-1), "Inhibitory: inh_delay must be finite"),
        (lambda: conn.ExcitatoryInhibitory(exc_weight=1.0), "both exc_weight and inh_weight"),
        (lambda: conn.ExcitatoryInhibitory(exc_weight=1, inh_weight=2, weight=3), "or weight alone"),
        (lambda: conn.ExcitatoryInhibitory(exc_weight="1 nS", inh_weight=-2.0), "inh_weight must be in nS"),
        (lambda: conn.ModularGeneral([conn.Random(0.1), 0.1]), r"intra_conn\[1\] must be a rule"),
        (lambda: conn.ModularGeneral([conn.Ring()] * 2, None, {(0, 2): conn.Ring()}), "two different modules"),
        (lambda: conn.ModularGeneral([conn.Ring(weight="1 nS"), conn.Ring(weight="1 mV")]), "must be in nS"),
        (lambda: conn.ModularGeneral([conn.Regular(5)] * 2).open(10), "degree=5"),
        (lambda: conn.ReciprocalProb(0.8, 0.5), "at least 0.75"),
        (lambda: conn.ReciprocalProb(0.1)(9, self_offset=2), "partly overlap"),
        (lambda: conn.OutDegrees(3), "FixedPostNum"),
        (lambda: conn.OutDegrees([1, 2.5]), "entry 1 is 2.5"),
        (lambda: conn.OutDegrees(init.Normal("1 ms", "1 ms")), "plain numbers"),
        (lambda: conn.InDegrees([1, 2]).open(2, 3), "2 degrees for 3 targets"),
        (lambda: conn.OutDegrees([1, 2], include_self=False).open(2), "source 1 has a degree of 2"),
        (lambda: conn.OutDegrees(init.Uniform(-3, -2)).open(9), r"\.clip\(0, 9\)"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(BraincfgError, match=message):
        attempt()
