"""Matrices in text and in workbooks, with and without labels."""

import numpy as np
import pytest

from braincfg import BraincfgError, TooLargeError
from braincfg.io import read_edges
from braincfg.tables.table import read_matrix
from tests.helpers import synapses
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
    "text",
    [
        ",a,b,c,Remarks\na,0,1.5,0,checked\nb,2,0,-3,\nc,0,0,0,lost twice\n",
        "Details,Values,,\n,a,b,c\na,0,1.5,0\nb,2,0,-3\nc,0,0,0\n",
        "c,b,a,\n0,1.5,0,a\n-3,0,2,b\n0,0,0,c\n",
        "no.,cell,a,b,c\n1,a,0,1.5,0\n2,b,2,0,-3\n3,c,0,0,0\n",
        ",,sensory,,motor\n,,a,b,c\nsensory,a,,1.5,\n,b,2,,-3\nmotor,c,,,\n",
        "group,,head,head,tail\ncell,,a,b,c\ngroup,cell,,,\nhead,a,0,1.5,0\nhead,b,2,0,-3\ntail,c,0,0,0\n",
        "Table 5,,,,,\n,,head,,tail,\n,,a,b,c,\nhead,,,,,\n,a,,1.5,,a\n,b,2,,-3,b\ntail,,,,,\n,c,,,,c\n,,a,b,c,\n",
    ],
)
def test_groups_and_notes_around_a_matrix(file, tmp_path, text):
    book = workbook(tmp_path / "m.xlsx", m=[[cell or None for cell in line.split(",")] for line in text.splitlines()])
    for result in map(read_edges, (file(text), book)):
        assert result.weight2dense().tolist() == [*VALUES, [0, 0, 0]]
        assert result.pre_labels.tolist() == result.post_labels.tolist() == ["a", "b", "c"]


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,False,True,False\nb,True,False,True\nc,False,False,False\n",
        '"a" "b" "c"\n"a" FALSE TRUE FALSE\n"b" TRUE FALSE TRUE\n"c" FALSE FALSE FALSE\n',
    ],
)
def test_booleans_give_no_weights(file, text):
    result = read_edges(file(text))
    assert (result.shape, synapses(result)) == ((3, 3), [(0, 1), (1, 0), (1, 2)])


def test_sides_that_differ_only_in_their_capitals(file):
    with pytest.warns(UserWarning, match="row 'a' but no such column, and the column 'A'"):
        read_edges(file(",A,B,C\na,0,1,0\nb,2,0,3\nc,0,4,0\n"))


def test_a_spoilt_matrix_is_not_only_asked_for_its_columns(file):
    with pytest.raises(BraincfgError, match="If it is a matrix, pass form='matrix'"):
        read_edges(file(",a,b,c\na,0,about 1,0\nb,2,0,3\nc,0,4,0\n"))


def test_limit_on_columns(file):
    with pytest.raises(TooLargeError, match="line 1 has more than 1,000,000 columns"):
        read_edges(file("0," * 1_000_001))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no matrix"),
        ("0 1 2\n3 4 5\n6 7", "line 3 has 2 fields where the matrix has 3"),
        (",x,y\na,0,NaN\nb,1,0\n", "line 2, column 'y': 'NaN' is not a number"),
        (",x,y\na,0,1\na,1,0\n", "line 3: 'a' is listed a second time"),
        (",x,y\na,0,1\n,1,0\n", "line 3: an empty cell names no neuron"),
        (",x,y,z\nx,0,1,a\ny,1,0,b\nz,1,0,c\n", "line 2, column 'z': 'a' is not a number"),
        (",x,y\nx,False,True\ny,2,False\n", "line 2, column 'y': 'True' is not a number"),
        (",x,y,Total\nx,0,1,1\ny,1,0,1\n", "'Total' looks like a summary"),
    ],
)
def test_faults_are_named(file, text, message):
    with pytest.raises(BraincfgError, match=message):
        read_matrix(file(text)).dense()
