"""Connectors as users write them."""

import numpy as np

from braincfg.compat import brainpy as bp

MASK = np.random.default_rng(0).random((5, 3)) < 0.5


class Coin(bp.conn.TwoEndConnector):
    """Draws from a generator of its own, whose state moves on."""

    def __init__(self, prob, seed=None, **options):
        super().__init__(**options)
        self.prob, self.seed, self.rng = prob, seed, np.random.RandomState(seed)

    def build_csr(self):
        rows = [np.flatnonzero(self.rng.random(self.post_num) < self.prob) for _ in range(self.pre_num)]
        return np.concatenate(rows).astype(np.uint32), np.cumsum([0, *map(len, rows)])


class GlobalCoin(bp.conn.TwoEndConnector):
    def build_mat(self):
        return np.random.rand(self.pre_num, self.post_num) < 0.5


class Backwards(bp.conn.OneEndConnector):
    def __init__(self):  # no call of the base's
        self.weight = "its own"

    def build_coo(self):
        return np.arange(self.pre_num)[::-1], np.arange(self.post_num)


class Upper(bp.conn.FixedProb):
    def build_mat(self):
        return np.triu(super().build_mat())


def returning(builder, built):
    return type("Mine", (bp.TwoEndConnector,), {builder: lambda self: built})()
