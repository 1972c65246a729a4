"""Delivering 1,000 steps of spikes among 20,000 neurons, of which 0.3 % fire in a step.

A count of synapses here is the number of synaptic events. brainevent's matrix applies no delay.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.workloads import Run, Workload

NEURONS, DEGREE, STEPS, FIRING = 20_000, 1_000, 1_000, 0.003


def delivering(layer_of: Callable[[Any], Any], is_constant: bool, delay: Any) -> Run:
    import brainstate
    import brainunit as u
    import jax

    from braincfg import conn, init

    weight = "1 nS" if is_constant else init.Uniform("1 nS", "2 nS")
    delay = init.Uniform(*delay) if isinstance(delay, tuple) else delay
    layer = layer_of(conn.Regular(DEGREE, weight=weight, delay=delay, seed=1)(NEURONS))
    spikes = jax.random.bernoulli(jax.random.key(1), FIRING, (STEPS, NEURONS))
    events = int(spikes.sum()) * DEGREE

    @brainstate.transform.jit
    def deliver(spikes: jax.Array) -> Any:
        nothing = u.math.zeros(NEURONS, unit=u.nS)
        return brainstate.transform.scan(lambda total, now: (total + layer(now), None), nothing, spikes)[0]

    def run(seed: int) -> int:
        jax.block_until_ready(deliver(spikes))
        return events

    return run


def module(result: Any) -> Any:
    return result.to_brainstate("0.1 ms")


def sparse_linear(result: Any) -> Any:
    import brainevent
    import brainstate

    layer = brainstate.nn.SparseLinear(result.weight2csr())
    return lambda spikes: layer(brainevent.BinaryArray(spikes))


def workload(name: str, is_constant: bool, delay: Any) -> Workload:
    peers = {"brainevent": partial(delivering, sparse_linear, is_constant, None)}
    return Workload(name, partial(delivering, module, is_constant, delay), peers)


WORKLOADS = [
    workload("one weight, no delay", True, None),
    workload("own weights, no delay", False, None),
    workload("own weights, one delay", False, "1.5 ms"),
    workload("own weights, own delays", False, ("0.1 ms", "3 ms")),
]
