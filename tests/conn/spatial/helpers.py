"""The positions that the tests of the distance rules share."""

import brainunit as u
import numpy as np

from braincfg import init
from tests.spatial_helpers import matrix_of_distances

POINTS = np.random.default_rng(0).uniform(0, 1000, (1200, 2))
PLACES, DISTANCES, OTHERS = POINTS * u.um, matrix_of_distances(POINTS, POINTS), 1 - np.eye(1200)
GAUSSIAN = init.GaussianProfile(60 * u.um)


def lattice(shape):
    return np.array(list(np.ndindex(shape)), float)


def edges(result):
    return list(zip(result.pre_indices.tolist(), result.post_indices.tolist(), strict=True))
