"""Labels and positions from a table of neurons."""

import brainunit as u
import pytest

from braincfg import BraincfgError
from braincfg.io import read_labels, read_positions


def test_positions(file):
    path = file("Cells\nName;Class;Y [mm];X (µm)\nb;motor;0,5;1\na;sensory;2;3\nc;motor;0;0\n".encode("cp1252"))
    positions = read_positions(path)
    assert (positions.unit, positions.mantissa.tolist()) == (u.um, [[1, 500], [3, 2000], [0, 0]])
    assert read_positions(path, labels=["a", "b"], axes=["x"]).mantissa.tolist() == [[3], [1]]
    assert read_labels(path, where="class == motor").tolist() == ["b", "c"]
    with pytest.raises(BraincfgError, match="no row for 'd'"):
        read_positions(path, labels=["a", "d"])
    assert read_positions(file("1 2 3\n4 5 6\n"), unit="nm").mantissa.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert read_positions(file("id,x\n1,10\n2,20\n0,0\n")).tolist() == [[0], [10], [20]]
    for text, message in (("name,x\na,1\nTotal,1\n", "line 3.*summary"), ("name,x\na,1\na,2\n", "line 3.*second time")):
        with pytest.raises(BraincfgError, match=message):
            read_positions(file(text))
