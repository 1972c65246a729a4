"""Build and simulate the full microcircuit, with braincfg and brainstate and with NEST, each in a fresh process.

python -m benchmarks.microcircuit             # NEST needs 13 GB of memory
python -m benchmarks.microcircuit --no-peers circuit.n_scale=0.1
"""

from __future__ import annotations

import argparse
import importlib
import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from benchmarks.__main__ import ROOT, duration, print_row
from benchmarks.measure import peak_memory

SETTLE_MS, MEASURED_MS = 200, 1000
NEST_THREADS = 4  # a thread of NEST holds fewer than 2^27 synapses
REFERENCE_HZ = 0.903, 2.965, 4.414, 5.876, 7.569, 8.633, 1.105, 7.829  # a run of the authors' implementation


class Figures(NamedTuple):
    ready: float  # seconds from the config to the end of the first step
    simulated: float  # seconds for MEASURED_MS
    peak: int
    rates: dict[str, float]


def _example() -> Any:
    sys.path.insert(0, str(ROOT / "examples" / "simulate"))
    return importlib.import_module("microcircuit")


def with_braincfg(overrides: list[str]) -> Figures:
    model = _example()
    start = time.perf_counter()
    network = model.Microcircuit(model.braincfg.compose("microcircuit", ["seed=1", *overrides]))
    network.run(model.DT)[0].block_until_ready()
    ready = time.perf_counter() - start
    advance = model.brainstate.transform.jit(lambda: network.run(SETTLE_MS * model.u.ms)[0])
    advance().block_until_ready()
    start = time.perf_counter()
    counts = np.sum([advance() for _ in range(MEASURED_MS // SETTLE_MS)], axis=0)
    simulated = time.perf_counter() - start
    each = np.split(counts * 1000 / MEASURED_MS, np.cumsum(list(network.sizes.values()))[:-1])
    return Figures(ready, simulated, peak_memory(), dict(zip(network.sizes, map(np.mean, each), strict=True)))


def with_nest(overrides: list[str]) -> Figures:
    """The same model with NEST's own rules. Only the numbers come from braincfg's config."""
    import nest

    model = _example()
    u, circuit = model.u, model.braincfg.compose("microcircuit", ["seed=1", *overrides])
    start = time.perf_counter()
    nest.set(resolution=model.DT / u.ms, local_num_threads=NEST_THREADS, rng_seed=1)
    neuron = {
        "C_m": model.C_M / u.pF, "tau_m": model.TAU_M / u.ms, "t_ref": model.REFRACTORY / u.ms,
        "tau_syn_ex": model.TAU_SYN / u.ms, "tau_syn_in": model.TAU_SYN / u.ms,
        "E_L": model.REST / u.mV, "V_reset": model.REST / u.mV, "V_th": model.THRESHOLD / u.mV,
    }  # fmt: skip
    nodes, recorders = {}, {}
    for k, (name, population) in enumerate(circuit.populations.items()):
        drive = model.EXTERNAL_IN_DEGREE[k] * float(model.DRIVE_PER_INPUT / u.pA)
        nodes[name] = nest.Create("iaf_psc_exp", population.num, neuron | {"I_e": drive})
        nodes[name].V_m = nest.random.normal(model.FIRST_V_MEAN_MV[k], model.FIRST_V_STD_MV[k])
    for name in nodes:  # recorders between the neurons would make NEST's look-up of a node several times slower
        recorders[name] = nest.Create("spike_recorder", params={"start": float(SETTLE_MS)})
        nest.Connect(nodes[name], recorders[name])

    def redrawn(normal: Any, unit: Any) -> Any:
        low, high = (
            default if bound is None else float(bound / unit)
            for bound, default in ((normal.low, -np.inf), (normal.high, np.inf))
        )
        return nest.math.redraw(nest.random.normal(float(normal.mean / unit), float(normal.std / unit)), low, high)

    for projection in circuit.projections.values():
        rule = projection.rule
        values = {"weight": redrawn(rule.weight, u.pA), "delay": redrawn(rule.delay, u.ms)}
        pre, post = nodes[projection.pre.name], nodes[projection.post.name]
        nest.Connect(pre, post, {"rule": "fixed_total_number", "N": rule.num}, values)
    nest.Prepare()
    nest.Run(nest.resolution)
    ready = time.perf_counter() - start
    nest.Run(SETTLE_MS - nest.resolution)
    start = time.perf_counter()
    nest.Run(MEASURED_MS)
    simulated = time.perf_counter() - start
    nest.Cleanup()
    rates = {name: recorders[name].n_events * 1000 / MEASURED_MS / len(nodes[name]) for name in nodes}
    return Figures(ready, simulated, peak_memory(), rates)


def run_alone(contender: Callable[[list[str]], Figures], overrides: list[str]) -> Figures:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(contender, overrides).result()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.microcircuit", description=__doc__)
    parser.add_argument("overrides", nargs="*", help="overrides of the config, such as circuit.n_scale=0.1")
    parser.add_argument("--no-peers", action="store_true", help="run braincfg alone")
    options = parser.parse_args()
    contenders = {"braincfg and brainstate": with_braincfg} | ({} if options.no_peers else {"NEST": with_nest})
    for name, contender in contenders.items():
        run = run_alone(contender, options.overrides)
        if contender is with_braincfg:
            print_row("", "config to first step", "a simulated second", "peak memory", *run.rates)
            print_row("---", *["---:"] * (3 + len(run.rates)))
        rates = (f"{rate:.2f} Hz" for rate in run.rates.values())
        print_row(name, duration(run.ready), duration(run.simulated), f"{run.peak / 1e9:.2f} GB", *rates)
    print_row("reference, at full scale", "", "", "", *(f"{rate:.2f} Hz" for rate in REFERENCE_HZ))


if __name__ == "__main__":
    main()
