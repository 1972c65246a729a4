"""Geometric gaps in integer arithmetic, against exact references."""

import math

import jax
import numpy as np
import pytest
import scipy.stats

from braincfg.kernels import bernoulli
from tests.helpers import fits_counts, fits_discrete
from tests.kernels.helpers import KEY, random_words


def test_fixed_point_logarithm_is_right_to_its_last_digit():
    word = np.concatenate([random_words(200_000)[0], 2 ** np.arange(1, 32), 2 ** np.arange(2, 33) - 1])
    got = np.asarray(jax.jit(bernoulli.halvings)(word.astype(np.uint32))) / 2**27
    assert np.abs(got - (32 - np.log2(word))).max() < 2**-27


@pytest.mark.parametrize("prob", [1 - 1e-12, 0.9, 0.3, 0.002, 5e-5, 1e-7, 1e-9, 1e-12])
def test_gap_inverts_the_geometric_law(prob):
    high, low = random_words(100_000)
    law = bernoulli.geometric(prob)
    gaps = np.asarray(jax.jit(bernoulli.gap)((high, low), law)).astype(np.int64)
    uncut = gaps < int(law.tile)
    rate, cell = -math.log1p(-prob), 1 << int(law.fine_bits or 0)
    start, share = gaps // cell * cell, high / 2**32
    assert uncut.any()
    assert np.all(share[uncut] <= np.exp(-rate * start[uncut]) + 2**-26)
    assert np.all(share[uncut] >= np.exp(-rate * (start[uncut] + cell)) - 2**-26)
    assert np.all(share[~uncut] <= math.exp(-rate * int(law.tile)) + 2**-26)
    assert np.array_equal(gaps % cell, low % cell)
    assert cell == 1 or cell * rate <= 2**-13


def test_too_few_draws_only_cost_time(monkeypatch):
    rows, cols = np.arange(40), range(700, 9000)
    expected = bernoulli.bernoulli_rows(KEY, 0.1, rows, cols)
    monkeypatch.setattr(bernoulli, "_draws_for", lambda span, prob, caution: int(span * prob) + 9 * caution)
    assert all(map(np.array_equal, bernoulli.bernoulli_rows(KEY, 0.1, rows, cols), expected))


def test_bernoulli_reaches_the_largest_indices():
    columns = 2**31 - 1
    counts, targets = bernoulli.bernoulli_rows(KEY, 1e-9, np.arange(columns - 20_000, columns), range(columns))
    assert fits_discrete(counts, scipy.stats.binom(columns, 1e-9))
    for part in (targets >> 26, targets & 31):
        assert fits_counts(np.bincount(part), np.full(32, len(targets) / 32))


@pytest.mark.parametrize(("prob", "columns"), [(1e-9, 2**31 - 1), (1e-12, 5), (1e-3, 9000), (0.9, 3)])
def test_short_rows_are_the_same_when_drawn_in_rounds(prob, columns):
    rows = np.arange(70_000) * 3
    expected = bernoulli._draw_by_gaps(KEY, prob, rows, range(columns), margin=1)
    assert all(map(np.array_equal, bernoulli.bernoulli_rows(KEY, prob, rows, range(columns)), expected))
