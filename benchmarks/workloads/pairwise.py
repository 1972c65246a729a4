"""`Pairwise` with orientation and distance, on a periodic sheet so that the degree is the same at every size."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from benchmarks.workloads import Run, Workload

if TYPE_CHECKING:
    import numpy as np

NEURONS = 50_000
SIDE = 2500.0  # um, which gives about 200 synapses a neuron
TUNING = "(1 + cos(2 * (pre.theta - post.theta)))"
LIKE_TO_LIKE = f"0.1 * {TUNING} * exp(-distance / '200 um')"


def sheet(neurons: int) -> tuple[float, np.ndarray, np.ndarray]:
    """The side and the positions in um, and the orientations in radians."""
    import numpy as np

    rng, side = np.random.default_rng(0), SIDE * (neurons / NEURONS) ** 0.5
    return side, rng.uniform(0, side, (neurons, 2)), rng.uniform(0, np.pi, neurons)


def pairwise(formula: str, neurons: int = NEURONS) -> Run:
    import brainunit as u
    import numpy as np

    from braincfg import conn

    side, places, theta = sheet(neurons)
    attributes = {"theta": theta, "group": np.random.default_rng(1).integers(neurons // 400, size=neurons)}
    call = {"pre_positions": places * u.um, "period": side * u.um, "pre_attributes": attributes}
    return lambda seed: conn.Pairwise(formula, include_self=False, seed=seed)(neurons, **call).n_connections


def by_distance_alone() -> Run:
    """The same positions, and the same mean probability at each distance."""
    import brainunit as u

    from braincfg import conn, init

    side, places, _ = sheet(NEURONS)
    rule = partial(conn.DistanceDependent, 0.1 * init.ExponentialProfile("200 um"), period=side * u.um)
    return lambda seed: rule(seed=seed)(NEURONS, pre_positions=places * u.um).n_connections


def brian2_connect() -> Run:
    import brian2

    brian2.prefs.codegen.target = "cython"  # an error, and not NumPy's slower code, if there is no compiler
    side, places, theta = sheet(NEURONS)
    cells = brian2.NeuronGroup(NEURONS, "x : 1\ny : 1\ntheta : 1")
    cells.x, cells.y, cells.theta = *places.T, theta
    dx, dy = (f"({side / 2} - abs({side / 2} - abs({axis}_pre - {axis}_post)))" for axis in "xy")
    prob = f"0.1 * (1 + cos(2 * (theta_pre - theta_post))) * exp(-sqrt({dx}**2 + {dy}**2) / 200)"

    def run(seed: int) -> int:
        brian2.seed(seed)
        synapses = brian2.Synapses(cells, cells, name="like_to_like")  # one name, so that the code compiles once
        synapses.connect("i != j", p=prob)
        return len(synapses)

    return run


def alone(name: str, formula: str, neurons: int = NEURONS) -> Workload:
    return Workload(f"Pairwise, {name}, on {neurons:,}", partial(pairwise, formula, neurons), bytes_per_synapse=4)


WORKLOADS = [
    Workload(
        f"Pairwise, orientation and distance, on {NEURONS:,}",
        partial(pairwise, LIKE_TO_LIKE),
        {"DistanceDependent": by_distance_alone, "Brian2": brian2_connect},
        4,
    ),
    alone("orientation and distance", LIKE_TO_LIKE, 10 * NEURONS),
    alone("equal groups", "0.5 * (pre.group == post.group)"),
    alone("a limit for each axis", "0.2 * (abs(dx) < '80 um' and abs(dy) < '400 um')"),
    alone("a reach that depends on orientation", f"0.1 * exp(-distance / ('90 um' * (1 + {TUNING})))"),
]
