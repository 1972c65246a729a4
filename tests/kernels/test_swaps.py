"""The chain of swaps is uniform over all the graphs of small degree sequences."""

import itertools
from collections import Counter

import numpy as np
import pytest

from braincfg.kernels import swaps
from braincfg.kernels.keys import root_key
from tests.helpers import fits_counts

# Each node's targets.
TRIANGLE = [[1], [2], [0]]
HELD_TRIANGLE = [[1, 3], [2, 3], [0, 3], [4], [0, 1, 2]]  # no series of swaps reverses it
UNEVEN = [[1, 2], [2, 3], [3], [0]]
PERMUTATION = [[1], [2], [3], [0]]
TWO_SIDES = [[3, 4], [4], [5]]


def all_graphs(rows):
    nodes = range(max(map(max, rows)) + 1)
    choices = [
        itertools.combinations([each for each in nodes if each != node], len(row)) for node, row in enumerate(rows)
    ]
    degrees = Counter(itertools.chain(*rows))
    return [graph for graph in itertools.product(*choices) if Counter(itertools.chain(*graph)) == degrees]


def is_uniform(rows, chain):
    """Run `chain` from `rows`, 30 times for each graph with its degrees, and at least 300 times."""
    graphs = all_graphs(rows)
    runs = max(30 * len(graphs), 300)
    found = Counter(tuple(tuple(sorted(row)) for row in chain(rows, seed)) for seed in range(runs))
    assert len(graphs) > 1 and found.keys() <= set(graphs)
    return fits_counts([found[graph] for graph in graphs], [runs / len(graphs)] * len(graphs))


def ours(rows, seed):
    counts = np.array([len(row) for row in rows])
    targets = swaps.swapped(root_key(seed), counts, np.concatenate(rows).astype(np.int32), 1)
    return [row.tolist() for row in np.split(targets, np.cumsum(counts)[:-1])]


def only_swaps(rows, seed, counts_rejections=True):
    """A chain without the triangle move, which may also make the mistake of counting only the swaps that succeed."""
    edges, left = [(node, target) for node, row in enumerate(rows) for target in row], 40
    for first, second in np.random.default_rng(seed).integers(len(edges), size=(2000, 2)).tolist():
        (a, b), (c, d) = edges[first], edges[second]
        is_free = a != d and c != b and (a, d) not in edges and (c, b) not in edges
        if is_free:
            edges[first], edges[second] = (a, d), (c, b)
        if not (left := left - (is_free or counts_rejections)):
            break
    return [[target for source, target in edges if source == node] for node in range(len(rows))]


@pytest.mark.parametrize("rows", [TRIANGLE, HELD_TRIANGLE, UNEVEN, PERMUTATION, TWO_SIDES])
def test_every_graph_is_equally_likely(rows):
    assert is_uniform(rows, ours)


def test_the_test_rejects_biased_chains():
    assert is_uniform(TWO_SIDES, only_swaps)
    assert not is_uniform(HELD_TRIANGLE, only_swaps)
    assert not is_uniform(PERMUTATION, lambda rows, seed: only_swaps(rows, seed, counts_rejections=False))


def test_triangles_in_a_large_graph_are_reversed():
    """Triangles in a row, each of which connects to all the later ones, so that no swap is possible."""
    rows = [[node - node % 3 + (node + 1) % 3, *range(node - node % 3 + 3, 60)] for node in range(60)]
    counts, targets = np.array([len(row) for row in rows]), np.concatenate(rows).astype(np.int32)
    firsts = np.cumsum(counts) - counts
    turned = [swaps.swapped(root_key(seed), counts, targets, 400)[firsts[::3]] % 3 == 2 for seed in range(5)]
    assert fits_counts(np.bincount(np.ravel(turned), minlength=2), [50, 50])


@pytest.mark.parametrize("edges", [[(0, 1), (2, 3)], [(0, 1), (0, 2), (0, 3), (1, 2), (3, 4), (4, 5)]])
def test_every_undirected_graph_is_equally_likely(edges):
    degrees = Counter(itertools.chain(*edges))
    every = itertools.combinations(itertools.combinations(range(len(degrees)), 2), len(edges))
    graphs = [graph for graph in every if Counter(itertools.chain(*graph)) == degrees]
    runs = max(30 * len(graphs), 300)
    drawn = (swaps.swapped_undirected(root_key(seed), *np.transpose(edges), 1) for seed in range(runs))
    found = Counter(tuple(sorted(map(tuple, np.sort(ends, axis=0).T.tolist()))) for ends in drawn)
    assert found.keys() == set(graphs)
    assert fits_counts([found[graph] for graph in graphs], [runs / len(graphs)] * len(graphs))


def test_a_seed_keeps_its_graph():
    rows = [[(node + step) % 9 for step in (1, 2)] for node in range(9)]
    assert ours(rows, 1) == [[1, 3], [2, 6], [4, 7], [8, 1], [5, 0], [7, 0], [3, 5], [6, 8], [2, 4]]
