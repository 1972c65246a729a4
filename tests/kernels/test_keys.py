"""Keys and addresses give independent random words, the same on the host and under jit."""

import itertools

import jax
import numpy as np
import pytest

from braincfg.kernels import dispatch, keys
from tests.helpers import fits_counts, uncorrelated
from tests.kernels.helpers import KEY, random_words


def test_traced_keys_equal_host_keys():
    for seed in (0, 5, 2**32 - 1):
        traced = jax.jit(lambda seed: keys.derive(keys.root_key(seed), 3))(np.uint32(seed))
        assert np.array_equal(traced, keys.derive(keys.root_key(seed), 3))


def test_neighbouring_seeds_and_streams_do_not_share_addresses():
    # An address is added to the key's two words, so each word must be scrambled by itself.
    derived = np.array([keys.derive(keys.root_key(seed), n) for seed in range(2000) for n in range(4)])
    for word in derived.T:
        assert fits_counts(np.bincount(word >> 27), np.full(32, len(word) / 32))
        assert uncorrelated(word[1:], word[:-1])
    assert not np.array_equal(keys.root_key(2**32), keys.root_key(0))


@pytest.mark.parametrize("step", [(1, 0, 0), (0, 1, 0), (0, 0, 1)])
def test_words_at_neighbouring_addresses_are_unrelated(step):
    a, b = np.divmod(np.arange(60_000), 250)
    here = dispatch.host_words(KEY, 2 * a, 2 * b)
    there = dispatch.host_words(KEY, 2 * a + step[0], 2 * b + step[1], step[2])
    assert fits_counts(np.bincount(here >> 28 << 4 | there >> 28), np.full(256, len(here) / 256))


def test_the_four_words_of_twin_draws_are_unrelated():
    row, twins = np.divmod(np.arange(60_000), 250)
    four = [np.asarray(word) for draw in keys.twin_words(KEY, row, twins) for word in draw]
    for one, other in itertools.combinations(four, 2):
        assert fits_counts(np.bincount(one >> 28 << 4 | other >> 28), np.full(256, len(one) / 256))


@pytest.mark.parametrize("bound", [1, 3, 100_000, 2**31 - 1])
def test_below_is_the_top_of_the_product(bound):
    high, low = random_words(500)
    high[:2], low[:2] = (0, 2**32 - 1), (0, 2**32 - 1)
    exact = [((int(h) << 32 | int(lo)) * bound) >> 64 for h, lo in zip(high, low, strict=True)]
    assert keys.below((high, low), np.uint32(bound)).tolist() == exact
