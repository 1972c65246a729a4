"""Telling a matrix from an edge list, and the doubts that a table raises."""

import io

import numpy as np
import pandas as pd
import pytest

from braincfg import BraincfgError
from braincfg.io import read_edges
from tests.helpers import synapses
from tests.tables.helpers import workbook

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def saved(values, **options):
    np.savetxt(text := io.StringIO(), values, **options)
    return text.getvalue()


def named(values):
    rows, columns = ([f"c{number}" for number in range(size)] for size in values.shape)
    return pd.DataFrame(values, rows, columns)


WRITERS = {
    "savetxt": saved,
    "commas": lambda values: saved(values, fmt="%g", delimiter=","),
    "pandas": lambda values: pd.DataFrame(values).to_csv(),
    "pandas without an index": lambda values: pd.DataFrame(values).to_csv(index=False),
    "labelled": lambda values: named(values).to_csv(),
    "named corner": lambda values: named(values).to_csv(index_label="area", sep=";", decimal=","),
    "R": lambda values: named(values).to_csv(index_label=False, sep=" ", quoting=2),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("shape", [(3, 3), (4, 4), (5, 5), (3, 7), (9, 6), (8, 3), (30, 30), (300, 15)])
@pytest.mark.parametrize("are_counts", [False, True])
def test_a_matrix_is_read_right_or_doubted(file, writer, shape, are_counts):
    generator = np.random.default_rng(0)
    values = generator.integers(1, 40, shape) * (generator.random(shape) < 0.5)
    values = values if are_counts else values / 8
    path, doubt = file(WRITERS[writer](values)), None
    try:
        result = read_edges(path)
    except (BraincfgError, UserWarning) as error:
        doubt = str(error)
    if doubt is not None:
        assert "form='matrix'" in doubt or "header=True" in doubt
        assert shape[0] != shape[1] or shape[0] < 5
        result = read_edges(path, form="matrix", header=writer.startswith("pandas") or None)
    np.testing.assert_array_equal(result.weight2dense(), values)


@pytest.mark.parametrize("writer", ["commas", "pandas without an index", "labelled"])
def test_a_matrix_longer_than_the_lines_that_decide(file, writer):
    values = np.eye(210, k=1) * 2
    np.testing.assert_array_equal(read_edges(file(WRITERS[writer](values))).weight2dense(), values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 1 0.5\n1 2 2\n2 0 1\n", [(0, 1, 0.5), (1, 2, 2), (2, 0, 1)]),
        ("0 1 2\n1 2 3\n", [(0, 1, 2), (1, 2, 3)]),
        ("0,1\n1,2\n2,0\n", [(0, 1), (1, 2), (2, 0)]),
        ("a b 0.5\nb c 2\n", [(0, 1, 0.5), (1, 2, 2)]),
        ("from to weight\n3 a b 0.5\n7 b c 2\n", [(0, 1, 0.5), (1, 2, 2)]),
        ('"pre","post"\n"1",0,2\n"2",1,0\n', [(0, 2), (1, 0)]),
        ("# columns = ['i', 'j', 'd', 'e', 'l', 'a', 'y']\n0.0\t1.0\t1.5\n", [(0, 1, 1.5)]),
        ("Source,Target,Type\na,b,Undirected\nb,b,Undirected\nb,c,Directed\n", [(0, 1), (1, 0), (1, 1), (1, 2)]),
        ("pre,post,edge_id,pre_x,Unnamed: 0\n0,1,5,2.5,0\n", [(0, 1)]),
        (",b,a\na,1,0\nb,3,2\n", [(0, 1, 1), (1, 0, 2), (1, 1, 3)]),
        ('"I" "J"\n"I" 0 4\n"J" 5 0\n', [(0, 1, 4), (1, 0, 5)]),
    ],
)
def test_plain_cases_raise_no_doubt(file, text, expected):
    assert synapses(read_edges(file(text))) == expected


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("0 1 2\n1 0 0\n0 0 0\n", "may be a matrix", {"form": "matrix"}, [(0, 1, 1), (0, 2, 2), (1, 0, 1)]),
        ("0 1 5\n1 2 3\n2 0 7\n", "may be a matrix", {"form": "edges"}, [(0, 1, 5), (1, 2, 3), (2, 0, 7)]),
        ("0 0 4\n0 0 0\n0 0 0\n", "may be a matrix", {"orientation": "post_pre"}, [(2, 0, 4)]),
        (",I,J\na,0,4\n", "may be a matrix", {"form": "matrix"}, [(0, 1, 4)]),
        ("a,b,c\n0,1,2\n", "no header with a pre", {"header": True}, [(0, 1, 2)]),
        ("a b\nb c\n", "no header with a pre", {"header": False}, [(0, 1), (1, 2)]),
        ("0,1,2\n1,0,3\n", "first line", {"header": False}, [(0, 1, 2), (1, 0, 3)]),
        ("0,1\n2.0,0.0\n1.0,0.0\n", "first line", {"header": True}, [(1, 0), (2, 0)]),
        ("0 1 2\n1 2\n2\n", "form='adjacency'", {"form": "adjacency"}, [(0, 1), (0, 2), (1, 2)]),
        ("pre post\n1 0 2\n2 1 0\n", "R's row", {"header": True, "columns": ["n", "pre", "post"]}, [(0, 2), (1, 0)]),
        ("pre,post,size\n0,1,3\n", "weight_column='size'", {"weight_column": False}, [(0, 1)]),
        ("pre,post\n2000000,7\n", "2,000,001 neurons", {"neurons": "ids"}, [(1, 0)]),
    ],
)
def test_an_argument_settles_each_doubt(file, text, message, options, expected):
    with pytest.raises((BraincfgError, UserWarning), match=message):
        read_edges(file(text))
    assert synapses(read_edges(file(text), **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0.4\n1 0\n", "may be a matrix"),
        ("#DIV/0!,0.5,0\n0.5,0,1\n0,1.5,0\n", "#DIV/0!"),
        ("pre,post,weight\n0,1,2\n#REF!,0,2\n", "line 3.*#REF!"),
        (",H,I,J,note\nH,0,2,1,a\nI,1,0,3,7\nJ,0,1,0,c\n", "may be a matrix"),
    ],
)
def test_a_spoilt_file_is_not_read_as_something_else(file, text, message):
    with pytest.raises(BraincfgError, match=message):
        read_edges(file(text))


def test_an_edge_list_has_no_orientation(file):
    with pytest.raises(BraincfgError, match="swap pre_column and post_column"):
        read_edges(file("pre,post\n0,1\n1,2\n"), orientation="post_pre")


def test_a_workbooks_edge_list_comes_before_its_matrix(tmp_path):
    matrix, edges = [[None, "a", "b"], ["a", 0, 2], ["b", 3, 0]], [["pre", "post"], ["a", "b"]]
    path = workbook(tmp_path / "both.xlsx", matrix=matrix, edges=edges)
    assert synapses(read_edges(path)) == [(0, 1)]
    assert synapses(read_edges(path, sheet="matrix")) == [(0, 1, 2), (1, 0, 3)]
