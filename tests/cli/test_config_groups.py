"""The config groups: an option for everything that a config can hold, and each of them builds."""

import pytest
import yaml

import braincfg
from braincfg import Circuit
from braincfg.circuit import layouts
from braincfg.core import shipped

BASES = {"Connectivity", "PointConnectivity", "Initialization"}
NEED_PYTHON_OBJECTS = {
    "FromNetworkx",
    "FromResult",
    "FromTable",
    "SparseMatConn",
    "CustomKernel",
    "Compose",
    "Conditional",
}
NOT_FOR_SYNAPSES = {"Orthogonal", "DeltaOrthogonal"}  # they fill dense arrays
SIDE = 10
# What an option leaves for the user to give.
REQUIRED = {
    "csr_conn": {"indices": [1], "indptr": [0] + [1] * SIDE**2},
    "ij_conn": {"i": [0], "j": [1]},
    "mat_conn": {"conn_mat": [[1] * SIDE**2] * SIDE**2},
    "from_file": {"path": "edges.csv"},
}


def option(group, name):
    return yaml.safe_load((shipped.CONF / group / f"{name}.yaml").read_text(encoding="utf-8"))


def options(*groups):
    return [(group, name) for group in groups for name in shipped.options(group)]


@pytest.mark.parametrize(
    ("package", "base", "groups"),
    [(braincfg.conn, "Connectivity", ["conn"]), (braincfg.init, "Initialization", ["weight", "delay"])],
)
def test_every_rule_and_initialiser_has_an_option(package, base, groups):
    classes = {name: each for name in package.__all__ if isinstance(each := getattr(package, name), type)}
    exported = {name for name, each in classes.items() if issubclass(each, getattr(package, base))}
    offered = {option(*each)["_target_"].removeprefix(f"{package.__name__}.") for each in options(*groups)}
    assert offered == exported - BASES - NEED_PYTHON_OBJECTS - NOT_FOR_SYNAPSES


def circuit_with(group, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.csv").write_text("pre,post\n0,1\n")
    population = {"size": [SIDE, SIDE]}
    if name not in ("gaussian_prob", "prob_dist"):  # their defaults count steps on the lattice
        places = [[50 * x, 50 * y] for x in range(SIDE) for y in range(SIDE)]
        population["positions"] = {"values": places, "unit": "um"}
    projection = {"pre": "P", "post": "P", "rule": option("conn", "all2all")}
    projection["rule" if group == "conn" else group] = option(group, name) | REQUIRED.get(name, {})
    return Circuit.from_config({"populations": {"P": population}, "projections": {"p": projection}})


def test_every_option_is_accepted(tmp_path, monkeypatch):
    for group, name in options("weight", "delay"):
        rule = circuit_with(group, name, tmp_path, monkeypatch).projections["p"].rule
        assert getattr(rule, group).target() == option(group, name)["_target_"]


@pytest.mark.slow
@pytest.mark.parametrize(("group", "name"), options("conn", "weight", "delay"))
def test_every_option_builds(group, name, tmp_path, monkeypatch):
    result = circuit_with(group, name, tmp_path, monkeypatch).build()["p"]
    assert result.n_connections > 0
    if group != "conn":
        assert str(getattr(result, f"{group}s").unit) == {"weight": "nS", "delay": "ms"}[group]


def test_every_layout_has_an_option_that_places_neurons(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points = [[x, y] for x in range(2) for y in range(2)]
    (tmp_path / "places.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in points))
    required = {"coordinates": {"points": points}, "from_table": {"path": "places.csv"}}
    nodes = {name: option("layout", name) | required.get(name, {}) for name in shipped.options("layout")}
    circuit = Circuit.from_config({"populations": {name: {"size": [2, 2], "layout": nodes[name]} for name in nodes}})
    assert {type(each.layout).__name__ for each in circuit.populations.values()} == set(layouts.__all__) - {"Layout"}
    assert all(len(circuit.positions(name)) == 4 for name in nodes)
