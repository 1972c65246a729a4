"""Expressions of the Connection-Set Algebra: ours to a `ConnectionResult`, the `csa` package's by iteration."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.workloads import Run, Workload
from benchmarks.workloads.spatial import NEURONS, SIDE

Make = Callable[[Any], Any]  # from a library's csa module to its expression
MILLION = 1_000_000


def ours(make: Make, neurons: int) -> Run:
    from braincfg import csa

    return lambda seed: make(csa)(neurons, neurons, seed=seed).n_connections


def package(make: Make, neurons: int) -> Run:
    import csa

    every = (0, neurons - 1)
    return lambda seed: sum(1 for _ in csa.cross(every, every) * make(csa))


def fixed_prob(prob: float, neurons: int) -> Run:
    from braincfg.conn import FixedProb

    return lambda seed: FixedProb(prob, seed=seed)(neurons, neurons).n_connections


def without_autapses(prob: float, csa: Any) -> Any:
    return csa.random(prob) - csa.oneToOne


def near(csa: Any) -> Any:
    return csa.disc(0.1) * csa.euclidMetric2d(csa.random2d(2000))


def gaussian_of_distance(as_expression: bool, peak: float) -> Run:
    """The sheet and the curve of the spatial workloads' first row, times `peak`."""
    import brainunit as u
    import numpy as np

    from braincfg import conn, csa, init

    places = np.random.default_rng(0).uniform(0, SIDE, (NEURONS, 2)) * u.um

    def run(seed: int) -> int:
        if as_expression:
            rule = csa.random * (peak * csa.gaussian("50 um", "200 um") * csa.euclidMetric2d())
        else:
            rule = conn.DistanceDependent(peak * init.GaussianProfile("50 um", "200 um"), allow_self_connections=True)
        return rule(NEURONS, pre_positions=places, seed=seed).n_connections

    return run


def against_distance_rule(name: str, peak: float) -> Workload:
    peers = {"DistanceDependent": partial(gaussian_of_distance, False, peak)}
    return Workload(name, partial(gaussian_of_distance, True, peak), peers, 4)


def against_package(name: str, make: Make, neurons: int) -> Workload:
    return Workload(name, partial(ours, make, neurons), {"csa": partial(package, make, neurons)})


WORKLOADS = [
    against_package("random(0.02) - oneToOne, 4,000 neurons", partial(without_autapses, 0.02), 4000),
    against_package("disc(0.1) * euclidMetric2d(random2d(2000))", near, 2000),
    Workload(
        "random(1e-4) - oneToOne, 1M neurons",
        partial(ours, partial(without_autapses, 1e-4), MILLION),
        {"FixedProb": partial(fixed_prob, 1e-4, MILLION)},
        4,
    ),
    against_distance_rule("random * gaussian of distance, 100,000 neurons", 1.0),
    against_distance_rule("random * (0.1 * gaussian) of distance, 100,000 neurons", 0.1),
]
