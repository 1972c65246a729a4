"""Excel workbooks and the choice of a sheet."""

import pytest

from braincfg import BraincfgError
from braincfg.io import read_edges
from tests.helpers import synapses
from tests.tables.helpers import workbook


def test_workbooks(tmp_path):
    edges = [["My survey"], [], ["Source", "Target", "Weight"], ["a", "b", 0.5], [], ["b", "a", 2]]
    assert synapses(read_edges(workbook(tmp_path / "a.xlsx", notes=[["hello"]], edges=edges))) == [
        (0, 1, 0.5),
        (1, 0, 2),
    ]
    path = workbook(tmp_path / "b.xlsx", one=edges, two=[*edges, ["=A4", "=B4", "=C4"]])
    assert read_edges(path, sheet="one").n_connections == 2
    for options, message in (({}, "Choose with sheet="), ({"sheet": "two"}, "row 7"), ({"sheet": "tow"}, "mean 'two'")):
        with pytest.raises(BraincfgError, match=message):
            read_edges(path, **options)
