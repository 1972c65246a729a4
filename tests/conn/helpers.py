"""What the tests of the structured rules share."""

import hashlib

import numpy as np
import pytest

from tests.helpers import fits_frequencies

TRIALS = 100


def hits(rule, *sizes, **options):
    return sum(rule(*sizes, seed=seed, **options).require("conn_mat").astype(int) for seed in range(TRIALS))


def spread(probs, pre_sizes, post_sizes=None, *, diagonal=False):
    """The matrix of each pair's probability, from that of each two groups."""
    matrix = np.repeat(np.repeat(np.array(probs, float), pre_sizes, axis=0), post_sizes or pre_sizes, axis=1)
    if not diagonal:
        np.fill_diagonal(matrix, 0)
    return matrix


def assert_pair_probabilities(rule, probs):
    """Each pair is as frequent as `probs` says, the law agrees, and the check rejects shifted probabilities."""
    counted = hits(rule, *probs.shape)
    assert fits_frequencies(counted, TRIALS, probs)
    assert rule.open(*probs.shape).law.expected == pytest.approx(probs.sum())
    assert not fits_frequencies(counted, TRIALS, np.roll(probs, 1, axis=0))


def assert_window_is_a_slice(rule):
    rows, cols = range(900, 1100), range(1050, 1400)
    part = rule(1500, rows=rows, cols=cols).require("conn_mat")
    whole = rule(1500).require("conn_mat")
    assert np.array_equal(part[900:1100, 1050:1400], whole[900:1100, 1050:1400])
    assert part.sum() == whole[900:1100, 1050:1400].sum()


def digest(rule):
    return hashlib.sha256(np.stack(rule(200, seed=7).require("coo")).astype("<i4").tobytes()).hexdigest()[:12]
