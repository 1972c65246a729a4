"""The stochastic block model, and the rules that are cases of it."""

import numpy as np
import pytest

from braincfg import BraincfgError, conn
from braincfg.kernels import dispatch
from tests.conn.helpers import assert_pair_probabilities, assert_window_is_a_slice, digest, spread
from tests.helpers import uncorrelated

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
]


@pytest.mark.parametrize(("rule", "probs"), LAWS, ids=lambda each: type(each).__name__)
def test_each_pair_has_its_probability(rule, probs):
    assert_pair_probabilities(rule, probs)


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


@pytest.mark.parametrize("size", [0, 1])
def test_smallest_populations(size):
    assert conn.ModularRandom(1, 1)(size).n_connections == 0
    assert conn.CorePeripheryRandom(0.5, 1, 1, 1, 1)(size).n_connections == 0


def test_window_agrees_across_chunks_and_tiles(monkeypatch):
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", 50_000)
    assert_window_is_a_slice(conn.ModularRandom(3, 0.6, 0.4, seed=1))


DIGESTS = [
    (conn.ModularRandom(4), "f5d818eb78d9"),
    (conn.HierarchicalRandom(3, skip_prob=0.1), "b5fe74f40182"),
]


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
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(BraincfgError, match=message):
        attempt()
