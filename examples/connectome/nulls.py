"""Compare a connectome with a sweep of its null models: which of its features do its degrees explain?

The data in ganglion.csv are made up: 40 cells on a ring that mostly reach near neighbours, with two hubs.
"""

from pathlib import Path

import numpy as np

import braincfg

CONFIG = Path(__file__).with_name("nulls.yaml")
SEEDS = range(10)


def features(result: braincfg.ConnectionResult) -> dict[str, float]:
    linked = (result.to_scipy_csr() != 0).astype(int)
    return {
        "reciprocal pairs": linked.multiply(linked.T).sum() / 2,
        "feed-forward loops": (linked @ linked).multiply(linked).sum(),
        "largest out-degree": result.out_degrees.max(),
    }


def print_row(name: str, cells: list[str]) -> None:
    print(f"{name:12}" + "".join(f"{cell:>20}" for cell in cells))


measured = features(braincfg.compose(CONFIG).build()["measured"])
print_row("", list(measured))
print_row("measured", [f"{value:.0f}" for value in measured.values()])
for keep in ("degrees", "out_degrees", "in_degrees", "count"):
    circuits = (braincfg.compose(CONFIG, [f"circuit.keep={keep}", f"seed={seed}"]) for seed in SEEDS)
    nulls = np.array([list(features(circuit.build()["shuffled"]).values()) for circuit in circuits])
    print_row(keep, [f"{column.mean():.1f} +- {column.std():.1f}" for column in nulls.T])
