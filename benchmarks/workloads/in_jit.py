"""Sampling under jit, and products with fixed-number matrices."""

from __future__ import annotations

from functools import partial
from typing import Any

from benchmarks.workloads import Run, Workload

NEURONS, DEGREE = 100_000, 200


def sample(name: str, argument: float) -> Run:
    import jax

    from braincfg import conn

    rule = getattr(conn, name)(argument, weight="1 nS")
    draw = jax.jit(lambda seed: rule.sample(seed, NEURONS))

    def run(seed: int) -> int:
        matrix = jax.block_until_ready(draw(seed))
        return matrix.nse if matrix.lengths is None else int(matrix.lengths.sum())

    return run


def ordinary(name: str, argument: float) -> Run:
    import jax

    from braincfg import conn

    rule = getattr(conn, name)(argument, weight="1 nS")

    def run(seed: int) -> int:
        result = rule(NEURONS, seed=seed)
        jax.block_until_ready(result.to_fixed_post_num(pad=True))
        return result.n_connections

    return run


def product(*, in_brainevent: bool, on_left: bool, spiking: float | None = None) -> Run:
    import jax
    import numpy as np

    from braincfg import conn, init

    matrix = conn.Regular(DEGREE, init.Normal(1, 0.1), seed=0)(NEURONS).to_fixed_post_num()
    uniform = jax.random.uniform(jax.random.key(0), (NEURONS,), np.float32)
    vector: Any = uniform if spiking is None else uniform < spiking
    if in_brainevent:
        import brainevent

        matrix = matrix.to_brainevent()
        vector = vector if spiking is None else brainevent.BinaryArray(vector)
    multiply = jax.jit(lambda matrix, vector: vector @ matrix if on_left else matrix @ vector)

    def run(seed: int) -> int:
        jax.block_until_ready(multiply(matrix, vector))
        return NEURONS * DEGREE

    return run


def sampled(name: str, argument: float) -> Workload:
    peers = {"its own ordinary call": partial(ordinary, name, argument)}
    return Workload(f"{name}({argument}).sample under jit", partial(sample, name, argument), peers)


def multiplied(name: str, **options: Any) -> Workload:
    peers = {"brainevent": partial(product, in_brainevent=True, **options)}
    return Workload(name, partial(product, in_brainevent=False, **options), peers)


WORKLOADS = [
    sampled("Regular", DEGREE),
    sampled("FixedProb", DEGREE / NEURONS),
    multiplied("W @ x", on_left=False),
    multiplied("x @ W", on_left=True),
    multiplied("spikes @ W, 1 % spiking", on_left=True, spiking=0.01),
]
