"""Text that we write is no formula to a spreadsheet, and reads back as it was."""

import csv

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

from braincfg import ConnectionResult, Network
from braincfg.io import export, read_edges, read_labels, write_edges
from braincfg.tables.escapes import escaped, unescaped

LABELS = [
    "=a",
    "+b",
    "-c",
    "@d",
    "\te",
    "\rf",
    "'=a",
    "''g",
    "'h",
    "-",
    "-1",
    " =i ",
    '=F("a,b")',
    r"=\x09",
    "＝j",
    "_x000D_",
]


def ring(labels):
    count = len(labels)
    sources, targets = range(count), [*range(1, count), 0]
    return ConnectionResult(sources, targets, count, count, weights=-2, pre_labels=labels, post_labels=labels)


def pairs(result):
    return sorted(zip(result.pre_labels[result.pre_indices], result.post_labels[result.post_indices], strict=True))


def formulas(path, delimiter=","):
    with path.open(newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
    return [cell for cell in cells if cell.lstrip(" ").startswith(tuple("=+-@\t\r＝")) and cell != "-2"]


@pytest.mark.parametrize(("ending", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_edge_list(ending, delimiter, tmp_path):
    path = write_edges(ring(LABELS), tmp_path / f"edges.{ending}")
    assert formulas(path, delimiter) == []
    assert pairs(read_edges(path)) == pairs(ring(LABELS))
    assert pairs(read_edges(path, where={"pre": "=a"})) == [("=a", "+b")]
    assert read_edges(path, labels=LABELS).has_same_synapses(read_edges(path, labels=LABELS, neurons="names"))
    frame = pd.read_csv(path, sep=delimiter)
    assert (list(frame), set(frame["weight"])) == (["pre", "post", "weight"], {-2})


def test_workbook(tmp_path):
    path = write_edges(ring(LABELS), tmp_path / "edges.xlsx")
    column = openpyxl.load_workbook(path).active["A"][1:]
    assert [(unescape(cell.value), cell.data_type) for cell in column] == [(label, "s") for label in LABELS]
    assert [cell.quotePrefix for cell in column[:7]] == [True] * 6 + [False]
    assert pairs(read_edges(path)) == pairs(ring(LABELS))


def test_export(tmp_path):
    folder = export(Network({"-a": ring(LABELS)}), tmp_path, "csv")
    edges, cells = folder / "projections" / "-a.csv", folder / "populations" / "-a.csv"
    assert formulas(edges) == formulas(cells) == []
    assert read_labels(cells).tolist() == LABELS
    again = read_edges(edges, labels={"path": cells})
    assert again.pre_labels.tolist() == LABELS and pairs(again) == pairs(ring(LABELS))


def test_sonata_types(tmp_path):
    tables = list(export(Network({"-a": ring(LABELS)}), tmp_path).rglob("*.csv"))
    assert [formulas(path, " ") for path in tables] == [[], []]


@pytest.mark.parametrize("header", ["pre,post", '"pre","post"', '"pre", "post"'])
def test_apostrophes_in_other_files_stay(header, tmp_path):
    (tmp_path / "edges.csv").write_text(f"""{header}\n"'=a","=b"\n""")
    assert pairs(read_edges(tmp_path / "edges.csv")) == [("'=a", "=b")]


def test_table_without_formulas_has_no_escapes(tmp_path):
    assert write_edges(ring(["'a"]), tmp_path / "a.csv").read_text() == """pre,post,weight\n"'a","'a",-2\n"""


def test_escapes_are_undone():
    texts = [*LABELS, "", "a\\x09", "=\\", "=\\\t", "=\\\\x5c", "\n"]
    assert [unescaped(escaped(text)) for text in texts] == texts
