"""The rules over positions, from the positions to CSR arrays in memory."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.workloads import Run, Workload

NEURONS = 100_000
SIDE = 3000.0  # um
Make = Callable[..., Any]  # from a library's conn and init modules, and brainunit's um, to a rule's class and arguments


def on_sheet(library: str, make: Make, neurons: int = NEURONS) -> Run:
    import importlib

    import brainunit as u
    import jax
    import numpy as np

    modules = [importlib.import_module(f"{library}.{name}") for name in ("conn", "init")]
    places = np.random.default_rng(0).uniform(0, SIDE * (neurons / NEURONS) ** 0.5, (neurons, 2)) * u.um

    def run(seed: int) -> int:
        kind, *arguments = make(*modules, u.um)
        rule = kind(*arguments, weight=1.0 * u.nS, seed=seed)
        result = rule(pre_size=neurons, post_size=neurons, pre_positions=places, post_positions=places)
        if library == "braintools":
            jax.block_until_ready(result.weight2csr())
        return result.n_connections

    return run


def gaussian_prob(shape: tuple[int, int]) -> Run:
    from braincfg.conn import GaussianProb

    return lambda seed: GaussianProb(3, seed=seed)(shape).n_connections


def brainpy_gaussian_prob(shape: tuple[int, int]) -> Run:
    import brainpy as bp

    return lambda seed: len(bp.conn.GaussianProb(3, seed=seed)(shape).require("csr")[0])


def against_braintools(name: str, make: Make, nbytes: int = 8) -> Workload:
    peers = {"braintools": partial(on_sheet, "braintools", make)}
    return Workload(name, partial(on_sheet, "braincfg", make), peers, nbytes)


def _saddle(x: Any, y: Any) -> Any:
    return x * y


_KERNEL = [[1.0, 2.0, 1.0], [2.0, -4.0, 2.0], [1.0, 2.0, 1.0]]

# From "Gaussian" on, each makes about 10 million synapses.
WORKLOADS = [
    against_braintools(
        "DistanceDependent, Gaussian",
        lambda c, i, um: (c.DistanceDependent, i.GaussianProfile(50 * um, 200 * um)),
        4,
    ),
    Workload(
        "GaussianProb(3) on (100, 100)",
        partial(gaussian_prob, (100, 100)),
        {"BrainPy": partial(brainpy_gaussian_prob, (100, 100))},
        4,
    ),
    Workload("GaussianProb(3) on (1000, 1000)", partial(gaussian_prob, (1000, 1000)), bytes_per_synapse=4),
    against_braintools("Gaussian", lambda c, i, um: (c.Gaussian, i.GaussianProfile(39 * um, 120 * um)), 4),
    against_braintools("Exponential", lambda c, i, um: (c.Exponential, i.ExponentialProfile(41 * um, 180 * um)), 4),
    against_braintools("ClusteredRandom", lambda c, i, um: (c.ClusteredRandom, 7.2e-4, 100 * um, 110.0), 4),
    against_braintools("RadialPatches", lambda c, i, um: (c.RadialPatches, 44 * um, 3, 0.5), 4),
    against_braintools("Conv2dKernel", lambda c, i, um: (c.Conv2dKernel, _KERNEL, 96 * um)),
    against_braintools("GaussianKernel", lambda c, i, um: (c.GaussianKernel, 18 * um)),
    against_braintools("GaborKernel", lambda c, i, um: (c.GaborKernel, 18 * um, 0.02, 0.5)),
    against_braintools("DoGKernel", lambda c, i, um: (c.DoGKernel, 9 * um, 18 * um)),
    against_braintools("MexicanHat", lambda c, i, um: (c.MexicanHat, 13.5 * um)),
    against_braintools("SobelKernel", lambda c, i, um: (c.SobelKernel, "horizontal", 136 * um)),
    against_braintools("LaplacianKernel", lambda c, i, um: (c.LaplacianKernel, "4-connected", 111 * um)),
    against_braintools("CustomKernel", lambda c, i, um: (c.CustomKernel, _saddle, 108 * um)),
]
