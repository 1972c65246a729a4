"""Small builds of each family of rules and of each distribution, with the answers that a seed must give."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import jax
import numpy as np

from braincfg import conn, csa, init
from braincfg.core.devices import ROUNDING, digest
from braincfg.kernels.settings import lenient

_SEED = 2**40 + 7
_SHEET = {"pre_size": 400, "pre_positions": np.indices((20, 20)).reshape(2, -1).T * 10.0}
_SQUARE = {"pre_size": (15, 20)}
_LARGE = {"pre_size": 1000, "post_size": 5000}  # enough synapses for the kernels' large shape

_EDGES: dict[str, tuple[conn.Connectivity, dict, str]] = {
    "FixedProb": (conn.FixedProb(0.1), _LARGE, "7d9f109a91eabc32"),
    "FixedProb with multapses": (conn.FixedProb(0.3, allow_multi_conn=True), _SQUARE, "7d6e859b3f42b8ef"),
    "FixedPostNum": (conn.FixedPostNum(300), _LARGE, "c90f5a2e00a0ee3d"),
    "FixedPreNum": (conn.FixedPreNum(20, include_self=False), _SQUARE, "928d8fa9f3e9f61a"),
    "FixedTotalNum": (conn.FixedTotalNum(5000), _SQUARE, "96f9a584f77f9b1c"),
    "ReciprocalProb": (conn.ReciprocalProb(0.1, 0.5), _SQUARE, "01762c49dc0c9849"),
    "GridEight": (conn.GridEight(), _SQUARE, "aec7e077fab9282f"),
    "IJConn": (conn.IJConn([2, 0, 1], [0, 1, 2]), _SQUARE, "d6c2f647e9556256"),
    "SmallWorld": (conn.SmallWorld(6, 0.3), _SQUARE, "cbea740a972e9d94"),
    "ScaleFreeBA": (conn.ScaleFreeBA(3), _SQUARE, "c0710b6cbb7d200f"),
    "PowerLaw": (conn.PowerLaw(3, 0.5), _SQUARE, "b473876a55dc1bae"),
    "ModularRandom": (conn.ModularRandom(3, 0.3, 0.02), _SQUARE, "af906e6aeaee1baa"),
    "DistanceDependent": (conn.DistanceDependent(init.GaussianProfile(25.0)), _SHEET, "34dbd94a3adef206"),
    "FixedPostNumByDistance": (conn.FixedPostNumByDistance(8, init.GaussianProfile(25.0)), _SHEET, "71bf370c3f38f60e"),
    "GaussianKernel": (conn.GaussianKernel(11.0), _SHEET, "fd00d7086ade57fb"),
    "a combination of rules": (
        (conn.Regular(30) & conn.FixedProb(0.5)) | conn.FixedPreNum(2).T,
        _SQUARE,
        "92f591c8da486d7c",
    ),
    "a CSA expression": (csa.random(0.1) - csa.oneToOne, _SQUARE, "d21e2ecab7245667"),
}
_SAMPLES: dict[str, tuple[conn.Connectivity, str]] = {
    "Regular under jit": (conn.Regular(10), "94241d2dab08cb02"),
    "FixedProb under jit": (conn.FixedProb(0.05), "d4979b8ff9f566ba"),
}
# The answers are those of `_summary`.
_WEIGHTS: dict[str, tuple[init.Initialization, tuple[float, ...]]] = {
    "Uniform": (init.Uniform(0, 1), (0.0542, 0.000875, 0.99795, 0.512469)),
    "DiscreteUniform": (init.DiscreteUniform(0, 5), (0.0, 0.0, 5.0, 2.47)),
    "Normal": (init.Normal(0, 1), (-1.605425, -3.129754, 2.870382, 0.026063)),
    "TruncatedNormal": (init.TruncatedNormal(0, 1, low=0), (0.067982, 0.001096, 3.082909, 0.819306)),
    "TruncatedNormal in a tail": (init.TruncatedNormal(-8, 1, low=0), (0.006859, 0.000108, 0.729835, 0.124693)),
    "LogNormal": (init.LogNormal(1, 0.5), (0.418975, 0.203924, 3.470649, 1.012191)),
    "Exponential": (init.Exponential(1), (0.055724, 0.000875, 6.189975, 1.026948)),
    "Gamma": (init.Gamma(2, 0.5), (0.5729, 0.023948, 5.521709, 0.976802)),
    "Weibull": (init.Weibull(1.5, 1), (0.145892, 0.009149, 3.371263, 0.922512)),
    "Beta": (init.Beta(2, 3), (0.19859, 0.012312, 0.938371, 0.402891)),
    "Mixture": (init.Mixture([init.Uniform(0, 1), init.Normal(0, 1)]), (0.809385, -3.229566, 2.55525, 0.257346)),
}


def _edges(rule: conn.Connectivity, call: dict) -> str:
    result = rule.open(**call, seed=_SEED).collect()
    return digest([result.indptr, result.post_indices])


@lenient
def _sampled(rule: conn.Connectivity) -> str:
    return digest([jax.jit(lambda seed: rule.sample(seed, 300).indices)(7)])


def _summary(weight: init.Initialization) -> list[float]:
    """The first, the least and the greatest of 400 weights, and their mean."""
    weights = np.asarray(conn.All2All(weight=weight)(20, seed=_SEED).weights, np.float64)
    return [float(each) for each in (weights[0], weights.min(), weights.max(), weights.mean())]


def _mismatch(build: Callable[[], str | list[float]], answer: str | tuple[float, ...]) -> str | None:
    with jax.enable_x64(False):  # under x64, Gamma and Beta give other draws
        found = build()
    agrees = found == answer if isinstance(answer, str) else np.allclose(found, answer, rtol=0, atol=ROUNDING)
    return None if agrees else f"expected {answer}, but got {found}"


def comparisons() -> Iterator[tuple[str, Callable[[], str | None]]]:
    """Each build's name, and a function that makes it and says how it differs from its answer, if it does."""
    for name, (rule, call, edges) in _EDGES.items():
        yield name, partial(_mismatch, partial(_edges, rule, call), edges)
    for name, (rule, edges) in _SAMPLES.items():
        yield name, partial(_mismatch, partial(_sampled, rule), edges)
    for name, (weight, summary) in _WEIGHTS.items():
        yield f"weights from {name}", partial(_mismatch, partial(_summary, weight), summary)
