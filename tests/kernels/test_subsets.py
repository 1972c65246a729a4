"""Draws with and without replacement are uniform, however the rows are batched."""

import itertools

import numpy as np
import pytest

from braincfg.kernels import keys, ragged, subsets
from tests.helpers import fits_counts
from tests.kernels.helpers import KEY


@pytest.mark.parametrize("fall", [0, 1])
@pytest.mark.parametrize("size", [700, 10**6, 2**31 - 1])  # from next to none to half of the draws need the low word
@pytest.mark.parametrize(("shortest", "longest"), [(300, 300), (301, 301), (0, 600)])
def test_twin_draws_equal_those_from_64_bits(shortest, longest, size, fall):
    rows = np.arange(9, 2009)
    counts = np.random.default_rng(0).integers(shortest, longest + 1, len(rows))
    slot = ragged.slots(counts)
    high, low = (np.asarray(word, np.uint64) for word in keys.sequence_words(KEY, np.repeat(rows, counts), slot))
    bound = (size - fall * slot).astype(np.uint64)
    exact = (high * bound + (low * bound >> 32)) >> 32
    assert np.array_equal(subsets._draw(KEY, rows, counts, np.full(len(rows), size), fall)[0].unsorted(), exact)


def subsets_are_uniform(drawn, size):
    every = [sum(1 << member for member in each) for each in itertools.combinations(range(size), drawn.shape[1])]
    observed = np.bincount((1 << drawn).sum(axis=1), minlength=1 << size)[every]
    return observed.sum() == len(drawn) and fits_counts(observed, np.full(len(every), len(drawn) / len(every)))


@pytest.mark.parametrize("count", range(1, 7))
@pytest.mark.parametrize("dense", [False, True])
def test_every_subset_is_equally_likely(count, dense):
    rows = np.arange(20_000)
    drawn = subsets.without_replacement(KEY, rows, np.full(len(rows), count), np.full(len(rows), 7), dense=dense)
    assert subsets_are_uniform(drawn.reshape(-1, count), 7)


def test_uneven_rows_draw_the_same_together_as_alone():
    counts = np.random.default_rng(0).integers(500, 1100, 400)
    for size in (1500, 2**30):
        rows, candidates = np.arange(len(counts)), np.full(len(counts), size)
        for draw in (subsets.with_replacement, subsets.without_replacement):
            alone = [draw(KEY, rows[part], counts[part], candidates[part]) for part in np.split(rows, 20)]
            assert np.array_equal(draw(KEY, rows, counts, candidates), np.concatenate(alone))


def test_subset_check_rejects_sorted_draws_without_the_urn():
    drawn = np.sort(np.random.default_rng(0).integers(0, 5, (20_000, 3)), axis=1) + np.arange(3)
    assert not subsets_are_uniform(drawn, 7)


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize(("shortest", "spread"), [(300, 1), (0, 1), (250, 5)])
def test_the_compiled_loop_gives_the_same_subsets(shortest, spread, dense, rng, monkeypatch):
    sizes = 400 + rng.integers(spread, size=600)
    counts = rng.integers(shortest, 301, 600)
    arguments = KEY, np.arange(600), sizes - counts if dense else counts, sizes
    expected = subsets.without_replacement(*arguments, dense=dense)
    monkeypatch.setattr(subsets, "_LEAST_IN_LOOP", 0)
    assert np.array_equal(subsets.without_replacement(*arguments, dense=dense), expected)
