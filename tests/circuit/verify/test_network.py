"""`verify` passes correct networks, and names what is wrong with spoiled ones."""

import dataclasses

import brainunit as u
import jax
import numpy as np
import pytest

import braincfg
from braincfg import Circuit, ConnectionResult, Network, Population, Projection, cli
from braincfg.circuit.verify.projection import Survey, first_difference
from braincfg.conn import FixedPreNum, FixedProb, FixedTotalNum, FromFile, One2One, ScaleFreeBA
from braincfg.core import shipped
from braincfg.store import Ends, Outline
from tests.circuit.verify.helpers import WEIGHT
from tests.conn.test_contract import VALUES, every_case
from tests.helpers import FALSE_ALARM
from tests.store.networks import edit_manifest, forge


def circuit_of(seed=1, size=600, **rules):
    cells = Population(size, name="E")
    return Circuit([cells], [Projection(cells, cells, rule, name=name) for name, rule in rules.items()], seed=seed)


@pytest.fixture(scope="module")
def network():
    return circuit_of(
        random=FixedProb(0.1, include_self=False, weight=WEIGHT, delay="1.5 ms"),
        fixed=FixedPreNum(60, weight="2 nS"),
        total=FixedTotalNum(30_000, allow_multi_conn=True),
    ).build()


def failures(outcome):
    return {(check.projection, check.property) for check in outcome.failures}


def respun(result, *, keep=slice(None), pre=None, post=None, factor=1.0, **values):
    """`result` with some synapses dropped or changed."""
    weights = result.weights if result.weights is None or not result.weights.ndim else result.weights[keep]
    values = {"weights": None if weights is None else weights * factor, "delays": result.delays} | values
    pre, post = (
        own[keep] if new is None else new for own, new in ((result.pre_indices, pre), (result.post_indices, post))
    )
    return ConnectionResult(pre, post, *result.shape, **values)


def first_is(array, value):
    return np.append(value, array[1:])


def test_a_right_network_passes_with_nothing_unchecked(network, tmp_path):
    outcome = braincfg.verify(network.save(tmp_path))
    assert outcome and not outcome.unchecked
    assert {check.property for check in outcome.checks} == {
        "checksum", "populations", "order", "count", "autapses", "multapses", "out-degrees", "in-degrees",
        "weights", "delays", "pair frequencies", "each synapse",
    }  # fmt: skip
    assert "false-alarm rate of at most 1e-06" in repr(outcome) and "<table>" in outcome._repr_html_()


SPOILERS = {
    "probability": ("random", "count", lambda r: respun(r, keep=np.arange(r.n_connections) % 10 > 0)),
    "dropped row": ("random", "out-degrees", lambda r: respun(r, keep=r.pre_indices != 7)),
    "dropped column": ("random", "in-degrees", lambda r: respun(r, keep=r.post_indices != 7)),
    "equal rows": ("random", "out-degrees", lambda r: respun(r, pre=np.arange(r.n_connections) % 600)),
    "autapse": ("random", "autapses", lambda r: respun(r, post=first_is(r.post_indices, 0))),
    "multapse": ("random", "multapses", lambda r: respun(r, post=first_is(r.post_indices, r.post_indices[1]))),
    "weights 1 % off": ("random", "weights", lambda r: respun(r, factor=1.01)),
    "one wild weight": ("random", "weights", lambda r: respun(r, factor=first_is(np.ones(r.n_connections), 5))),
    "no spread": ("random", "weights", lambda r: respun(r, weights=1 * u.nS)),
    "wrong prefix": ("random", "weights", lambda r: respun(r, weights=r.weights.mantissa * u.uS)),
    "wrong kind": ("random", "weights", lambda r: respun(r, weights=r.weights.mantissa * u.mV)),
    "lost delays": ("random", "delays", lambda r: respun(r, delays=None)),
    "other delay": ("random", "delays", lambda r: respun(r, delays=1.501 * u.ms)),
    "constant off": ("fixed", "weights", lambda r: respun(r, factor=2.0)),
    "one short": ("fixed", "in-degrees", lambda r: respun(r, keep=slice(1, None))),
    "total short": ("total", "count", lambda r: respun(r, keep=slice(1, None))),
    "half the targets": ("total", "in-degrees", lambda r: respun(r, post=r.post_indices // 2)),
    "undeclared": ("total", "weights", lambda r: respun(r, weights=1.0)),
}


@pytest.mark.parametrize(("name", "what", "spoil"), SPOILERS.values(), ids=SPOILERS)
def test_the_laws_alone_catch_a_network_spoiled_under_right_checksums(network, tmp_path, name, what, spoil):
    Network(dict(network) | {name: spoil(network[name])}, network.outline).save(tmp_path)
    found = failures(braincfg.verify(tmp_path, redraw=False))
    assert (name, what) in found
    assert {projection for projection, _ in found} == {name} and (name, "checksum") not in found


def test_the_laws_alone_catch_one_nan(network, tmp_path):
    weights = network["random"].weights.mantissa.copy()
    weights[0] = np.nan
    forge(network.save(tmp_path), "random", "weights", weights)
    assert failures(braincfg.verify(tmp_path, redraw=False)) == {("random", "weights")}


@pytest.mark.parametrize("text", ["${price}", "${oc.env:HOME}", "=1", "???"])
def test_text_in_a_saved_config_is_only_text(text, tmp_path):
    (tmp_path / "edges.csv").write_text(f"source,target\n{text},b\n")
    cells = Population(2, name=text)
    rule = FromFile(tmp_path / "edges.csv", labels=[text, "b"])
    Circuit([cells], [Projection(cells, cells, rule, name="file")], description=text).save(tmp_path / "net")
    outcome = braincfg.verify(tmp_path / "net")
    assert outcome and ("each synapse", "passed") in {(check.property, check.status) for check in outcome.checks}


def test_redrawing_catches_what_no_law_can():
    built = circuit_of(ring=One2One(), hubs=ScaleFreeBA(3), random=FixedProb(0.1, weight=WEIGHT)).build()
    spoiled = {
        "ring": respun(built["ring"], post=np.roll(np.arange(600), 1)),
        "hubs": respun(built["hubs"], pre=599 - built["hubs"].pre_indices, post=599 - built["hubs"].post_indices),
        "random": respun(built["random"], weights=built["random"].weights[::-1]),
    }
    laws_only = braincfg.verify(Network(spoiled, built.outline), redraw=False)
    assert laws_only and "Not checked: in-degrees of hubs" in repr(laws_only)
    assert failures(braincfg.verify(Network(spoiled, built.outline))) == {(name, "each synapse") for name in spoiled}


@pytest.mark.slow
def test_the_law_of_a_large_distance_rule_has_a_count():
    built = braincfg.compose("sheet").build()
    thinned = respun(built["E_to_E"], keep=np.arange(built.n_synapses("E_to_E")) % 10 > 0, delays=None)
    assert ("E_to_E", "count") in failures(
        braincfg.verify(Network(dict(built) | {"E_to_E": thinned}, built.outline), redraw=False)
    )


@pytest.mark.slow
def test_shared_scaled_and_combined_rules_and_files_pass(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,weight\n0,1,2\n5,3,4\n")
    cells, rule = Population(200, name="E"), FixedProb(0.1, weight=WEIGHT, delay="1 ms")
    first = Projection(cells[:150], cells[50:], rule.replace(include_self=False), name="first")
    rules = {
        "scaled": rule * 2.0,
        "union": rule | One2One(weight="5 nS", delay="2 ms"),
        "file": FromFile(tmp_path / "edges.csv"),
    }
    projections = [first, Projection(cells[:150], cells[50:], first, name="shared", weight=-WEIGHT)]
    projections += [Projection(cells, cells, each, name=name) for name, each in rules.items()]
    Circuit([cells], projections, seed=1).save(tmp_path / "net")
    outcome = braincfg.verify(tmp_path / "net")
    assert outcome, outcome
    assert {check.projection for check in outcome.unchecked if check.property == "weights"} == set(rules)
    assert sum((check.property, check.status) == ("each synapse", "passed") for check in outcome.checks) == 5


def test_streams_compare_however_they_are_cut(network):
    whole = network["random"].block

    def cut(*stops):
        return (whole.in_rows(range(start, stop)) for start, stop in zip((0, *stops), stops, strict=False))

    assert first_difference(cut(7, 300, 600), cut(300, 599, 600)) is None
    assert "does not cover" in first_difference(cut(300), cut(600))


def test_damage_and_changes_to_the_manifest_are_named(network, tmp_path):
    def fresh():
        return network.save(tmp_path, overwrite=True)

    file = next(fresh().rglob("*random.weights.npy"))
    file.write_bytes(file.read_bytes()[:-4])
    assert failures(braincfg.verify(tmp_path)) == {("random", "checksum")}
    forge(fresh(), "total", "post_indices", network["total"].post_indices[::-1].copy())
    assert ("total", "order") in failures(braincfg.verify(tmp_path))
    edit_manifest(fresh(), lambda manifest: manifest["projections"].pop("total"))
    assert failures(braincfg.verify(tmp_path)) == {("total", "presence")}
    edit_manifest(fresh(), lambda manifest: manifest["config"]["populations"]["E"].update(size=601))
    assert {(None, "populations"), ("fixed", "ends")} <= failures(braincfg.verify(tmp_path))
    edit_manifest(fresh(), lambda manifest: manifest["versions"].update(jax="0.1"))
    outcome = braincfg.verify(tmp_path)
    assert outcome and "built with jax 0.1" in repr(outcome)


def test_a_saved_config_runs_no_code(network, tmp_path):
    rule = {"_target_": "os.mkdir", "path": str(tmp_path / "sprung")}
    edit_manifest(network.save(tmp_path), lambda manifest: manifest["config"]["projections"]["total"].update(rule=rule))
    with pytest.raises(braincfg.BraincfgError, match=r"os\.mkdir"):
        braincfg.verify(tmp_path)
    assert not (tmp_path / "sprung").exists()


def test_without_a_config_it_says_so_or_takes_the_circuit():
    circuit = circuit_of(a=FixedProb(0.1))
    built = circuit.build()
    bare = Network(built, Outline(built.populations, {"a": Ends("E", "E", range(600), range(600))}))
    assert "without a config" in repr(braincfg.verify(bare))
    assert not braincfg.verify(bare, circuit).unchecked
    assert ("a", "count") in failures(braincfg.verify(bare, circuit_of(a=FixedProb(0.2))))
    with pytest.raises(braincfg.InvalidValueError, match="false_alarm"):
        braincfg.verify(bare, false_alarm=0)


@pytest.mark.slow
def test_a_network_of_doubles_is_redrawn_in_doubles():
    with jax.enable_x64(True):
        built = circuit_of(a=FixedProb(0.1, weight=WEIGHT)).build()
    outcome = braincfg.verify(built)
    assert outcome and not outcome.unchecked


@pytest.mark.slow
@every_case
def test_every_rule_passes(case):
    build = case.make(seed=3, **VALUES).open(**case.call)
    survey = Survey("a", (build.frame.n_pre, build.frame.n_post), build.blocks(), build)
    for check in (*survey.form(), *survey.against(build)):
        assert check.status != "failed" and (check.p_value is None or check.p_value > FALSE_ALARM), check


SMALLER = {"microcircuit": ["circuit.n_scale=0.02"], "two_columns": ["circuit.n_scale=0.01"]}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(file.stem for file in (shipped.CONF / "circuit").glob("*.yaml")))
def test_every_shipped_circuit_passes(name):
    for seed in range(3):
        outcome = braincfg.verify(braincfg.compose(name, overrides=[f"seed={seed}", *SMALLER.get(name, [])]).build())
        assert outcome, outcome


def test_the_commands(network, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    circuit = Circuit.from_config(network.config)
    circuit.save("net", shards=2, shard=0)
    assert cli.main(["task=merge", "from=net"]) == 1
    assert "shard 1 of 2 is missing" in capsys.readouterr().err
    circuit.save("net", shards=2, shard=1)
    assert cli.main(["task=verify", "from=net"]) == 0
    assert cli.main(["task=merge", "from=net"]) == 0
    assert "Passed" in capsys.readouterr().out and braincfg.load("net") == network
    Network(dict(network) | {"fixed": respun(network["fixed"], factor=2.0)}, network.outline).save("spoiled")
    assert cli.main(["task=verify", "from=spoiled"]) == 1
    assert "FAILED fixed: weights: 4 nS found, 2 nS declared" in capsys.readouterr().err


def test_config_with_degrees_saved_as_plain_radians_leaves_the_rules_unchecked():
    cells = braincfg.Population(3, name="cells", positions=u.Quantity([0.0, 10.0, 50.0], unit=u.degree))
    rule = braincfg.conn.DistanceDependent(braincfg.init.StepProfile("20 deg"))
    network = braincfg.Circuit([cells], [braincfg.Projection(cells, cells, rule)], seed=1).build()
    config = network.config
    config["populations"]["cells"]["positions"] = [[0.0], [0.1745], [0.8727]]
    verification = braincfg.verify(braincfg.Network(dict(network), dataclasses.replace(network.outline, config=config)))
    assert verification
    assert "its config cannot be read here" in str(verification)
