"""Delays from a second matrix."""

import bz2
import zipfile

import brainunit as u
import numpy as np
import pytest
import scipy.io

import braincfg
from braincfg import BraincfgError
from braincfg.conn import FromFile
from braincfg.io import read_edges
from tests.helpers import synapses

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
WEIGHTS = ",a,b,c\na,0,1,2\nb,0,0,0\nc,3,0,0\n"
EXPECTED = [(0, 1, 1, 4), (0, 2, 2, 5), (2, 0, 3, 6)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("nan 4 5\ninf 0 9\n6 0 0\n", {}),
        (",c,a,b,d\nc,0,6,0,1\nb,9,0,0,1\na,5,0,4,1\n", {}),
        (",a,b,c\nc,5,0,0\nb,4,0,0\na,0,0,6\n", {"orientation": "post_pre"}),
    ],
)
def test_delays_are_matched_by_name_or_else_by_place(file, text, options):
    second = {"path": file(text, "second.csv"), **options}
    result = read_edges(file(WEIGHTS), delay_matrix=second, delay_unit="ms")
    assert (synapses(result), result.delays.unit) == (EXPECTED, u.ms)
    assert synapses(read_edges(file(WEIGHTS), length_matrix=second, length_unit="cm", velocity="10 m/s")) == EXPECTED


def test_two_variables_of_one_file(tmp_path):
    scipy.io.savemat(tmp_path / "m.mat", {"W": [[0, 2], [0, 0]], "D": [[0, 7], [9, 0]]})
    result = read_edges(tmp_path / "m.mat", variable="W", delay_matrix={"variable": "D"}, orientation="post_pre")
    assert synapses(result) == [(1, 0, 2, 7)]


def test_the_virtual_brain_packed_and_unpacked(tmp_path):
    members = {"weights": "1 2\n0 0\n", "tract_lengths": "0 30\n30 0\n", "centres": "lA 0 0 1\nrA 0 1 0\n"}
    with zipfile.ZipFile(tmp_path / "brain.zip", "w") as archive:
        for name, text in members.items():
            archive.writestr(f"brain/{name}.txt.bz2", bz2.compress(text.encode()))
        archive.extractall(tmp_path)
    for name in ("brain.zip", "brain"):
        result = read_edges(tmp_path / name, velocity="3 m/s")
        assert (synapses(result), result.pre_labels.tolist()) == ([(0, 0, 1, 0), (1, 0, 2, 10)], ["lA", "rA"])


def test_second_matrix_is_an_input_beside_the_config(file):
    paths = [file(WEIGHTS, "w.csv"), file("0 4 5\n0 0 0\n6 0 0\n", "d.txt")]
    rule = "{_target_: braincfg.conn.FromFile, path: w.csv, delay_matrix: {path: d.txt}, delay_unit: ms}"
    config = file(
        f"populations: {{a: {{size: 3}}}}\nprojections: {{p: {{pre: a, post: a, rule: {rule}}}}}", "circuit.yaml"
    )
    assert synapses(braincfg.compose(config).build()["p"]) == EXPECTED
    assert FromFile(paths[0], delay_matrix=paths[1]).input_files == paths


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 4\n6 0\n", r"shape \(2, 2\), but .* has \(3, 3\)"),
        (",a,b,x\na,0,4,5\nb,0,0,0\nc,6,0,0\n", "has no column 'c'"),
        ("0 4 -5\n0 0 0\n6 0 0\n", "line 1, column 3: '-5' is negative"),
        ("0 4 nan\n0 0 0\n6 0 0\n", "'nan' is not a number"),
        ("0 4 0\n0 0 0\n6 0 0\n", "row 1, column 3 is zero or empty"),
    ],
)
def test_faults_of_the_second_matrix(file, text, message):
    with pytest.raises((BraincfgError, UserWarning), match=message):
        read_edges(file(WEIGHTS), delay_matrix=file(text, "second.txt"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"velocity": "3 m/s"}, "has no lengths"),
        ({"velocity": 3}, "must be a speed"),
        ({"velocity": "0 m/s"}, "must be positive"),
        ({"length_matrix": {"sheet": "a"}}, "only with a velocity"),
        ({"length_matrix": {"sheet": "a"}, "velocity": "3 m/s"}, "needs its unit"),
        ({"delay_matrix": {"sheet": "a"}}, "edges.csv itself"),
        ({"delay_matrix": np.eye(3)}, "must be a mapping"),
    ],
)
def test_bad_arguments(file, options, message):
    with pytest.raises(BraincfgError, match=message):
        read_edges(file(WEIGHTS), **options)
