"""Reading an edge list into sorted CSR arrays, against the time that Arrow takes to parse it or NumPy to sort it."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.workloads import Run, Workload

NEURONS = 100_000
FIRST_ID = 720_575_940_600_000_000
FLY_NEURONS, FLY_ROWS = 140_000, 15_000_000
_BATCH = 250_000


def scratch_folder() -> Path:
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    return folder


def edge_list(rows: int, first_id: int) -> Path:
    """A CSV file of edges in random order, each with a weight and a delay."""
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv

    folder, generator = scratch_folder(), np.random.default_rng(0)
    with (folder / "edges.csv").open("wb") as file:
        file.write(b"pre,post,weight (nS),delay (ms)\n")
        for _ in range(rows // _BATCH):
            neurons = generator.integers(NEURONS, size=(2, _BATCH)) + first_id
            values = generator.random((2, _BATCH), np.float32)
            csv.write_csv(pa.table([*neurons, *values], list("abcd")), file, csv.WriteOptions(include_header=False))
    return folder / "edges.csv"


def ours(rows: int, first_id: int) -> Run:
    from braincfg.io import read_edges

    path = edge_list(rows, first_id)
    return lambda seed: read_edges(path).n_connections


def arrow(rows: int, first_id: int) -> Run:
    from pyarrow import csv

    path = edge_list(rows, first_id)
    return lambda seed: len(csv.read_csv(path))


def fly() -> Path:
    """A Feather file of the size of the fly's connectome, with 18-digit ids and its rows in random order."""
    import numpy as np
    import pyarrow as pa

    path, generator = scratch_folder() / "fly.feather", np.random.default_rng(0)
    ids = FIRST_ID + generator.choice(60_000_000, FLY_NEURONS, replace=False)
    schema = pa.schema(dict.fromkeys(["pre_root_id", "post_root_id", "syn_count"], pa.int64()))
    with pa.ipc.new_file(path, schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as file:
        for _ in range(FLY_ROWS // _BATCH):
            file.write_table(
                pa.table([*generator.choice(ids, (2, _BATCH)), generator.geometric(0.3, _BATCH)], schema=schema)
            )
    return path


def ours_fly() -> Run:
    from braincfg.io import read_edges

    path = fly()
    return lambda seed: read_edges(path).n_connections


def lexsort_fly() -> Run:
    import numpy as np
    from pyarrow import feather

    table = feather.read_table(fly())
    keys = table["post_root_id"].to_numpy(), table["pre_root_id"].to_numpy()
    return lambda seed: len(np.lexsort(keys))


def reading(name: str, rows: int, first_id: int = 0) -> Workload:
    return Workload(name, partial(ours, rows, first_id), {"Arrow": partial(arrow, rows, first_id)})


WORKLOADS = [
    reading("CSV of 1M rows", 1_000_000),
    reading("CSV of 10M rows", 10_000_000),
    reading("CSV of 10M rows, 18-digit ids", 10_000_000, FIRST_ID),
    Workload("Feather of 15M rows, 18-digit ids", ours_fly, {"NumPy lexsort": lexsort_fly}),
]
