"""`OutDegrees` and `InDegrees`."""

import numpy as np
import pytest
import scipy.stats

from braincfg import BraincfgError, conn, init
from tests.conn.helpers import TRIALS, digest, hits
from tests.helpers import fits_discrete, fits_frequencies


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
    assert conn.InDegrees([0] * size)(size).n_connections == 0


def test_seed_gives_the_released_network():
    assert digest(conn.InDegrees(init.DiscreteUniform(0, 20))) == "838ed6334757"


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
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


@pytest.mark.parametrize("include_self", [True, False])
@pytest.mark.parametrize(
    ("by_target", "by_source", "degrees"),
    [
        (conn.FixedPreNum, conn.FixedPostNum, 7),
        (conn.FixedPreNum, conn.FixedPostNum, 200),
        (conn.FixedPreNum, conn.FixedPostNum, 201),  # an odd width is drawn with padding
        (conn.InDegrees, conn.OutDegrees, np.arange(2000) % 5),
        (conn.InDegrees, conn.OutDegrees, np.arange(2000) % 300),
    ],
)
def test_repeated_sources_are_the_transpose_of_repeated_targets(by_target, by_source, degrees, include_self):
    options = {"include_self": include_self, "allow_multi_conn": True, "seed": 3}
    ours, theirs = by_target(degrees, **options)(2000), by_source(degrees, **options)(2000)
    order = np.lexsort((theirs.pre_indices, theirs.post_indices))
    assert np.array_equal(ours.pre_indices, theirs.post_indices[order])
    assert np.array_equal(ours.post_indices, theirs.pre_indices[order])
