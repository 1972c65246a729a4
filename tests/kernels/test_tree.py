"""Each node of the k-d tree bounds its points."""

import numpy as np

from braincfg.kernels.tree import Trees
from tests.kernels.helpers import clustered


def test_boxes_hold_their_points(rng):
    points = clustered(rng, 333, 3)
    tree = Trees.of(points, points).pre
    assert np.array_equal(np.sort(tree.order), np.arange(333))
    for node in np.flatnonzero(tree.count):
        own = tree.points[:, tree.start[node] :][:, : tree.count[node]]
        assert np.all(np.abs(own.T - tree.centre[:, node]) <= tree.half[:, node])
