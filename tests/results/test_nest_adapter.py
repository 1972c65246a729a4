"""NEST gets exactly the result's synapses, or none of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import braincfg
from braincfg import Circuit, ConnectionResult, Network, Population, Projection, UnitError, conn
from tests.results.helpers import in_unit, nest_table, relay


def connected(nest, result, model="iaf_cond_exp", **options):
    result.to_nest(nest.Create("parrot_neuron", 3), nest.Create(model, 2), **options)
    return nest_table(nest)


@pytest.mark.parametrize("threads", [1, 2])
def test_ids_units_and_repeats_in_chunks(nest, small_chunks, threads):
    nest.local_num_threads = threads
    result = relay(in_unit("uS", 1, 2, 3, 4), in_unit("s", 0.001, 0.002, 0.003, 0.004))
    wanted = [[1, 5, 1000, 1], [1, 5, 2000, 2], [2, 4, 3000, 3], [3, 5, 4000, 4]]
    assert_allclose(connected(nest, result), wanted, rtol=1e-12)


def test_nodes_may_be_devices_slices_or_lists_in_any_order(nest):
    sources, cells = nest.Create("spike_generator", 6), nest.Create("iaf_psc_exp", 2)
    relay("1 nA").to_nest(sources[::2], cells.tolist()[::-1])
    assert nest_table(nest)[:, :3].tolist() == [[1, 7, 1000], [1, 7, 1000], [3, 8, 1000], [5, 7, 1000]]


@pytest.mark.parametrize(
    ("weight", "receptor", "model", "wanted"),
    [
        ("67 nS", "inhibitory", "iaf_cond_exp", -67),
        ("-67 nS", "inhibitory", "iaf_cond_exp", -67),
        ("67 nS", "excitatory", "iaf_cond_exp", 67),
        ("-90 pA", "inhibitory", "iaf_psc_exp", -90),
        ("90 pA", "inhibitory", "iaf_psc_exp", -90),
        ("-0.5 mV", None, "iaf_psc_delta", -0.5),
        (3, "inhibitory", "iaf_psc_exp", -3),
        (None, "inhibitory", "iaf_psc_exp", -1),
        (None, None, "iaf_psc_exp", 1),
    ],
)
def test_inhibition_is_negative_once(nest, weight, receptor, model, wanted):
    assert connected(nest, relay(weight, receptor=receptor), model)[:, 2].tolist() == [wanted] * 4


def test_a_conductance_on_a_port_stays_positive(nest):
    cells = nest.Create("aeif_cond_beta_multisynapse", 2, {"E_rev": [-85.0], "tau_rise": [1.0], "tau_decay": [5.0]})
    source = nest.Create("spike_generator", 3, {"spike_times": [1.0]})
    nest.CopyModel("static_synapse", "gaba", {"receptor_type": 1})
    relay("5 nS", receptor="inhibitory").to_nest(source, cells, "gaba")
    nest.Simulate(10.0)
    assert nest_table(nest)[:, 2].tolist() == [5] * 4 and max(cells.V_m) < -71


def test_missing_values_are_the_models_own(nest):
    nest.CopyModel("static_synapse", "mine", {"weight": 7.0, "delay": 2.5})
    table = connected(nest, relay(None, None, "inhibitory"), synapse_model="mine")
    assert table[:, 2:].tolist() == [[-7, 2.5]] * 4


def test_delays_off_the_grid_round_as_delay_steps_does(nest):
    result = relay(delays=in_unit("ms", 0.05, 0.35, 0.649, 0.65))
    assert_allclose(connected(nest, result)[:, 3], [0.1, 0.4, 0.6, 0.7])
    assert result.delay_steps("0.1 ms").tolist() == [1, 4, 6, 7]


def test_empty_results_and_windows(nest):
    cells = nest.Create("iaf_psc_exp", 4)
    conn.FixedProb(0.0, weight="1 pA", delay="0 ms")(4).to_nest(cells, cells)
    ConnectionResult([], [], 0, 4).to_nest(nest.NodeCollection([]), cells)
    assert nest.num_connections == 0
    conn.One2One()(4, rows=range(2, 3)).to_nest(cells, cells)
    assert nest_table(nest).tolist() == [[3, 3, 1, 1]]


@pytest.mark.parametrize(
    ("result", "error", "message"),
    [
        (relay(delays=in_unit("ms", 1, 1, 1, 0)), ValueError, "from 0 ms to 1 ms.*resolution, 0.1 ms"),
        (relay(delays=in_unit("ms", 1, 1, 1, 0.049)), ValueError, "resolution"),
        (relay(delays="300 s"), ValueError, "2,097,151 steps"),
        (relay("1 pA"), UnitError, "in pA, but NEST's iaf_cond_exp takes nS"),
        (relay("1 mm"), UnitError, "in mm"),
        (relay(in_unit("nS", 1, 1, 1, -1), receptor="inhibitory"), ValueError, "from -1 nS to 1 nS"),
        (relay("-1 nS", receptor="excitatory"), ValueError, "is excitatory, but"),
        (conn.One2One()(3), ValueError, "3 sources and 2 targets, but the result has 3 and 3"),
    ],
)
def test_refusals_connect_nothing(nest, small_chunks, result, error, message):
    nest.CopyModel("iaf_cond_exp", "my_cell")
    with pytest.raises(error, match=message):
        connected(nest, result, "my_cell")
    assert nest.num_connections == 0


@pytest.mark.parametrize("last", [0.4, 2.1])
@pytest.mark.parametrize("fixed_by", ["setting", "simulating"])
def test_fixed_limits_on_delays_are_found_beforehand(nest, small_chunks, fixed_by, last):
    if fixed_by == "setting":
        nest.set(min_delay=0.5, max_delay=2.0)
    pre, post = nest.Create("parrot_neuron", 3), nest.Create("iaf_cond_exp", 2)
    relay(delays=in_unit("ms", 0.5, 1, 1, 2)).to_nest(pre, post)
    if fixed_by == "simulating":
        nest.Simulate(1.0)
    with pytest.raises(ValueError, match=r"fixed at 0\.5 and 2 ms"):
        relay(delays=in_unit("ms", 1, 1, 1, last)).to_nest(pre, post)
    assert nest.num_connections == 4


def test_wrong_nodes_and_models(nest):
    old = nest.Create("iaf_cond_exp", 3)
    nest.ResetKernel()
    cells = nest.Create("iaf_cond_exp", 3)
    for pre, model, message in [
        ([0, 1, 2], "static_synapse", "NEST's run from 1 to 3"),
        ("E", "static_synapse", "must be a nest.NodeCollection"),
        (old, "static_synapse", "ResetKernel"),
        (cells, "static_synapes", "Did you mean 'static_synapse'"),
    ]:
        with pytest.raises(braincfg.BraincfgError, match=message):
            relay().to_nest(pre, cells[:2], model)


def test_lost_inhibition_is_refused(nest):
    with pytest.warns(UserWarning, match="tells them apart"):
        whole = Network({"E": relay(receptor="excitatory"), "I": relay(receptor="inhibitory")}).to_global()
    cells = nest.Create("iaf_cond_exp", 10)
    with pytest.raises(ValueError, match="they would excite"):
        whole.to_nest(cells, cells)


@pytest.fixture
def sharded(tmp_path):
    exc, inh = Population(4, name="E"), Population(2, name="I")
    drive = Projection(exc[2:], inh, conn.One2One(weight="6 nS", delay="1 ms"), name="drive", receptor="excitatory")
    back = Projection(inh, exc[1:3], conn.One2One(weight="67 nS", delay="0.2 ms"), name="back", receptor="inhibitory")
    for shard in range(2):
        Circuit([exc, inh], [drive, back], seed=1).save(tmp_path, shards=2, shard=shard)
    return braincfg.load(tmp_path)


def test_a_network_places_its_slices(nest, sharded):
    nodes = {"I": nest.Create("iaf_cond_exp", 2), "E": nest.Create("iaf_cond_exp", 4)}
    sharded.to_nest(nodes, projections="back")
    assert nest.num_connections == 2
    sharded.to_nest(nodes, projections=["drive"])
    assert_allclose(nest_table(nest), [[1, 4, -67, 0.2], [2, 5, -67, 0.2], [5, 1, 6, 1], [6, 2, 6, 1]])


def test_a_network_is_checked_whole_before_any_of_it_is_connected(nest, sharded):
    nest.resolution = 1.0
    exc, inh = nest.Create("iaf_cond_exp", 4), nest.Create("iaf_cond_exp", 2)
    for nodes, message in [
        ({"E": exc, "I": inh}, "delays of projection 'back'"),
        ({"E": exc}, "lacks the population 'I'"),
        ({"E": exc, "i": inh}, "Did you mean 'I'"),
        ({"E": exc[:3], "I": inh}, "3 nodes for 4 neurons"),
        (np.arange(6), "must map"),
    ]:
        with pytest.raises(braincfg.BraincfgError, match=message):
            sharded.to_nest(nodes)
    assert nest.num_connections == 0
