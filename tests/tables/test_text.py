"""A file as people save it gives the same network as a clean one, or a message with the line and the cause."""

import gzip
import re

import brainunit as u
import pytest

from braincfg import BraincfgError
from braincfg.io import read_edges
from tests.helpers import synapses
from tests.tables.helpers import CLEAN

ROWS = CLEAN.partition("\n")[2]
NAMED = [(0, 1, -2, 1), (1, 2, 1250.5, 2), (2, 0, 1.5, 0.25)]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decimal commas": GERMAN,
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "semicolons with points": CLEAN.replace(",", ";"),
    "white space": CLEAN.replace(",", " \t  ").replace("\n", " \n  "),
    "padding": CLEAN.replace(",", " \xa0, "),
    "quotes after spaces": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(",", ", "),
    "separate accent": CLEAN.replace("é", "e\u0301", 1),
    "minus sign": CLEAN.replace("-", "−"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "title": "Synapses from source to target\nSource: lab,2024\n\n" + CLEAN,
    "separator line": "sep=;\n" + GERMAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "comments": "# made by hand\n" + CLEAN + "# the end\n",
    "header in a comment": "# " + CLEAN,
    "capitals": "SOURCE,TARGET,WEIGHT (NS),DELAY_MS\n" + ROWS,
    "other names": "Pre Neuron,post_name,Weight [n S],delay in ms\n" + ROWS,
    "wide brackets": CLEAN.replace("(", "（").replace(")", "）"),
    "separator after each row": CLEAN.replace("\n", ",\n"),
    "separator after the data only": CLEAN.replace(ROWS, ROWS.replace("\n", ",\n")),
    "notes with line breaks": CLEAN.replace("\n", ',"a,\nb"\n').replace('"a,\nb"', "note", 1),
}


@pytest.mark.parametrize("form", SAME)
def test_form_gives_the_same_network(file, form):
    result = read_edges(file(SAME[form]))
    assert synapses(result) == NAMED
    assert result.pre_labels.tolist() == result.post_labels.tolist() == ["Abe", "Max", "Zoé"]
    assert (result.weights.unit, result.delays.unit) == (u.nS, u.ms)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 0\n0 1\n", [(0, 1), (2, 0)]),
        ("2.000e+00 0.000e+00 5.0e-01 1.0e+00\n", [(2, 0, 0.5, 1)]),
        ("2 0 0,5\n", [(2, 0, 0.5)]),
        ("2;0;0,5\n", [(2, 0, 0.5)]),
        ("# columns = ['i', 'j', 'delay', 'weight']\n2.0\t0.0\t1.0\t0.5\n", [(2, 0, 0.5, 1)]),
        ("# columns = ('delay', 'weight')\n2.0 0.0 1.0 0.5\n", [(2, 0, 0.5, 1)]),
        ("# Nodes: 3\n# FromNodeId\tToNodeId\n2\t0\n", [(2, 0)]),
        ("# columns: target source\n2 0\n", [(0, 2)]),
        ("# target source weight\n2,0,5\n", [(0, 2, 5)]),
        ("# source to target\n2 0 1\n", [(2, 0, 1)]),
        ("# source -> target\n2 0 1  # strong\n", [(2, 0, 1)]),
        (",pre,post\n0,2,0\n", [(2, 0)]),
        ("pre,post\n1e+05,0\n", [(100_000, 0)]),
        ("pre,post\ni,j\nj,i\n", [(0, 1), (1, 0)]),
        ("pre,post,syn_count,weight\n0,1,7,2\n", [(0, 1, 2)]),
        ('pre,post\n";",";"\n', [(0, 0)]),
        ("pre,post,weight\n", []),
    ],
)
def test_lists_of_numbers(file, text, expected):
    assert synapses(read_edges(file(text))) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no table"),
        ("a,b,c\n0,1,2\n", "no header with a pre column: line 1"),
        ("A,B\nI,J\nJ,A\n", "no header with a pre column"),
        ("# a b delay\n0 1 2\n", "no pre column"),
        ("0 1 2 3 4\n", "5 columns and no header"),
        ("0\t1\t\t2\n", "line 1, column 'weight': an empty cell"),
        ("source,weight\n0,1\n", "no post column"),
        ("source,pre,target\n0,1,2\n", "'source' and 'pre' could each be"),
        ("pre,post,wieght\n0,1,2\n", "'wieght' may or may not be the weight"),
        ("pre,post,delay_steps\n0,1,2\n", "delay_column=False"),
        ("pre,post,weight (furlong)\n0,1,2\n", "not a unit.*weight_unit="),
        ("pre,post,delay (mV)\n0,1,2\n", "must be a time"),
        ("pre,post,delay\n0,1,2\n0,1,-2\n", "line 3.*negative delay"),
        ("title\n\npre,post,weight\n0,1,2\n\n,,\n1,0,n/a\n", "line 7, column 'weight': 'n/a' is not a number"),
        ("pre,post,weight\n0,1,NaN\n", "line 2.*not a finite number"),
        ("pre,post,weight\n0,1,1e40\n", "line 2.*not a finite number in float32"),
        ("pre,post,weight\n0,1,2\n1,0,2,5\n", "line 3 has 4 fields.*decimal comma"),
        ("pre,post,weight\n0,1,2,\n1,0,2,5\n", "line 3.*column that has no name"),
        ("pre,post,weight\n0,1,2\n1,0", "line 3 has 2 fields"),
        ('pre,post,weight\n0,1,"1,025"\n', "line 2.*thousands separator"),
        ("pre;post;weight\n0;1;1.025\n", "line 2.*thousands separator"),
        ("pre;post;weight\n0;1;1,5\n1;0;2.5\n", "line 3.*decimal mark of this column is a comma"),
        ('pre,post,note\n0,1,"oops\n1,0,fine\n', "line 2 opens a quote"),
        ('pre,post,note\n0,1,"oops\n1,0,"again\n2,0,fine\n', "line 2 opens a quote"),
        ("pre,post\n0,1\n1O,2\n", "line 3.*'1O' is not a number"),
        ("pre,post\n0,1.5\n", "line 2.*not a whole number"),
        ("pre,post\n0,-1\n", "line 2.*below the first index"),
        ("pre,post\n0,1200000000\n", "line 2.*may be an id or an index"),
        ("pre,post,weight\na,b,1\nTotal,,1\n", "line 3"),
        ("pre,post\na,b\npre,post\nb,a\n", "line 3.*repeats the header"),
        ("pre,post\na,#N/A\n", "line 2.*missing value"),
        ("pre,post\na,b\n#a,c\n", "line 3.*comment"),
        ("pre,post\nAVAL,b\nb,aval\n", "line 3.*almost like 'AVAL'"),
        ("pre,post\n7.20576E+17,1\n", "line 2.*floating-point"),
        ("pre,post\n720575940612345000,1\n720575940698765000,1\n", "line 2.*spreadsheet has rounded"),
        ("pre,post\né,b\n".encode() + b"\xe9,b\n", "line 3.*not UTF-8"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "incomplete gzip"),
        (b"PAR1\x15\x04 and no more", "damaged or incomplete"),
        (b"\x89HDF\r\n", "not an HDF5 file"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 3\n", "line 2 announces 2 entries, but 1"),
        ("%%MatrixMarket matrix coordinate real general\n%\n2 2 1\n0 1 3\n", "line 4.*index from 1 to 2"),
        ("%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 3 1\n", "not a real"),
    ],
)
def test_doubt_is_refused_with_its_cause(file, text, message):
    with pytest.raises(BraincfgError, match=message) as error:
        read_edges(file(text))
    assert "edges.csv" in str(error.value)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ('pre,post,weight\n0,1,"1,025"\n', {"decimal": "."}, [(0, 1, 1025)]),
        ("pre;post;weight\n0;1;1.025,5\n", {"decimal": ","}, [(0, 1, 1025.5)]),
        ("a,b,c\n0,1,2\n", {"pre_column": "B", "post_column": "a", "delay_column": "c"}, [(1, 0, 2)]),
        ("b:a:x\n", {"columns": ["pre", "post", "note"], "delimiter": ":"}, [(1, 0)]),
        ("pre,post\n1,2\n", {"first_index": 1}, [(0, 1)]),
        ("pre,post\n900,70\n", {"neurons": "ids"}, [(1, 0)]),
        ("pre,post\n007,7\nNA,na\n", {"neurons": "names"}, [(0, 1), (2, 3)]),
        ("pre,post,delay_steps\n0,1,2\n", {"delay_column": False}, [(0, 1)]),
    ],
)
def test_options_settle_a_doubt(file, text, options, expected):
    assert synapses(read_edges(file(text), **options)) == expected


@pytest.mark.parametrize("cell", ["0x10", "0X1f"])
def test_hexadecimal_cell_is_no_index(file, cell):
    with pytest.raises(BraincfgError, match=f"line 3, column 'pre': '{cell}' is not a number"):
        read_edges(file(f"pre,post\n0,1\n{cell},2\n"))
    assert read_edges(file(f"pre,post,colour\n0,1,{cell}\n")).post_indices.tolist() == [1]


@pytest.mark.parametrize(
    ("rows", "column"),
    [("0,1,1.200\n1,0,5", "syn_count"), ("0,1,5\n1,0,1.000", "syn_count"), ("0,1,5\n1.000,0,5", "pre")],
)
def test_point_in_a_whole_number_may_separate_thousands(file, rows, column):
    path = file(f"pre,post,syn_count\n{rows}\n")
    with pytest.warns(UserWarning, match=f"column '{column}'.*thousands") as caught:
        doubted = read_edges(path)
    assert caught[0].filename == __file__
    assert synapses(read_edges(path, decimal=".")) == synapses(doubted)


@pytest.mark.filterwarnings("error")
def test_points_that_raise_no_doubt(file):
    assert read_edges(file("pre,post,count\n1.000,2.000,3.000\n")).weights.tolist() == [3]
    assert read_edges(file("pre,post,count\n0,1,1.200\n1,0,0.5\n")).weights.tolist() == pytest.approx([1.2, 0.5])
    assert read_edges(file("pre,post,count\n0,1,1.200\n1,0,5\n"), decimal=",").weights.tolist() == [1200, 5]
    with pytest.raises(BraincfgError, match="without thousands separators"):
        read_edges(file("pre;post\n1.000;2\n"), decimal=",")
