"""The examples of null models and of a reservoir print what their configs promise."""

import re
import runpy

import pytest

from tests.helpers import ROOT


def printed(example, capsys):
    runpy.run_path(str(ROOT / "examples" / example))
    return capsys.readouterr().out


@pytest.mark.slow
def test_a_connectome_stands_out_from_its_null_models(capsys):
    lines = (line.replace("+-", "").split() for line in printed("connectome/nulls.py", capsys).splitlines()[1:])
    rows = {name: list(map(float, numbers)) for name, *numbers in lines}
    reciprocal, _, largest = rows.pop("measured")
    assert len(rows) == 4 and all(reciprocal > mean + 5 * deviation for mean, deviation, *_ in rows.values())
    assert [keep for keep, row in rows.items() if row[-2:] == [largest, 0]] == ["degrees", "out_degrees"]


def test_the_reservoir_has_its_radius(capsys):
    assert re.search(r"spectral radius 0\.9000$", printed("reservoir/build.py", capsys))
