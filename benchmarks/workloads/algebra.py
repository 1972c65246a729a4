"""Expressions of the Connection-Set Algebra: ours to a `ConnectionResult`, the `csa` package's by iteration."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.workloads import Run, Workload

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
]
