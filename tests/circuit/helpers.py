"""What the tests of circuits share."""

import numpy as np

from braincfg import Circuit, Population
from braincfg.conn import PointConnectivity

E, I = Population(60, name="E"), Population(60, name="I")  # noqa: E741


class Diagonal(PointConnectivity):
    """A user's rule that is drawn whole, states no law and takes no weight."""

    def __init__(self):
        super().__init__()

    def choose(self, frame):
        return np.arange(frame.n_pre), np.arange(frame.n_pre)


def pairs(result):
    return list(zip(result.pre_indices.tolist(), result.post_indices.tolist(), strict=True))


def built(projection):
    populations = {each.name: each for each in (projection.pre, projection.post)}
    return Circuit(populations, [projection], seed=1).build()[projection.name]
