"""An export simulates in bmtk's PointNet, as the network does when it is handed to NEST directly."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import braincfg
from braincfg import Circuit, Network, Population, Projection, conn, init
from braincfg.io import export, read_edges, read_sonata
from tests.results.helpers import in_unit, nest_table, relay

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

DRIVE = {"I_e": 400.0}


@pytest.fixture(scope="module")
def network():
    exc, inh, nobody = Population(20, name="E"), Population(6, name="I"), Population(0, name="nobody")
    delay = init.Uniform("0.1 ms", "3 ms")
    excite = conn.FixedProb(0.4, allow_multi_conn=True, weight=init.Uniform("0.001 uS", "0.009 uS"), delay=delay)
    inhibit = conn.FixedProb(0.5, weight="67 nS", delay=delay)
    projections = [
        Projection(exc[2:18], inh, excite, name="excite", receptor="excitatory"),
        Projection(inh, exc, inhibit, name="inhibit", receptor="inhibitory"),
        Projection(inh, inh, conn.FixedProb(0.5, weight="-5 nS", delay="1 ms"), name="signed", receptor="inhibitory"),
        Projection(inh, exc[:6], conn.One2One(), name="bare", receptor="inhibitory"),
        Projection(exc, exc, conn.FixedProb(0.0, weight="1 pA"), name="empty", receptor="excitatory"),
    ]
    return Circuit([exc, nobody, inh], projections, seed=1).build()


def run_pointnet(nest, duration):
    """Simulate the export in the current folder. Return the spikes as rows of NEST's id and the time."""
    from bmtk.simulator import pointnet

    output = {
        "output_dir": "output",
        "log_file": "log.txt",
        "spikes_file": "spikes.h5",
        "spikes_file_csv": "spikes.csv",
    }
    settings = {"network": "circuit_config.json", "run": {"tstop": duration, "dt": 0.1}, "output": output}
    Path("config.json").write_text(json.dumps(settings))
    config = pointnet.Config.from_json("config.json")
    config.build_env()
    simulator = pointnet.PointSimulator.from_config(config, pointnet.PointNetwork.from_config(config))
    table = nest_table(nest)
    simulator.run()
    rows = (line.split() for line in Path("output/spikes.csv").read_text().splitlines()[1:])
    return table, sorted((int(node) + {"E": 1, "I": 21}[name], round(float(time), 1)) for time, name, node in rows)


def test_pointnet_gives_the_synapses_and_the_spikes_of_the_network(nest, network, tmp_path, monkeypatch):
    nodes = {name: nest.Create("iaf_cond_exp", size, DRIVE) for name, size in (("E", 20), ("I", 6))}
    network.to_nest(nodes)
    wanted, recorder = nest_table(nest), nest.Create("spike_recorder")
    nest.Connect(nodes["E"] + nodes["I"], recorder)
    nest.Simulate(100.0)
    events = recorder.events
    spikes = sorted(zip(map(int, events["senders"]), np.round(events["times"], 1).tolist(), strict=True))

    monkeypatch.chdir(export(network, tmp_path))
    for name in nodes:
        Path(f"components/{name}.json").write_text(json.dumps(DRIVE))
    table, found = run_pointnet(nest, 100.0)
    assert len(table) == network.n_synapses()
    assert_allclose(table, wanted, rtol=1e-12)
    assert set(table[table[:, 0] > 20, 2]) == {-67, -5, -1} and table[table[:, 0] <= 20, 2].min() > 1
    assert found == spikes
    assert len({time for _, time in spikes}) > 26  # unconnected, all would fire together


@pytest.mark.parametrize("read", [read_sonata, read_edges])
def test_reading_back_gives_the_networks_own_weights_and_receptors(read, network, tmp_path):
    folder = export(network, tmp_path)
    for name in ("inhibit", "signed"):
        assert_allclose(read(folder / f"network/{name}_edges.h5").weights.mantissa, network[name].weights.mantissa)
    for name in network:
        assert read(folder / f"network/{name}_edges.h5").receptor == network[name].receptor
    assert read(folder / "network/bare_edges.h5").weights is None
    types = folder / "network/bare_edge_types.csv"
    types.write_text(types.read_text().replace("-1.0", "-2.5"))
    assert read(folder / "network/bare_edges.h5").weights.tolist() == [2.5] * 6


def test_a_rule_from_an_export_keeps_the_receptor(network, tmp_path):
    rule = conn.FromFile(export(network, tmp_path) / "circuit_config.json", population="inhibit")
    assert (rule & conn.All2All())(6, 20).receptor == "inhibitory"
    ends = Population(6, name="I"), Population(20, name="E")
    assert [Projection(*ends, rule, receptor=each).build().receptor for each in (None, "none")] == ["inhibitory", None]


def test_weights_that_contradict_their_receptor_are_exported_with_a_warning(tmp_path):
    result = relay(in_unit("nS", 5, 6, 7, -1), receptor="inhibitory")
    with pytest.warns(UserWarning, match="the other kind.*from -1 nS to 7 nS"):
        folder = export(Network({"a": result}), tmp_path)
    assert read_sonata(folder / "network/a_edges.h5").weights.mantissa.tolist() == [5, 6, 7, -1]


@pytest.mark.slow
def test_the_shipped_conductance_network(nest, tmp_path, monkeypatch):
    network = braincfg.compose("coba", ["circuit.prob=0.002"]).build()
    monkeypatch.chdir(export(network, tmp_path))
    Path("components/E.json").write_text(json.dumps(DRIVE))
    table, spikes = run_pointnet(nest, 20.0)
    assert len(table) == network.n_synapses() and spikes
    assert_allclose(table[:, 2], np.where(table[:, 0] > 3200, -67, 6))
    assert_allclose(table[:, 3], 0.1)
