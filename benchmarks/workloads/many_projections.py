"""A made-up circuit with the shape of the multi-area model, against one projection of as many synapses.

Each run is a new process. ``python -m benchmarks.workloads.many_projections DIR`` writes the circuit at its full size.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.workloads import Run, Workload

NEURONS, SYNAPSES, PROJECTIONS = 4_130_000, 24_200_000_000, 9_116
_SCALED, _AREAS = 25_000_000, 32
_LAYERS = {"23E": 20.7, "23I": 5.8, "4E": 21.9, "4I": 5.5, "5E": 4.9, "5I": 1.1, "6E": 14.4, "6I": 2.9}
_CIRCUIT = """\
name: many_areas
velocity: 3.5 mm/ms
tables:
  areas:
    pre: {path: populations.csv}
    post: {path: populations.csv}
    by_pre:
      w: {path: populations.csv}
      d_local: {path: populations.csv}
    by_pair:
      K: {path: in_degrees.npy}
      span: {path: distances.npy}
      d: = d_local if span == 0 else span * '1 mm' / velocity
    where: = K > 0
    rule:
      _target_: braincfg.conn.FixedTotalNum
      num: = round(K * post_size)
      allow_multi_conn: true
      weight:
        _target_: braincfg.init.TruncatedNormal
        mean: = w
        std: = abs(w) / 10
        low: = 0 if w >= 0 else null
        high: = 0 if w < 0 else null
      delay: {_target_: braincfg.init.TruncatedNormal, mean: = d, std: = d / 2, low: 0.05 ms}
"""
_SINGLE = """\
name: one_projection
populations: {cells: {size: 132000}}
projections:
  all:
    pre: cells
    post: cells
    rule:
      _target_: braincfg.conn.FixedTotalNum
      num: 25000000
      allow_multi_conn: true
      weight: {_target_: braincfg.init.TruncatedNormal, mean: 87.8 pA, std: 8.78 pA, low: 0}
      delay: {_target_: braincfg.init.TruncatedNormal, mean: 1.5 ms, std: 0.75 ms, low: 0.05 ms}
"""
_LOAD = "import braincfg; network = braincfg.load('network'); [network[name].post_indices[:1] for name in network]"
_TO_BRAINSTATE = "import braincfg; braincfg.load('network').to_brainstate('0.1 ms')"


def write_areas(folder: Path, synapses: float) -> Path:
    """Write the circuit and its tables. Fewer `synapses` scale the populations and the in-degrees alike."""
    import numpy as np

    random = np.random.default_rng(0)
    members = [(area, layer) for area in range(_AREAS) for layer in _LAYERS if area or "4" not in layer]
    area, layer = (np.array(each) for each in zip(*members, strict=True))
    sizes = np.array([_LAYERS[each] for each in layer]) * random.uniform(0.6, 1.4, _AREAS)[area]
    sizes = np.ceil(sizes / sizes.sum() * NEURONS * (synapses / SYNAPSES) ** 0.5).astype(int)
    places = random.uniform(0, 40, (_AREAS, 3))[area]
    is_local, is_excitatory = area[:, None] == area, np.char.endswith(layer, "E")
    far = np.flatnonzero(~is_local & np.isin(layer, ["23E", "5E", "6E"]))
    degrees = is_local * random.lognormal(0, 1, is_local.shape)
    chosen = random.choice(far, PROJECTIONS - is_local.sum(), replace=False)
    degrees.flat[chosen] = random.lognormal(-3, 1.5, len(chosen))
    rows = [
        f"A{number}_{name},{size},{'87.8,1.5' if excites else '-351.2,0.75'}"
        for number, name, size, excites in zip(area, layer, sizes, is_excitatory, strict=True)
    ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "populations.csv").write_text("\n".join(["population,size,w [pA],d_local [ms]", *rows, ""]))
    np.save(folder / "in_degrees.npy", degrees * (synapses / (sizes @ degrees).sum()))
    np.save(folder / "distances.npy", np.linalg.norm(places[:, None] - places, axis=2))
    (folder / "circuit.yaml").write_text(_CIRCUIT)
    return folder / "circuit.yaml"


def _running(arguments: list[str], *, is_many: bool, needs_network: bool, mistake: bool = False) -> Run:
    folder = tempfile.TemporaryDirectory()  # it lasts as long as `run`
    file = write_areas(Path(folder.name), _SCALED)
    text = _CIRCUIT if is_many else _SINGLE
    file.write_text(text.replace("= d / 2", "= d / (2 - 2 * (pre == post == 'A31_6I'))") if mistake else text)

    def python(arguments: list[str]) -> None:
        done = subprocess.run([sys.executable, *arguments], cwd=folder.name, capture_output=True, text=True)
        if "(From A31_6I to A31_6I.)" not in done.stderr if mistake else done.returncode:
            raise RuntimeError(done.stderr)

    def run(seed: int) -> int:
        python(arguments)
        return _SCALED

    if needs_network:
        python(_BUILD)
    return run


def _command(*arguments: str) -> list[str]:
    return ["-m", "braincfg", *arguments]


def _against_one(task: str, arguments: list[str], *, needs_network: bool = True) -> Workload:
    running = partial(_running, arguments, needs_network=needs_network)
    peers = {"one projection": partial(running, is_many=False)}
    return Workload(f"{task}, with {PROJECTIONS:,} projections", partial(running, is_many=True), peers)


_PLAN = _command("circuit=circuit.yaml", "task=plan")
_BUILD = _command("circuit=circuit.yaml", "out=network", "overwrite=true")
_EXPORT = _command("task=export", "from=network", "out=export", "overwrite=true")

WORKLOADS = [
    _against_one("the plan", _PLAN, needs_network=False),
    _against_one("the build", _BUILD, needs_network=False),
    Workload(
        f"a mistake in the last of {PROJECTIONS:,} projections",
        partial(_running, _BUILD, is_many=True, needs_network=False, mistake=True),
        {"the plan": partial(_running, _PLAN, is_many=True, needs_network=False)},
    ),
    _against_one("loading", ["-c", _LOAD]),
    # By default, only small projections are drawn again, which would spare the single one that work.
    _against_one("verifying", _command("task=verify", "from=network", "redraw=true")),
    _against_one("the report", _command("task=report", "from=network", "redraw=true")),
    *(_against_one(f"the export as {each}", [*_EXPORT, f"format={each}"]) for each in ("sonata", "csv", "parquet")),
    _against_one("to_brainstate", ["-c", _TO_BRAINSTATE]),
]

if __name__ == "__main__":
    print(write_areas(Path(sys.argv[1]), SYNAPSES))
