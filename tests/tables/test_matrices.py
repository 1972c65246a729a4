"""Matrix Market files and scipy's archives."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from braincfg import BraincfgError
from braincfg.io import read_edges
from tests.helpers import synapses


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array])
def test_matrix_market_agrees_with_scipy(tmp_path, symmetry, form):
    matrix = np.array([[0, 0, 0, 0], [1, 2, 0, 0], [0, 3, 0, 0], [4.5, 0, 5, 0]])
    matrix = {"general": matrix[:, :3], "symmetric": matrix + matrix.T, "skew-symmetric": matrix - matrix.T}[symmetry]
    scipy.io.mmwrite(tmp_path / "m.mtx", form(matrix), symmetry=symmetry)
    np.testing.assert_array_equal(read_edges(tmp_path / "m.mtx").weight2dense(), matrix)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia"])
def test_scipy_archives(tmp_path, form):
    matrix = scipy.sparse.coo_array([[0, 2.5, 0], [7, 0, 0]]).asformat(form)
    scipy.sparse.save_npz(tmp_path / "m.npz", matrix)
    result = read_edges(tmp_path / "m.npz")
    assert (result.shape, synapses(result)) == ((2, 3), [(0, 1, 2.5), (1, 0, 7)])


def test_a_dense_matrix_cannot_be_a_pattern(file):
    with pytest.raises(BraincfgError, match="line 1: 'matrix array pattern general' is not"):
        read_edges(file("%%MatrixMarket matrix array pattern general\n1 1\n1\n"))


def test_matrix_takes_labels_but_keeps_its_numbering(file):
    path = file("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n2 3\n")
    assert synapses(read_edges(path, labels=["3", "2", "1"])) == [(1, 2)]
    for options, message in (({"first_index": 1}, "drop first_index"), ({"labels": list("abcd")}, "with 4 labels")):
        with pytest.raises(BraincfgError, match=message):
            read_edges(path, **options)
