"""NumPy's, MATLAB's and Arrow's files, and the limits on what a file may state or unpack to."""

import gzip
import io
import pickle
import zipfile

import h5py
import numpy as np
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse
from pyarrow import feather

from braincfg import BraincfgError, TooLargeError
from braincfg.io import read_edges
from braincfg.tables import archives
from tests.helpers import synapses

MATRIX = np.array([[0, 2.5, 0], [7, 0, 0]])
ENTRIES = [(0, 1, 2.5), (1, 0, 7)]
TABLE = pa.table({"pre": [0, 1], "note": [[1], [2]], "post": [1, 0], "weight": [2.5, 7]})


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def mat(variables, **options):
    return written(lambda stream: scipy.io.savemat(stream, variables, **options))


def npy(array):
    return written(lambda stream: np.save(stream, array))


FILES = {
    "npy": npy(MATRIX),
    "npz": written(lambda stream: np.savez_compressed(stream, W=MATRIX, count=2)),
    "mat": mat({"W": MATRIX, "n": 3, "about": "text"}),
    "compressed mat": mat({"W": MATRIX}, do_compression=True),
    "sparse mat": mat({"W": scipy.sparse.csc_array(MATRIX)}, do_compression=True),
    "oldest mat": mat({"W": MATRIX}, format="4"),
    "feather": written(lambda stream: feather.write_feather(TABLE, stream)),
    "zip": zipped(edges="pre,post,weight\n0,1,2.5\n1,0,7\n"),
}


@pytest.mark.parametrize("kind", FILES)
def test_whole_and_cut_off(file, kind):
    assert synapses(read_edges(file(FILES[kind], "data.mat"))) == ENTRIES
    with pytest.raises(BraincfgError, match=r"data.mat.*(cut.off|incomplete)"):
        read_edges(file(FILES[kind][:-20], "data.mat"))


def test_orientation(file):
    result = read_edges(file(FILES["npy"]), orientation="post_pre")
    np.testing.assert_array_equal(result.weight2dense(), MATRIX.T)


def test_logical_matrix_has_no_weights(file):
    assert synapses(read_edges(file(mat({"A": MATRIX > 0})))) == [(0, 1), (1, 0)]


def test_matlab_in_hdf5(tmp_path):
    path, sparse = tmp_path / "m.mat", scipy.sparse.csc_array(MATRIX)
    with h5py.File(path, "w", userblock_size=512) as file:
        file["dense"] = MATRIX.T
        file.create_group("sparse").update(data=sparse.data, ir=sparse.indices, jc=sparse.indptr)
        file["sparse"].attrs["MATLAB_sparse"] = 2
        for member in file.values():
            member.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    for variable in ("dense", "sparse"):
        np.testing.assert_array_equal(read_edges(path, variable=variable).weight2dense(), MATRIX)


def test_array_that_may_be_an_edge_list(file):
    path = file(npy(np.array([[0, 1], [1, 2], [2, 0]])))
    with pytest.raises(BraincfgError, match="form='edges' or form='matrix'"):
        read_edges(path)
    assert synapses(read_edges(path, form="edges")) == [(0, 1), (1, 2), (2, 0)]
    assert read_edges(path, form="matrix").shape == (3, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mat({"A": MATRIX, "B": MATRIX}), "A, B. Choose with variable="),
        (mat({"s": {"A": MATRIX}}), r"no matrix of numbers. It holds s \(struct\)"),
        (npy(np.zeros((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (npy(np.array([[0, np.nan], [0, 0]])), "row 1, column 2: nan is not a finite number"),
        (npy(np.array([{}])), "pickled"),
        (zipped(**{"a.npy": npy(np.array([{}]))}), "pickled"),
        (pickle.dumps(MATRIX), "a pickle"),
        (npy(MATRIX).replace(b"(2, 3), }      ", b"(99999, 99999)}"), r"states the shape \(99999, 99999\)"),
        (b"%%MatrixMarket matrix coordinate real general\n2000000000 9 1\n1 1 1\n", "the limit is 100,000,000"),
        (zipped(a="1", b="2"), "archive of a, b"),
        (zipped(a=zipped(b="1")), "archive of b"),
        (np.random.default_rng(0).bytes(500), "a binary file"),
        (np.arange(40.0).tobytes(), "a binary file"),
        (np.arange(40, dtype=np.int16).tobytes(), "a binary file"),
        (b"<!DOCTYPE html><html></html>", "a web page"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_faults_are_named(file, content, message):
    with pytest.raises(BraincfgError, match=message) as error:
        read_edges(file(content))
    assert "encoding=" not in str(error.value)


def test_a_huge_and_empty_matrix_must_be_confirmed(file):
    path = file("%%MatrixMarket matrix coordinate real general\n3 20000000 1\n1 2 4\n")
    with pytest.raises(TooLargeError, match=r"10,000,000 a side.*form='matrix'"):
        read_edges(path)
    assert read_edges(path, form="matrix").shape == (3, 20_000_000)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped(edges=data),
        lambda data: zipped(edges=gzip.compress(data)),
        lambda data: mat({"W": np.frombuffer(data, np.uint8).reshape(1000, -1)}, do_compression=True),
    ],
)
def test_limit_on_unpacking(file, monkeypatch, pack):
    monkeypatch.setattr(archives, "ANY_RATIO_BYTES", 100_000)
    with pytest.raises(TooLargeError, match="more than 100 times its size"):
        read_edges(file(pack(bytes(1_000_000))))
