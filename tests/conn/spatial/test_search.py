"""The search by distance that the spatial rules share."""

import hashlib

import jax
import numpy as np
import pytest

from braincfg import conn, init
from tests.conn.spatial.helpers import edges, lattice
from tests.helpers import fits_frequencies

DIGESTS = ["e15f57a277c1", "aa612ad8525b"]


def test_far_tail_is_not_cut():
    # Two clumps 6 deviations apart: 1e10 pairs, each with a probability of 1.5e-8.
    pre, post = np.zeros(100_000), np.full(100_000, 6.0)
    result = conn.DistanceDependent(init.GaussianProfile(1), seed=1)(100_000, 100_000, pre, post)
    assert fits_frequencies(np.array([result.n_connections]), 10**10, np.exp(-18))


def test_seed_gives_the_same_synapses_everywhere():
    def digest():
        rules = conn.GaussianProb(3, seed=1), conn.FixedPostNumByDistance(8, init.GaussianProfile(3), seed=1)
        results = [rule((40, 50), None, lattice((40, 50))) for rule in rules]
        return [hashlib.sha256(np.array(edges(each), "<i8").tobytes()).hexdigest()[:12] for each in results]

    assert digest() == DIGESTS
    with jax.enable_x64(True):
        assert digest() == DIGESTS


@pytest.mark.parametrize("decreasing", [False, True])
def test_profile_need_not_be_defined_for_an_excluded_autapse(decreasing):
    profile, line = 2 * init.FunctionProfile(lambda d: d / d / 2, 1.5, decreasing=decreasing), np.arange(5.0)
    assert conn.DistanceDependent(profile)(5, None, line).n_connections == 8
    assert conn.FixedPostNumByDistance(1, profile)(5, None, line).n_connections == 5
