"""A projection's receptor reaches every form of its result, and changes nothing else."""

import pickle
import warnings

import pytest

import braincfg
from braincfg import Circuit, Network, Population, Projection, conn
from braincfg.store import merge

SMALL = {
    "brunel": ["circuit.order=10"],
    "coba": [],
    "cuba": [],
    "sheet": ["circuit.n_exc=20", "circuit.n_inh=20"],
    "csa_gaussian": [],
    "microcircuit": ["circuit.n_scale=0.01"],
    "two_columns": ["circuit.n_scale=0.01"],
}
CELLS = Population(6, name="cells")


def circuit(receptor):
    rule = conn.FixedProb(0.5, weight=braincfg.init.Uniform("1 nS", "2 nS"))
    first = Projection(CELLS, CELLS, rule, name="first", receptor=receptor)
    shared = Projection(CELLS, CELLS, first, name="shared")
    return Circuit([CELLS], [first, shared, Projection(CELLS, CELLS, first, name="plain", receptor="none")], seed=1)


def receptors(network):
    return [network[name].receptor for name in network]


@pytest.mark.parametrize("name", SMALL)
def test_shipped_circuits_state_the_receptor_of_each_source(name):
    for projection in braincfg.compose(name, SMALL[name]).projections.values():
        assert projection.receptor == {"E": "excitatory", "I": "inhibitory"}[projection.pre.name[-1]]


def test_it_travels_with_the_result_and_changes_no_synapse(tmp_path):
    stated, wanted = circuit("inhibitory"), ["inhibitory", "inhibitory", None]
    network = stated.build()
    assert network == circuit(None).build() and receptors(circuit(None).build()) == [None] * 3
    for shard in range(2):
        stated.save(tmp_path / "shards", shards=2, shard=shard)
    assert receptors(braincfg.load(tmp_path / "shards")) == wanted
    saved, again = braincfg.load(network.save(tmp_path / "saved")), Circuit.from_config(stated.to_config()).build()
    for each in (network, saved, again, merge(tmp_path / "shards"), pickle.loads(pickle.dumps(network))):
        assert receptors(each) == [each.head(name).receptor for name in each] == wanted
    assert stated.projections["first"].build().receptor == "inhibitory"


def test_shards_with_another_receptor_belong_to_another_network():
    assert circuit("inhibitory").outline().identity != circuit(None).outline().identity
    assert "receptor" not in circuit(None).to_config()["projections"]["first"]


def test_a_bare_result_states_it():
    bare = conn.One2One(weight="1 nS")(3)
    stated = bare.with_values(receptor="inhibitory")
    assert (bare.receptor, stated.receptor, stated.with_values(weights=2).receptor) == (None, *["inhibitory"] * 2)
    assert stated.with_values(receptor="none").receptor is None and "receptor inhibitory" in repr(stated)
    bare.metadata["receptor"] = "AMPA"
    assert bare.receptor is None


def test_a_wrong_receptor_is_refused_with_its_place():
    with pytest.raises(ValueError, match=r"I_to_E.*receptor must be one of.*Did you mean 'inhibitory'"):
        braincfg.compose("coba", ["circuit.projections.I_to_E.receptor=inhibtory"])
    with pytest.raises(ValueError, match="receptor must be one of"):
        conn.One2One()(3).with_values(receptor="mixed")


def test_one_matrix_does_not_lose_inhibition_in_silence():
    def network(weight):
        given = {"E": ("excitatory", "1 nS"), "I": ("inhibitory", weight)}
        return Network({k: conn.One2One(weight=w)(3).with_values(receptor=each) for k, (each, w) in given.items()})

    with pytest.warns(UserWarning, match="nothing tells them apart"):
        assert network("4 nS").to_global().receptor == "mixed"
    with warnings.catch_warnings(action="error"):
        assert network("-4 nS").to_global().receptor is None
        assert network("4 nS").to_global(["I"]).receptor == "inhibitory"


@pytest.mark.parametrize(
    ("built", "wanted"), [("inhibitory", set()), ("excitatory", {"failed"}), (None, {"unchecked"})]
)
def test_verify_compares_it_with_the_circuits(built, wanted):
    outcome = braincfg.verify(circuit(built).build(), circuit("inhibitory"))
    found = [*outcome.failures, *outcome.unchecked]
    assert {check.status for check in found if "declared" in check.detail} == wanted
