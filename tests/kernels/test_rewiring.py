"""Rewiring, against plain Python that makes the same draws one at a time."""

import itertools

import numpy as np
import pytest

from braincfg.kernels import rewiring
from braincfg.kernels.keys import root_key
from tests.kernels.helpers import draws

KEY = root_key(11)


@pytest.mark.parametrize(("size", "reach"), [(5, 1), (12, 5), (300, 8)])
@pytest.mark.parametrize(("directed", "loops"), list(itertools.product([False, True], repeat=2)))
def test_rewiring(size, reach, directed, loops):
    ring = rewiring.Ring(size, reach, directed, loops)
    laps, nodes = np.array(np.nonzero(np.random.default_rng(0).random((ring.laps, size)) < 0.8), np.int32)
    steps = [*range(1, reach + 1), *range(-1, -reach - 1, -1)]
    linked = [{(node + step) % size for step in steps} for node in range(size)]
    drawn, expected = draws(KEY, len(nodes), 300 if size < 100 else 12), []
    for number, (lap, node) in enumerate(zip(laps.tolist(), nodes.tolist(), strict=True)):
        old, taken = (node + steps[lap]) % size, linked[node] | (set() if loops else {node})
        end = old if len(taken) == size else next(end for end in drawn(number, size) if end not in taken)
        for change, other in ((set.remove, old), (set.add, end)):
            change(linked[node], other)
            if not directed:
                change(linked[other], node)
        expected.append(end)
    assert rewiring.rewire(KEY, ring, laps, nodes).tolist() == expected
    assert rewiring.rewire_in_turn(KEY, ring, laps, nodes).tolist() == expected


@pytest.mark.parametrize(("directed", "loops"), list(itertools.product([False, True], repeat=2)))
def test_rewiring_at_once_gives_the_loops_graph_or_gives_up(directed, loops):
    settled = []
    for (size, reach), seed in itertools.product([(3, 1), (5, 1), (9, 2), (40, 8), (2000, 30)], range(4)):
        ring = rewiring.Ring(size, reach, directed, loops)
        laps, nodes = np.array(np.nonzero(np.random.default_rng(seed).random((ring.laps, size)) < 0.7), np.int32)
        ends = rewiring.rewire_at_once(root_key(seed), ring, laps, nodes)
        settled.append(ends is not None)
        if ends is not None:
            np.testing.assert_array_equal(ends, rewiring.rewire_in_turn(root_key(seed), ring, laps, nodes))
    assert all(settled[-4:])
    assert loops or not all(settled[:4])  # a triangle has no free pair
