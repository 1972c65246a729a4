"""One small file of each kind that connectomes are published in, through the rule, the function and a circuit."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import braincfg
from braincfg import BraincfgError
from braincfg.conn import FromFile
from braincfg.io import read_edges

CASES = Path(__file__).parent / "cases"
# The file, its neurons, its synapses and the sum of its weights.
READ = [
    ("matrix_named_i_j.csv", 4, 8, 15),
    ("gephi_undirected.csv", 4, 6, 7),
    ("networkx_ring.adjlist", 5, 10, None),
    ("matrix_dense.txt", 6, 7, 22),
    ("matrix_dense.csv", 6, 7, 5.5),
    ("matrix_labelled.csv", 5, 6, 22),
    ("matrix_labelled.xlsx", 5, 6, 22),
    ("tvb_connectivity.zip", 5, 6, 10),
    ("matrix.mat", 6, 7, 220),
    ("matrix.npy", 6, 7, 11),
    ("edges.feather", 3, 4, 18),
    ("graph.gml", 5, 4, 6.75),
    ("graph.graphml", 5, 4, 6.75),
    ("networkx_default.edgelist", 4, 4, 4.25),
    ("r_write_table.txt", 4, 4, 6.75),
    ("pynn_save_weight.txt", 3, 4, 0.05),
]
# The same, with what the error or the warning says and the argument that settles it.
DOUBTED = [
    ("matrix_4_regions.txt", 4, 10, 18, BraincfgError, "may be a matrix.*form='matrix'", {"form": "matrix"}),
    ("skeleton_ids.txt.gz", 110, 10_890, 18_087, BraincfgError, " id.*neurons='ids'", {"neurons": "ids"}),
    ("weight_named_nbr.csv", 4, 4, 15, UserWarning, "weight_column='Nbr'", {"weight_column": "Nbr"}),
    ("weight_named_conductance.csv", 3, 4, 4.5, UserWarning, "in 'conductance'. ", {"weight_column": "conductance"}),
    ("pandas_unnamed_columns.csv", 4, 5, 4, UserWarning, "line 1.*'0,1,2'.*header=True", {"header": True}),
]


def from_config(folder, name, size, **options):
    rule = {"_target_": "braincfg.conn.FromFile", "path": str(CASES / name), **options}
    (folder / "circuit.yaml").write_text(
        f"populations: {{cells: {{size: {size}}}}}\nprojections: {{all: {{pre: cells, post: cells, rule: {rule}}}}}"
    )
    return braincfg.compose(folder / "circuit.yaml").build()["all"]


@pytest.mark.parametrize(
    ("name", "neurons", "count", "total", "options"),
    [(*each, {}) for each in READ] + [(*each[:4], each[6]) for each in DOUBTED],
)
def test_right_value(tmp_path, name, neurons, count, total, options):
    with warnings.catch_warnings(action="error", category=UserWarning):
        results = FromFile(CASES / name, **options)(), read_edges(CASES / name, **options)
        built = from_config(tmp_path, name, neurons, **options)
    for result in (*results, built):
        assert (result.shape, result.n_connections) == ((neurons, neurons), count)
        assert (None if result.weights is None else np.sum(result.weights)) == pytest.approx(total)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("name", "neurons", "kind", "message"), [(*each[:2], *each[4:6]) for each in DOUBTED])
def test_doubt_is_named(tmp_path, name, neurons, kind, message):
    with pytest.raises(kind, match=message):
        FromFile(CASES / name)()
    with pytest.raises(kind, match=message):
        from_config(tmp_path, name, neurons)
    with pytest.raises(kind, match=message):
        read_edges(CASES / name)


def test_rows_of_the_virtual_brain_are_targets():
    result = read_edges(CASES / "tvb_connectivity.zip")
    assert result.pre_labels.tolist() == ["lFRO", "lBAK", "MID", "rBAK", "rFRO"]
    assert result.weight2dense()[1, 0] == 2
