"""Matrices in text and in workbooks, with and without labels."""

import numpy as np
import pytest

from braincfg import BraincfgError
from braincfg.tables.table import read_matrix
from tests.tables.helpers import workbook

VALUES = [[0, 1.5, 0], [2, 0, -3]]
AB, XYZ = ["a", "b"], ["x", "y", "z"]


def listed(matrix):
    return matrix.dense().tolist(), *(None if side is None else side.tolist() for side in matrix.labels)


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        ("0 1.5 0\n2 0 -3\n", None, None),
        ("# in nS\n  0.0e+00\t1.5 0 \n\n2 0 -3", None, None),
        ("0,1.5,0,\n2,0,-3,\n", None, None),
        (",1.5,\n2,,-3\n", None, None),
        ("0;1,5;0\n2;0;-3\n", None, None),
        (",0,1,2\n0,0,1.5,0\n1,2,0,-3\n", None, None),
        ('"","V1","V2","V3"\n"1",0,1.5,0\n"2",2,0,-3\n', None, None),
        (",x,y,z\na,0,1.5,0\nb,2,0,-3\n", AB, XYZ),
        ("Table 2,,,\n,,,\narea,x,y,z\na,,1.5,\nb,2,,-3\n", AB, XYZ),
        ("The strength of each link\n,x,y,z\na,0,1.5,0\nb,2,0,-3\n", AB, XYZ),
        ('"x" "y" "z"\n"a" 0 1.5 0\n"b" 2 0 -3\n', AB, XYZ),
        ("\t\tx\ty\tz\t\n\ta\t0\t1.5\t0\t\n\tb\t2\t0\t-3\t\n", AB, XYZ),
        ("x,y,z\n0,1.5,0\n2,0,-3\n", None, XYZ),
        ("a,0,1.5,0\nb,2,0,-3\n", AB, None),
        (",V1,2,8m\n10,0,1.5,0\nF5,2,0,-3\n", ["10", "F5"], ["V1", "2", "8m"]),
        (",30,10,20\n7,0,1.5,0\n5,2,0,-3\n", [7, 5], [30, 10, 20]),
    ],
)
def test_layouts(file, text, rows, columns):
    assert listed(read_matrix(file(text))) == (VALUES, rows, columns)


def test_workbook_and_numpy(tmp_path):
    path = workbook(tmp_path / "m.xlsx", notes=[["hello"]], m=[[None, *XYZ], ["a", None, 1.5], ["b", 2, None, -3]])
    assert listed(read_matrix(path)) == (VALUES, AB, XYZ)
    np.save(tmp_path / "m.npy", np.array(VALUES, ">f4", order="F"))
    assert listed(read_matrix(tmp_path / "m.npy")) == (VALUES, None, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no matrix"),
        ("0 1 2\n3 4 5\n6 7", "line 3 has 2 fields where the matrix has 3"),
        (",x,y\na,0,NaN\nb,1,0\n", "line 2, column 'y': 'NaN' is not a number"),
        (",x,y\na,0,1\na,1,0\n", "line 3: 'a' is listed a second time"),
        (",x,y\na,0,1\n,1,0\n", "line 3: an empty cell names no neuron"),
        (",x,y,Total\nx,0,1,1\ny,1,0,1\n", "'Total' looks like a summary"),
    ],
)
def test_faults_are_named(file, text, message):
    with pytest.raises(BraincfgError, match=message):
        read_matrix(file(text)).dense()
