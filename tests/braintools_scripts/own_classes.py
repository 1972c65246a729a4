"""A rule and an initialiser of the user's own, inside structured rules."""

import brainunit as u
import numpy as np
from braintools.conn import (
    ConnectionResult,
    ExcitatoryInhibitory,
    HierarchicalRandom,
    ModularGeneral,
    PointConnectivity,
    Random,
    ScaleFree,
    SmallWorld,
)
from braintools.init import Gamma, Initialization, Mixture, Normal, TruncatedNormal, param


class Pareto(Initialization):
    def __init__(self, tail, scale):
        self.tail, self.scale = tail, scale

    def __call__(self, size, **kwargs):
        rng = kwargs.get("rng", np.random)
        return (1 + rng.pareto(self.tail, size)) * self.scale


class SynfireChain(PointConnectivity):
    def __init__(self, width, prob, weight=None, **kwargs):
        super().__init__(**kwargs)
        self.width, self.prob, self.weight_init = width, prob, weight

    def generate(self, pre_size, post_size, pre_positions=None, post_positions=None, **kwargs):
        group = np.arange(pre_size) // self.width
        is_next = group[:, None] + 1 == group
        pre, post = np.nonzero(is_next & (self.rng.rand(pre_size, post_size) < self.prob))
        self.n_groups = group[-1] + 1
        weights = param(self.weight_init, len(pre), rng=self.rng)
        return ConnectionResult(pre, post, pre_size, post_size, weights=weights, metadata={"pattern": "synfire"})


chain = SynfireChain(10, 0.8, weight=Pareto(3.0, 0.5 * u.nS), pre_size=100, post_size=100, seed=0)
result = chain()
assert (chain.n_groups, result.metadata["pattern"]) == (10, "synfire")
assert np.all(result.post_indices // 10 == result.pre_indices // 10 + 1)
assert np.array_equal(chain().post_indices, result.post_indices)

areas = ModularGeneral(
    [
        SynfireChain(5, 1.0, weight=Normal(1 * u.nS, 0.1 * u.nS), seed=1),
        SmallWorld(k=6, p=0.1, weight=Pareto(2.0, 1 * u.nS) * 0.5, seed=2),
        ScaleFree(weight=2 * u.nS, seed=3),
    ],
    inter_conn_pair={(0, 1): Random(1.0, allow_self_connections=True, weight=0.1 * u.nS)},
    module_ratios=[20, 0.4],
)
result = areas(pre_size=100, post_size=100)
assert result.metadata["module_sizes"] == [20, 40, 40]
assert result.n_connections == 75 + 240 + 2 * (3 + 3 * 37) + 800

mixed = Mixture([Gamma(2.0, 0.5 * u.nS), Pareto(3.0, 1 * u.nS)], weights=[0.9, 0.1])
negative = TruncatedNormal(-2 * u.nS, 1 * u.nS, high=0 * u.nS)
dale = ExcitatoryInhibitory(exc_weight=mixed, inh_weight=negative, seed=4)(pre_size=200, post_size=200)
assert np.array_equal(dale.weights > 0 * u.nS, dale.pre_indices < 160)

levels = HierarchicalRandom(3, feedback_prob=0.0, recurrent_prob=0.0, weight=1.0, seed=5)(90, 90).to_scipy_csr()
assert (levels @ levels).nnz > 0
assert (levels @ levels @ levels).nnz == 0
