"""Patches around randomly chosen targets."""

import itertools

import numpy as np
import pytest

from braincfg import conn
from tests.helpers import fits_frequencies
from tests.spatial_helpers import braintools, counts_of, matrix_of_distances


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
