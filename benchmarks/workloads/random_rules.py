"""The random rules, from the rule to CSR arrays in memory."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.workloads import Run, Workload

NEURONS = 100_000
L23E_NEURONS, L23E_SYNAPSES = 20_683, 45_499_805
Make = Callable[..., Any]  # from a library's conn and init modules, and a seed, to its rule


def ours(make: Make, neurons: int = NEURONS) -> Run:
    from braincfg import conn, init

    return lambda seed: make(conn, init, seed)(neurons, neurons).n_connections


def braintools(make: Make, neurons: int = NEURONS) -> Run:
    import jax
    from braintools import conn, init

    def run(seed: int) -> int:
        result = make(conn, init, seed)(pre_size=neurons, post_size=neurons)
        jax.block_until_ready(result.weight2csr())
        return result.n_connections

    return run


def nest(neurons: int, total: int) -> Run:
    import nest

    def positive(mean: float, std: float, low: float) -> Any:
        return nest.math.redraw(nest.random.normal(mean, std), min=low, max=float("inf"))

    def run(seed: int) -> int:
        nest.ResetKernel()
        nest.set(local_num_threads=2, rng_seed=seed + 1)
        cells = nest.Create("iaf_psc_exp", neurons)
        synapse = {"weight": positive(87.81, 8.781, 0.0), "delay": positive(1.5, 0.75, 0.05)}
        nest.Connect(cells, cells, {"rule": "fixed_total_number", "N": total}, synapse)
        return nest.num_connections

    return run


def rule(name: str, *args: Any) -> Make:
    def make(conn: Any, init: Any, seed: int) -> Any:
        import brainunit as u

        return getattr(conn, name)(*args, weight=1.0 * u.nS, seed=seed)

    return make


def cortical(total: int, **multapses: bool) -> Make:
    def make(conn: Any, init: Any, seed: int) -> Any:
        import brainunit as u

        weight = init.TruncatedNormal(87.81 * u.pA, 8.781 * u.pA, low=0 * u.pA)
        delay = init.TruncatedNormal(1.5 * u.ms, 0.75 * u.ms, low=0.05 * u.ms)
        return conn.FixedTotalNum(total, weight=weight, delay=delay, seed=seed, **multapses)

    return make


def against_braintools(name: str, our: Make, their: Make, nbytes: int = 4) -> Workload:
    peers = {"braintools": partial(braintools, their)}
    return Workload(name, partial(ours, our), peers, nbytes)


WORKLOADS = [
    against_braintools("FixedProb(0.002)", rule("FixedProb", 0.002), rule("FixedProb", 0.002)),
    against_braintools("Regular(200)", rule("Regular", 200), rule("Regular", 200)),
    against_braintools("FixedPreNum(200)", rule("FixedPreNum", 200), rule("FixedInDegree", 200)),
    against_braintools(
        "FixedTotalNum, weights and delays",
        cortical(20_000_000, allow_multi_conn=True),
        cortical(20_000_000, with_replacement=True),
        nbytes=12,
    ),
    Workload(
        "L23E to L23E, weights and delays",
        partial(ours, cortical(L23E_SYNAPSES, allow_multi_conn=True), L23E_NEURONS),
        {"NEST": partial(nest, L23E_NEURONS, L23E_SYNAPSES)},
        12,
    ),
]
