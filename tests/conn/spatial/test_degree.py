"""The rules of a fixed degree that choose by distance."""

import itertools

import brainunit as u
import numpy as np
import pytest

from braincfg import conn, init
from braincfg.core.errors import InvalidValueError
from tests.conn.spatial.helpers import DISTANCES, GAUSSIAN, OTHERS, PLACES
from tests.helpers import fits_counts
from tests.spatial_helpers import counts_of, follows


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


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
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
