"""What `read_edges` and `FromFile` make of a table's rows, alone and in a circuit."""

import runpy
import shutil

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import BraincfgError, Circuit, Population, Projection
from braincfg.circuit.layouts import FromTable
from braincfg.conn import FromFile
from braincfg.io import read_edges, read_sonata
from tests.helpers import ROOT, synapses

DATA = ROOT.parent / "shared" / "data"
EXAMPLE = ROOT / "examples" / "connectome"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real data sets are absent")


@pytest.fixture
def edges(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("pre,post,weight,delay,type\nc,a,5,1,chem\na,b,2,3,chem\nc,a,7,2,chem\nb,d,1,1,gap\n")
    return path


@needs_data
def test_worm(tmp_path):
    whole = read_edges(DATA / "herm_full_edgelist.csv")
    assert (whole.n_connections, whole.shape, whole.weights.sum()) == (7379, (448, 448), 39702)
    chemical = read_edges(DATA / "herm_full_edgelist.csv", where="Type == chemical")
    assert (chemical.n_connections, chemical.shape, chemical.weights.sum()) == (4681, (448, 448), 27019)
    names = chemical.pre_labels.tolist()
    assert chemical.weight2dense()[names.index("I1L"), names.index("I2L")] == 10
    saved = braincfg.load(braincfg.Network({"worm": chemical}).save(tmp_path / "worm"))
    assert saved["worm"].post_labels.tolist() == names


@needs_data
def test_allen_example():
    result = read_sonata(DATA / "excvirt_cortex_edges.h5")
    assert (result.n_connections, result.shape) == (659, (10, 9))
    assert result.weights.sum() == pytest.approx(0.22406)
    assert np.all(result.delays == 2 * u.ms)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [(0, 1, 2, 3), (1, 3, 1, 1), (2, 0, 5, 1), (2, 0, 7, 2)]),
        ({"where": "type == gap"}, [(1, 3, 1, 1)]),
        ({"where": ["weight >= 2", "type != gap", "delay < 2"]}, [(2, 0, 5, 1)]),
        ({"where": {"pre": ["a", "b"], "delay": 1.0}}, [(1, 3, 1, 1)]),
        ({"where": "pre == c", "merge": "sum", "merge_delays": "min"}, [(2, 0, 12, 1)]),
        ({"where": "pre == c", "merge": "mean", "merge_delays": "mean"}, [(2, 0, 6, 1.5)]),
        ({"where": "pre == c", "merge": "first", "merge_delays": "max"}, [(2, 0, 5, 2)]),
        ({"merge": "count", "delay": 4}, [(0, 1, 1, 4), (1, 3, 1, 4), (2, 0, 2, 4)]),
        ({"where": "type == chem", "weight": [10, 20, 30]}, [(0, 1, 20, 3), (2, 0, 10, 1), (2, 0, 30, 2)]),
        ({"where": "type == gap", "weight_scale": -0.5}, [(1, 3, -0.5, 1)]),
        ({"where": "type == gap", "labels": ["d", "unused", "b"]}, [(2, 0, 1, 1)]),
        ({"pre_labels": ["b", "a"], "post_labels": ["b"], "unlisted": "drop"}, [(1, 0, 2, 3)]),
        ({"where": "type == gap", "same_population": False}, [(1, 2, 1, 1)]),
    ],
)
def test_rows_become_synapses(edges, options, expected):
    assert synapses(read_edges(edges, **options)) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "type == chme"}, "no row.*Did you mean 'chem'"),
        ({"where": "type != gapp"}, "Did you mean 'gap'"),
        ({"where": "type == Chem"}, "line 2.*almost like 'Chem'"),
        ({"where": "typ == chem"}, "no column 'typ'. Did you mean 'type'"),
        ({"where": "type is chem"}, "one condition such as"),
        ({"merge": "sum"}, "different delays.*merge_delays="),
        ({"labels": ["a", "b", "c"]}, "line 5.*'d' is not among the 3 labels"),
        ({"labels": ["x"], "unlisted": "drop"}, "Nor is any other"),
        ({"labels": ["a", "a"]}, "more than once"),
        ({"pre_size": 5}, "4 presynaptic neurons, but pre_size is 5"),
        ({"neurons": "ids"}, "line 2.*not a whole number"),
        ({"weight_unit": "nS", "weight_scale": "2 nS"}, "must be a plain number"),
        ({"weight_colum": "w"}, "Did you mean 'weight_column'"),
    ],
)
def test_bad_requests(edges, options, message):
    with pytest.raises(BraincfgError, match=message):
        read_edges(edges, **options)


def test_units(tmp_path, edges):
    result = read_edges(edges, where="type == gap", weight_scale="0.5 nS", delay_unit=u.ms)
    assert (result.weights[0], result.delays[0]) == (0.5 * u.nS, 1 * u.ms)
    edges.write_text("pre,post,delay (s)\n0,1,2\n")
    with pytest.raises(BraincfgError, match="states its unit"):
        read_edges(edges, delay_unit="ms")


def test_sizes_of_indices(edges):
    edges.write_text("pre,post\n1,3\n2,1\n")
    assert read_edges(edges).shape == (4, 4)
    assert read_edges(edges, same_population=False).shape == (3, 4)
    assert read_edges(edges, (2, 5)).post_size == (2, 5)
    assert read_edges(edges, 3, 9).shape == (3, 9)
    assert read_edges(edges, neurons="indices", labels=list("wxyz")).post_labels[3] == "z"
    rule = FromFile(edges)
    rule(4)
    for refusing in (rule, FromFile(edges)):
        with pytest.raises(BraincfgError, match=r"line 2, column 'post': 3 is no index of 3 neurons.*first_index=1"):
            refusing(3)


def test_rule_sees_a_changed_file(edges):
    rule = FromFile(edges)
    assert rule().n_connections == 4
    edges.write_text("pre,post\n0,1\n")
    assert synapses(rule()) == [(0, 1)]
    edges.unlink()
    with pytest.raises(braincfg.StorageError, match=r"Cannot read .*edges.csv: No such file"):
        rule()


def test_projections_from_one_file_number_neurons_alike(edges, tmp_path):
    cells = Population(4, name="cells")
    projections = [
        Projection(cells, cells, FromFile(edges, where={"type": kind}), name=kind) for kind in ("chem", "gap")
    ]
    Circuit([cells], projections).save(tmp_path / "saved")
    network = braincfg.load(tmp_path / "saved")
    assert network.populations["cells"].labels.tolist() == list("abcd")
    assert synapses(network["gap"]) == [(1, 3, 1, 1)]


def test_projections_that_number_neurons_differently_are_refused(edges):
    cells = Population(4, name="cells")
    first = Projection(cells, cells, FromFile(edges), name="first")
    second = Projection(cells, cells, FromFile(edges, labels=list("abdc")), name="second")
    with pytest.raises(
        BraincfgError, match=r"Neuron 2 of population 'cells' is 'c' in .*'first', but 'd' in .*'second'"
    ):
        Circuit([cells], [first, second])
    rule = FromFile(edges, pre_labels=["a", "c"], post_labels=["b", "a"], unlisted="drop")
    with pytest.raises(BraincfgError, match=r"'a' is neuron 0 .* but neuron 3"):
        Circuit([cells], [Projection(cells[:2], cells[2:], rule)])


def test_positions_in_another_order_than_the_edges_are_refused():
    cells = Population(7, name="cells", layout=FromTable(EXAMPLE / "cells.csv"))
    with pytest.raises(BraincfgError, match="'touch_L' in its layout, but 'bend_L' in the sources"):
        Circuit([cells], [Projection(cells, cells, FromFile(EXAMPLE / "synapses.csv"))])


def test_every_file_of_a_layout_is_part_of_the_networks_identity(tmp_path):
    def identity(order):
        (tmp_path / "order.csv").write_text(f"name\n{order}\n")
        layout = FromTable(EXAMPLE / "cells.csv", labels={"path": tmp_path / "order.csv"})
        return Circuit([Population(2, name="cells", layout=layout)], seed=0).outline().identity

    assert identity("touch_L\nbend_L") == identity("touch_L\nbend_L") != identity("bend_L\ntouch_L")


def test_paths_are_relative_to_the_config(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE, tmp_path / "elsewhere")
    monkeypatch.chdir(tmp_path)
    gaps = braincfg.compose("elsewhere/reflex.yaml").build()["electrical"]
    assert gaps.pre_labels[gaps.pre_indices].tolist() == ["relay_L", "relay_R"]


def test_example(capsys):
    runpy.run_path(str(EXAMPLE / "build.py"))
    assert "relay_L -> bend_R   6.3 nS" in capsys.readouterr().out
