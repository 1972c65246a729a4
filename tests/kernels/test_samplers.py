"""The samplers' arithmetic, against exact references."""

import itertools
import math
import threading

import jax
import numpy as np
import pytest
import scipy.stats

from braincfg import init
from braincfg.init.base import Context
from braincfg.kernels import bernoulli, dispatch, keys, ragged, subsets
from braincfg.kernels.totals import split_total
from braincfg.kernels.variates import Synapses, normal_quantile
from tests.helpers import fits_counts, fits_discrete, uncorrelated

KEY = keys.derive(keys.root_key(2024), 0)


def random_words(count, seed=0):
    return np.random.default_rng(seed).integers(0, 2**32, (2, count), dtype=np.uint32)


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
    assert np.array_equal(subsets._draw(KEY, rows, counts, np.full(len(rows), size), fall)[0], exact)


def test_long_words_keep_every_bit():
    index = np.arange(100_000)  # hundreds of these words spell a NaN
    high, low = (np.asarray(word).astype(np.uint64) for word in keys.words(KEY, index, index % 7))
    assert np.array_equal(dispatch.long_words(KEY, index, index % 7), high << np.uint64(32) | low)


@pytest.mark.parametrize("n_rows", [1746, 1800, 3000])
def test_shared_addresses_give_the_same_draws(n_rows):
    rows, slot = np.arange(5, 5 + n_rows), np.arange(300, dtype=np.uint32)
    matrix = dispatch.rowwise(dispatch.draws_below, KEY, (), rows, slot, slot + 9)
    assert np.array_equal(matrix, dispatch.draws_below(KEY, rows[:, None], slot, slot + 9))


@pytest.mark.parametrize("bound", [1, 3, 100_000, 2**31 - 1])
def test_below_is_the_top_of_the_product(bound):
    high, low = random_words(500)
    high[:2], low[:2] = (0, 2**32 - 1), (0, 2**32 - 1)
    exact = [((int(h) << 32 | int(lo)) * bound) >> 64 for h, lo in zip(high, low, strict=True)]
    assert keys.below((high, low), np.uint32(bound)).tolist() == exact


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


def test_normal_quantile_is_right_to_a_few_roundings():
    mass = np.concatenate([np.geomspace(2.0**-100, 0.5, 50_000), np.linspace(1e-3, 0.5, 50_000)]).astype(np.float32)
    exact = scipy.stats.norm.ppf(mass.astype(np.float64))
    np.testing.assert_allclose(jax.jit(normal_quantile)(mass), exact, rtol=8 * np.finfo(np.float32).eps)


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


@pytest.mark.parametrize("replace", [True, False])
def test_split_has_the_joint_law(replace):
    candidates, total, trials = np.array([3, 0, 2, 4]), 3, 1200
    splits = [tuple(split_total(keys.derive(KEY, n), total, candidates, replace=replace)) for n in range(trials)]
    law = (
        scipy.stats.multinomial(total, candidates / candidates.sum())
        if replace
        else scipy.stats.multivariate_hypergeom(candidates, total)
    )
    outcomes = [each for each in itertools.product(range(4), repeat=4) if sum(each) == total and law.pmf(each) > 0]
    assert set(splits) <= set(outcomes)
    assert fits_counts([splits.count(each) for each in outcomes], trials * law.pmf(outcomes))


@pytest.mark.parametrize("replace", [True, False])
@pytest.mark.parametrize("total", [300_000, 10**13])
def test_split_beyond_32_bits(total, replace):
    rows, columns = 50_000, 10**9
    counts = split_total(KEY, total, np.full(rows, columns), replace=replace)
    assert counts.sum() == total
    # One row is so small a part of the pairs that the hypergeometric law is this binomial.
    law = scipy.stats.binom(total, 1 / rows) if replace else scipy.stats.binom(columns, total / (rows * columns))
    assert fits_discrete(counts, law)


@pytest.mark.parametrize("bound", [2, 1000, 2**16, 2**17, 2**24, 2**31 - 1])
@pytest.mark.parametrize("longest", [2, 40, 3000])
def test_ragged_rows_sort_and_count_repeats(bound, longest):
    generator = np.random.default_rng(1)
    counts = generator.integers(0, longest, 60_000 // longest)
    values = generator.integers(0, bound, counts.sum(), dtype=np.uint32)
    rows = [sorted(row.tolist()) for row in np.split(values, np.cumsum(counts)[:-1])]
    ragged.sort_rows(counts, values, bound)
    assert values.tolist() == [value for row in rows for value in row]
    repeats = [number for row in rows for _, run in itertools.groupby(row) for number, _ in enumerate(run)]
    assert ragged.repeat_numbers(counts, values).tolist() == repeats


@pytest.mark.parametrize("threads", [1, 2, 7])
@pytest.mark.parametrize("per_row", [0, 0.3, 200, 10**7])
@pytest.mark.parametrize("n_rows", [0, 1, 5_000, 100_000])
def test_shared_out_chunks_cover_the_rows(n_rows, per_row, threads, monkeypatch):
    monkeypatch.setattr(dispatch, "n_threads", lambda: threads)
    rows = range(3, 3 + n_rows)
    pieces = dispatch.shared_out(rows, per_row)
    assert pieces and [row for piece in pieces for row in piece] == list(rows)
    assert all(len(piece) == 1 or len(piece) * per_row <= dispatch.CHUNK_SYNAPSES for piece in pieces)


def test_ordered_map_reuses_its_threads_but_never_shares_them(monkeypatch):
    monkeypatch.setattr(dispatch, "n_threads", lambda: 2)

    def workers():
        return dispatch.ordered_map(lambda _: threading.current_thread(), range(8))

    assert len({thread for _ in range(5) for thread in workers()}) <= 2
    ones, others = zip(*zip(workers(), workers(), strict=True), strict=True)
    assert set(ones).isdisjoint(others)


def test_ordered_map_keeps_order_and_passes_errors_on():
    assert list(dispatch.ordered_map(lambda item: item * 2, range(50))) == list(range(0, 100, 2))
    with pytest.raises(ZeroDivisionError):
        list(dispatch.ordered_map(lambda item: 1 / (item - 7), range(50)))


INDEX = np.zeros(dispatch.SMALL_SHAPE, np.uint32)
EVERY_INITIALISER = init.Mixture(
    [
        init.Uniform(0, 1) + init.Normal(0, 1).clip(0),
        init.TruncatedNormal(0, 1, low=0) * init.TruncatedNormal(0, 1, low=10) * init.TruncatedNormal(0, 1, 0, 1e-5),
        init.LogNormal(1, 1) - init.Exponential(1),
        init.Gamma(2, 1) / init.Weibull(2, 1),
        init.Beta(2, 3),
    ]
)
KERNELS = {
    "gaps": (bernoulli.twin_steps, KEY, bernoulli.geometric(1e-6), np.uint32(9), INDEX, INDEX, INDEX),
    "integers": (subsets._draws, KEY, INDEX, INDEX, INDEX),
    "twin integers": (subsets._twin_draws, KEY, np.uint32(1), np.uint32(9), INDEX, INDEX),
    "words": (keys.words, KEY, INDEX, INDEX, INDEX),
    "values": (lambda draw, at: draw(at), EVERY_INITIALISER.kernel(Context(KEY)).draw, Synapses(INDEX, INDEX, INDEX)),
}


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("platform", ["cuda", "tpu"])
def test_kernel_lowers_for_accelerators(name, platform):
    kernel, *arguments = KERNELS[name]
    exported = jax.export.export(jax.jit(kernel), platforms=[platform])(*arguments)
    assert exported.platforms == (platform,)
    assert exported.out_avals[0].shape == INDEX.shape
    assert "callback" not in exported.mlir_module()
