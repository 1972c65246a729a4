"""PyNN's backends get the result's synapses in PyNN's units and with its signs."""

import importlib

import pytest
from numpy.testing import assert_allclose

from braincfg import BraincfgError, conn
from tests.results.helpers import in_unit, nest_table, relay

pytestmark = [
    pytest.mark.filterwarnings(r"ignore:::(nest|pyNN)\."),
    pytest.mark.filterwarnings("ignore:(?s).*(deprecated|backward compatibility)"),
]


@pytest.fixture(params=["mock", "nest"])
def sim(request):
    if request.param != "mock":
        request.getfixturevalue(request.param)
    module = importlib.import_module(f"pyNN.{request.param}")
    module.setup(timestep=0.1)
    return module


def project(sim, result, cell="IF_cond_exp", synapse=None, **options):
    pre, post = sim.Population(3, sim.IF_curr_exp()), sim.Population(2, getattr(sim, cell)())
    return sim.Projection(pre, post, result.to_pynn(), synapse or sim.StaticSynapse(), **options)


def table(projection):
    return sorted(map(list, projection.get(["weight", "delay"], "list")))


def test_units_and_repeats_in_chunks(sim, small_chunks):
    result = relay(in_unit("nS", 1, 2, 3, 4), in_unit("s", 0.0001, 0.0007, 0.003, 0.004))
    wanted = [[0, 1, 0.001, 0.1], [0, 1, 0.002, 0.7], [1, 0, 0.003, 3], [2, 1, 0.004, 4]]
    assert_allclose(table(project(sim, result)), wanted, rtol=1e-6)
    assert_allclose(result.to_pynn().conn_list, wanted, rtol=1e-6)


@pytest.mark.parametrize(
    ("weight", "receptor", "cell", "wanted"),
    [
        ("67 nS", "inhibitory", "IF_cond_exp", 0.067),
        ("-67 nS", None, "IF_cond_exp", 0.067),
        ("-90 pA", "inhibitory", "IF_curr_exp", -0.09),
        ("90 pA", "inhibitory", "IF_curr_exp", -0.09),
        ("90 pA", None, "IF_curr_exp", -0.09),
        ("-0.5 mV", "inhibitory", "Izhikevich", -0.5),
    ],
)
@pytest.mark.parametrize("sim", ["mock"], indirect=True)
def test_signs_on_the_inhibitory_receptor(sim, weight, receptor, cell, wanted):
    projection = project(sim, relay(weight, receptor=receptor), cell, receptor_type="inhibitory")
    assert_allclose(projection.get("weight", "list", with_address=False), [wanted] * 4)


@pytest.mark.parametrize(("weight", "cell"), [("67 nS", "IF_cond_exp"), ("-67 pA", "IF_curr_exp")])
@pytest.mark.parametrize("sim", ["nest"], indirect=True)
def test_inhibition_reaches_nest_even_if_the_receptor_is_left_out(sim, nest, weight, cell):
    with pytest.warns(UserWarning, match="go to the inhibitory receptor"):
        projection = project(sim, relay(weight, receptor="inhibitory"), cell)
    assert projection.receptor_type == "inhibitory"
    assert_allclose(nest_table(nest)[:, 2], [-67] * 4)


def test_views_missing_values_and_no_synapses(sim):
    cells = sim.Population(9, sim.IF_cond_exp())
    projection = sim.Projection(
        cells[2:5], cells[6:8], relay(None, None).to_pynn(), sim.StaticSynapse(weight=2, delay=3)
    )
    assert table(projection) == [[0, 1, 2, 3], [0, 1, 2, 3], [1, 0, 2, 3], [2, 1, 2, 3]]
    assert len(project(sim, conn.FixedProb(0.0, weight="1 nS")(3, 2))) == 0


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (conn.One2One()(3), {}, "3 sources and 2 targets"),
        (relay("1 pA"), {}, "in pA, but PyNN's IF_cond_exp takes uS"),
        (relay("1 mV"), {"cell": "IF_curr_exp"}, "takes nA"),
        (relay("1 mm"), {}, "PyNN takes nA or uS or mV"),
        (relay(delays="0 ms"), {}, "delays of the result run from 0 ms"),
        (relay(in_unit("nS", 1, 1, 1, -1)), {}, "both signs"),
        (relay(receptor="excitatory"), {"receptor_type": "inhibitory"}, "Pass receptor_type='excitatory'"),
    ],
)
def test_refusals(sim, result, options, message):
    with pytest.raises(BraincfgError, match=message):
        project(sim, result, **options)


def test_limits_on_delays_and_the_synapse_types_own_weight(sim):
    sim.setup(timestep=0.1, min_delay=0.5, max_delay=2.0)
    assert len(project(sim, relay(delays=in_unit("ms", 0.5, 1, 1, 2)))) == 4
    for delay in ("0.4 ms", "2.1 ms"):
        with pytest.raises(ValueError, match=r"0\.5 (to|and) 2 ms"):
            project(sim, relay(delays=delay))
    with pytest.raises(ValueError, match="inhibitory current is negative"):
        project(sim, relay(None, receptor="inhibitory"), "IF_curr_exp", sim.StaticSynapse(weight=1.0))


@pytest.mark.parametrize("sim", ["brian2"], indirect=True)
def test_the_brian2_backend(sim):
    projection = project(sim, relay(in_unit("nS", 1, 1, 3, 4), receptor="inhibitory"), receptor_type="inhibitory")
    assert_allclose([row[2:] for row in table(projection)], [[0.001, 1], [0.001, 1], [0.003, 1], [0.004, 1]])
    with pytest.raises(ValueError, match="Pass receptor_type='inhibitory'"):
        project(sim, relay(receptor="inhibitory"))
    with pytest.raises(ValueError, match="the last one's"):
        project(sim, relay(in_unit("nS", 1, 2, 3, 4)))
