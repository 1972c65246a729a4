"""The distance kernel against every pair's own probability."""

import numpy as np
import pytest
import scipy.stats

from braincfg.conn.spatial.search import trials_by_distance
from braincfg.core.space import Space
from braincfg.init.spatial import curves
from braincfg.kernels import distance
from braincfg.kernels.cover import DENSE_RATE, MOST_WASTE
from braincfg.kernels.keys import root_key
from tests.helpers import fits_frequencies, uncorrelated
from tests.kernels.helpers import clustered
from tests.spatial_helpers import matrix_of_distances


def hits_of(trials, n_pre, n_post, repeats):
    """Each source's row, drawn under `repeats` addresses."""
    sources = np.tile(np.arange(n_pre), repeats)
    counts, targets = trials.draw(root_key(1), sources, np.arange(len(sources)))
    hits = np.zeros((len(sources), n_post), bool)
    hits[np.repeat(np.arange(len(sources)), counts), targets] = True
    assert hits.sum() == len(targets)
    return hits.reshape(repeats, n_pre, n_post)


@pytest.mark.parametrize(
    ("curve", "axes", "period"),
    [
        (curves.bell(0.15), 2, None),
        (curves.scale(curves.bell(0.1), 0.3), 1, np.array([0.7])),
        (curves.bell(0.05, centre=0.4), 3, np.array([1.0, np.inf, 0.8])),
        (curves.step(0.2, 0.45, 0.01), 2, np.array([1.0, 1.0])),
    ],
)
def test_each_pair_has_its_probability(rng, curve, axes, period):
    pre, post = clustered(rng, 21, axes), clustered(rng, 300, axes)
    trials = trials_by_distance(Space(pre, post, period), curve)
    hits, prob = hits_of(trials, 21, 300, 1500), curve(matrix_of_distances(pre, post, period))
    assert fits_frequencies(hits.sum(axis=0), 1500, prob)
    # The total sees a small common bias, and the spread of a row's sum sees dependence between its pairs.
    limit, variance = scipy.stats.norm.isf(1e-6 / 2), prob * (1 - prob)
    assert abs(hits.sum() - 1500 * prob.sum()) < limit * np.sqrt(1500 * variance.sum())
    assert abs(hits.sum() - 1500 * 1.02 * prob.sum()) > limit * np.sqrt(1500 * variance.sum())
    busy = variance.sum(axis=1) > 5
    scores = (hits.sum(axis=2) - prob.sum(axis=1))[:, busy] / np.sqrt(variance.sum(axis=1)[busy])
    assert abs(np.mean(scores**2) - 1) < limit * np.sqrt(2.2 / scores.size)
    assert uncorrelated(scores[:, :-1], scores[:, 1:])


@pytest.mark.parametrize("size", [0, 1, 2, 7, 64, 65, 700])
@pytest.mark.parametrize("period", [None, np.array([0.5, np.inf])])
def test_neighbours_are_those_in_range(rng, size, period):
    pre, post = clustered(rng, 150, 2), clustered(rng, size, 2)
    counts, targets = trials_by_distance(Space(pre, post, period), curves.step(0.1)).draw(None, np.arange(150))
    expected = matrix_of_distances(pre, post, period) <= 0.1
    assert np.array_equal(counts, expected.sum(axis=1))
    assert np.array_equal(targets, np.nonzero(expected)[1])


@pytest.mark.parametrize("layout", ["even", "clusters", "few sources"])
@pytest.mark.parametrize(
    "curve",
    [curves.bell(0.01), curves.scale(curves.bell(0.1), 0.01), curves.formula(lambda d: 0.05 / (1 + d / 0.002) ** 2)],
)
def test_cost_follows_the_synapses(rng, layout, curve):
    post = rng.uniform(size=(20_000, 2))
    if layout == "clusters":
        post = rng.uniform(size=(20, 2))[rng.integers(20, size=20_000)] + 0.02 * rng.normal(size=(20_000, 2))
    pre = post[:100] if layout == "few sources" else post
    trials, sample = trials_by_distance(Space(pre, post), curve), np.arange(100)
    synapses = curve(matrix_of_distances(pre[sample], post)).sum()
    # A source may also lie on the corner of four nodes that are not worth splitting: 5 % of these targets.
    overhead = 4 * MOST_WASTE / DENSE_RATE
    assert synapses <= trials.mean_candidates(sample).sum() < 8 * synapses + 100 * overhead


@pytest.mark.parametrize(
    ("curve", "period", "key"),
    [
        (curves.bell(0.05), None, root_key(1)),
        (curves.step(0.1, 0.45, 0.02), np.array([1.0, np.inf]), root_key(2)),
        (curves.step(0.1), None, None),
    ],
)
def test_the_compiled_screen_changes_no_edge(rng, curve, period, key, monkeypatch):
    space, sources = Space(clustered(rng, 3000, 2), clustered(rng, 2003, 2), period), np.arange(5, 3000)
    calls = [(key, sources), (key, sources[::-7], sources[::7])]
    expected = [trials_by_distance(space, curve).draw(*call) for call in calls]
    monkeypatch.setattr(distance, "_LEAST_SCREENED", 0)
    screened = trials_by_distance(space, curve)
    assert screened._screen is not None
    for call, rows in zip(calls, expected, strict=True):
        assert all(map(np.array_equal, screened.draw(*call), rows))


def test_drawing_in_the_order_of_the_tree_changes_no_edge(rng, monkeypatch):
    trials = trials_by_distance(Space(clustered(rng, 3000, 2), clustered(rng, 2003, 2), None), curves.bell(0.05))
    sources, labels, skip = (rng.permutation(2003)[:900] for _ in range(3))
    expected = trials.draw(root_key(1), sources, labels, skip=skip)
    monkeypatch.setattr(distance, "_CACHED_TARGETS", 0)
    assert expected[0].any()
    assert all(map(np.array_equal, trials.draw(root_key(1), sources, labels, skip=skip), expected))


@pytest.mark.parametrize(("shortest", "longest"), [(0, 4), (30, 60), (0, 2000)])
def test_union_merges_rows(rng, shortest, longest):
    counts, skip = rng.integers(shortest, longest, (2, 40)), rng.integers(50, size=40)
    rows = [[rng.integers(51, size=count, dtype=np.int32) for count in part] for part in counts]
    expected = [sorted({*first, *second} - {50, own}) for first, second, own in zip(*rows, skip, strict=True)]
    found = distance.union(list(zip(counts, map(np.concatenate, rows), strict=True)), 50, skip)
    assert found[0].tolist() == list(map(len, expected))
    assert found[1].tolist() == [value for row in expected for value in row]
