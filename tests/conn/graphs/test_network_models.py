"""The network models: exact cases, each graph's probability at tiny sizes, and statistics against networkx."""

import hashlib
import itertools
from collections import Counter, defaultdict

import jax
import networkx as nx
import numpy as np
import pytest
import scipy.sparse.csgraph
import scipy.stats

from braincfg import BraincfgError
from braincfg.conn import PowerLaw, ScaleFreeBA, ScaleFreeBADual, SmallWorld
from braincfg.kernels import attachment
from tests.helpers import FALSE_ALARM, assert_same, fits_counts, synapses

GROWTH = [ScaleFreeBA(4), ScaleFreeBADual(2, 7, 0.6), PowerLaw(4, 0.7)]
slow = pytest.mark.slow


def both_ways(edges):
    return frozenset(edges) | {(b, a) for a, b in edges}


def lattice(size, steps):
    return [(node, (node + step) % size) for step in steps for node in range(size)]


def rewired_graphs(size, reach, prob, directed, loops):
    """The probability of each graph, by following every branch of the process."""
    steps = [*range(1, reach + 1), *range(-1, -reach - 1, -1)]
    as_synapses = frozenset if directed else both_ways
    graphs = {frozenset(lattice(size, steps)): 1.0}
    for node, old in lattice(size, steps if directed else steps[:reach]):
        after = defaultdict(float)
        for graph, chance in graphs.items():
            free = [end for end in range(size) if (node, end) not in graph and (loops or end != node)]
            after[graph] += chance * (1 - prob if free else 1)
            for end in free:
                after[graph - as_synapses([(node, old)]) | as_synapses([(node, end)])] += chance * prob / len(free)
        graphs = after
    return graphs


def grown_graphs(size, edge_counts, triangle=0.0):
    """The same for growth, where a node brings m edges with probability ``edge_counts[m]``."""

    def extend(graph, node, left, anchor, chance):
        if not left:
            yield graph, chance
            return
        free = [other for other in range(node) if (node, other) not in graph]
        near = [other for other in free if (anchor, other) in graph]
        closing = triangle if near else 0
        for other in near if closing else ():
            yield from extend(graph | both_ways([(node, other)]), node, left - 1, anchor, chance * closing / len(near))
        degrees = Counter(a for a, _ in graph if a in free)
        for other in free:
            share = (1 - closing) * degrees[other] / degrees.total()
            yield from extend(graph | both_ways([(node, other)]), node, left - 1, other, chance * share)

    most = max(edge_counts)
    graphs = {both_ways([(most, other) for other in range(most)]): 1.0}
    for node in range(most + 1, size):
        after = defaultdict(float)
        for (graph, chance), (count, share) in itertools.product(graphs.items(), edge_counts.items()):
            for grown, grown_chance in extend(graph, node, count, None, chance * share):
                after[grown] += grown_chance
        graphs = after
    return graphs


def tally(rule, size, draws):
    return Counter(frozenset(synapses(rule(size, seed=seed))) for seed in range(draws))


def fits_graphs(seen, graphs):
    """Pearson's test, with the graphs pooled from the rarest up until each bin expects 20."""
    assert sum(graphs.values()) == pytest.approx(1)
    order = sorted((graph for graph in graphs if graphs[graph]), key=graphs.get)
    expected = np.array([graphs[graph] for graph in order]) * seen.total()
    bins, filled = [0], 0
    for index, each in enumerate(expected[:-1]):
        filled += each
        if filled >= 20 and expected[index + 1 :].sum() >= 20:
            bins, filled = [*bins, index + 1], 0
    observed = [seen[graph] for graph in order]
    return set(seen) <= set(order) and fits_counts(np.add.reduceat(observed, bins), np.add.reduceat(expected, bins))


@slow
@pytest.mark.parametrize(
    ("size", "reach", "prob", "directed", "loops"),
    [(5, 1, 0.4, False, False), (4, 1, 1.0, False, False), (6, 2, 0.3, False, False), (4, 1, 0.5, False, True),
     (4, 1, 0.6, True, False), (3, 1, 0.5, True, True)],
)  # fmt: skip
def test_rewiring_gives_each_graph_its_probability(size, reach, prob, directed, loops):
    seen = tally(SmallWorld(2 * reach, prob, directed, loops), size, 4000)
    assert fits_graphs(seen, rewired_graphs(size, reach, prob, directed, loops))
    assert not fits_graphs(seen, rewired_graphs(size, reach, prob / 2, directed, loops))


@pytest.mark.parametrize(
    ("rule", "size", "right", "wrong", "draws"),
    [
        (PowerLaw(2, 0.8), 5, ({2: 1}, 0.8), ({2: 1}, 0.0), 1000),
        pytest.param(PowerLaw(3, 0.6), 6, ({3: 1}, 0.6), ({3: 1}, 0.0), 6000, marks=slow),
        pytest.param(PowerLaw(4, 1.0), 7, ({4: 1}, 1.0), ({4: 1}, 0.5), 6000, marks=slow),
        pytest.param(ScaleFreeBA(2), 6, ({2: 1},), ({2: 1}, 0.4), 6000, marks=slow),
        pytest.param(ScaleFreeBADual(1, 2, 0.3), 5, ({1: 0.3, 2: 0.7},), ({1: 0.4, 2: 0.6},), 4000, marks=slow),
    ],
)
def test_growth_gives_each_graph_its_probability(rule, size, right, wrong, draws):
    seen = tally(rule, size, draws)
    assert fits_graphs(seen, grown_graphs(size, *right))
    assert not fits_graphs(seen, grown_graphs(size, *wrong))


@slow
def test_batches_give_each_graph_its_probability(monkeypatch):
    monkeypatch.setattr(attachment, "looped_nodes", lambda first, founders: founders)
    monkeypatch.setattr(attachment, "_batches", lambda first, start, most: [range(start, len(first) - 1)])
    seen = tally(ScaleFreeBADual(3, 2, 0.3), 6, 4000)
    assert fits_graphs(seen, grown_graphs(6, {3: 0.3, 2: 0.7}))
    assert not fits_graphs(seen, grown_graphs(6, {3: 0.3, 2: 0.7}, 0.5))


def statistics(matrix):
    """Of an undirected graph: its degrees' mean, spread and tail, its clustering and its path length."""
    matrix = scipy.sparse.csr_array(matrix, dtype=float)
    degrees, triangles = matrix.sum(axis=1), (matrix @ matrix * matrix).sum(axis=1)
    lengths = scipy.sparse.csgraph.shortest_path(
        matrix, unweighted=True, indices=range(0, len(degrees), len(degrees) // 6)
    )
    clustering = np.mean(triangles / np.maximum(degrees * (degrees - 1), 1))
    shares = [np.mean(degrees <= limit) for limit in (5, 6, 8)]
    return degrees.mean(), np.log(degrees).std(), np.log(degrees.max()), *shares, clustering, lengths.mean()


def agree(first, second):
    """Welch's test of each statistic that varies, with the false alarms shared among them."""
    first, second = np.array(first), np.array(second)
    varies = np.ptp(np.vstack([first, second]), axis=0) > 0
    moments = [
        (each.mean(axis=0), each.std(axis=0, ddof=1), len(each)) for each in (first[:, varies], second[:, varies])
    ]
    test = scipy.stats.ttest_ind_from_stats(*moments[0], *moments[1], equal_var=False)
    return test.pvalue.min() > FALSE_ALARM / varies.sum()


@pytest.mark.parametrize("size", [600, pytest.param(12_000, marks=slow)])
@pytest.mark.parametrize(
    ("rule", "other", "generator", "arguments"),
    [
        (SmallWorld(6, 0.2), SmallWorld(6, 0.3), nx.watts_strogatz_graph, (6, 0.2)),
        (ScaleFreeBA(4), PowerLaw(4, 0.2), nx.barabasi_albert_graph, (4,)),
        (ScaleFreeBADual(2, 6, 0.4), ScaleFreeBADual(2, 6, 0.6), nx.dual_barabasi_albert_graph, (2, 6, 0.4)),
        (PowerLaw(3, 0.5), PowerLaw(3, 0.7), nx.powerlaw_cluster_graph, (3, 0.5)),
    ],
)
def test_statistics_agree_with_networkx(rule, other, generator, arguments, size, monkeypatch):
    if generator is nx.powerlaw_cluster_graph and size > 600:
        # It takes its preferential targets in the order of a set, which favours low indices modulo 8 and shows in
        # the degrees of a large graph. The published process has no such order.
        module = nx.generators.random_graphs
        subset = module._random_subset
        monkeypatch.setattr(module, "_random_subset", lambda pool, m, rng: rng.sample(sorted(subset(pool, m, rng)), m))
    seeds = range(20)
    theirs = [statistics(nx.to_scipy_sparse_array(generator(size, *arguments, seed=seed))) for seed in seeds]
    ours, others = ([statistics(each(size, seed=seed).to_scipy_csr()) for seed in seeds] for each in (rule, other))
    if generator is nx.powerlaw_cluster_graph:  # it loses an edge when a preferential target is linked already
        theirs, ours, others = (np.array(each)[:, 1:] for each in (theirs, ours, others))
    assert agree(ours, theirs)
    assert not agree(others, theirs)


@pytest.mark.parametrize("size", [8, 60, 20_000])
@pytest.mark.parametrize("rule", GROWTH)
def test_directed_growth_is_the_half_from_new_to_old(rule, size):
    directed, undirected = rule.replace(directed=True)(size), rule(size)
    assert np.all(directed.pre_indices > directed.post_indices)
    half, whole = directed.to_scipy_csr(), undirected.to_scipy_csr()
    assert (half + half.T != whole).nnz == 0
    assert whole.has_canonical_format
    if isinstance(rule, ScaleFreeBADual):
        assert set(directed.out_degrees[8:]) <= {2, 7}
    else:
        assert directed.out_degrees.tolist() == [0] * 4 + [4] * (size - 4)


@pytest.mark.parametrize("rule", GROWTH)
def test_larger_graph_continues_a_smaller_one(rule):
    large = rule(20_000, rows=range(12_000), cols=range(12_000))
    np.testing.assert_array_equal(large.require("coo"), rule(12_000).require("coo"))


def test_limits_of_the_other_growth_models_are_barabasi_albert():
    expected = ScaleFreeBA(3, seed=1)(50)
    for rule in (ScaleFreeBADual(3, 5, 1.0), ScaleFreeBADual(5, 3, 0.0), ScaleFreeBADual(3, 3, 0.5), PowerLaw(3, 0.0)):
        assert_same(rule(50, seed=1), expected)
        assert rule.open(50).law.expected == 2 * 3 * 47


@pytest.mark.parametrize("directed", [False, True])
def test_small_world_keeps_its_edges_at_any_density(directed):
    for size, prob in itertools.product((0, 1, 2, 7, 8), (0, 0.2, 1)):
        for neighbours in range(size + 1):
            edges = synapses(SmallWorld(neighbours, prob, directed, seed=neighbours)(size))
            degree = size - 1 if neighbours == size else neighbours // 2 * 2
            assert len(edges) == len(set(edges)) == size * degree
            assert all(a != b for a, b in edges)
            if directed:
                assert set(Counter(a for a, _ in edges).values()) <= {degree}
            else:
                assert set(edges) == both_ways(edges)
            if prob == 0:
                assert set(edges) == both_ways(lattice(size, range(1, neighbours // 2 + 1))) - {(0, 0)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SmallWorld(6, 0.1)(5), "more than the 5 neurons"),
        (lambda: SmallWorld(2, 1.5), "probability"),
        (lambda: SmallWorld(2, 0.1)(5, 6), "as many sources as targets"),
        (lambda: SmallWorld(2, 0.1)(5, self_offset=2), "overlap in part"),
        (lambda: ScaleFreeBA(0), "at least 1"),
        (lambda: ScaleFreeBA(5)(5), "at least 6 neurons"),
        (lambda: ScaleFreeBADual(2, 9, 0.5)(8), "at least 10 neurons"),
        (lambda: PowerLaw(100, 0.5)(10**8), "its limit"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(BraincfgError, match=message):
        call()


@pytest.mark.parametrize(
    ("rule", "digest"),
    [
        (SmallWorld(6, 0.2), "7517d1ee3cb2"),
        (SmallWorld(2, 0.5, directed=True), "e6dabedeec9c"),
        (GROWTH[0], "54d03b4b126e"),
        (GROWTH[1], "e2a06978b337"),
        (GROWTH[2], "6ec4cb45d78c"),
    ],
)
@pytest.mark.parametrize("x64", [False, pytest.param(True, marks=slow)])
def test_seed_gives_the_same_graph_everywhere(rule, digest, x64):
    with jax.enable_x64(x64):
        result = rule(12_000, seed=2**40 + 1)
    assert hashlib.sha256(result.indptr.tobytes() + result.post_indices.tobytes()).hexdigest()[:12] == digest
