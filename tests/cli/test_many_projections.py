"""A circuit of many projections: its tables, its packed shards, and the same synapses as in a small circuit."""

import re
from pathlib import Path

import pytest

import braincfg
from braincfg.circuit.verify.result import Check, Verification
from braincfg.cli import main
from braincfg.store import merge
from tests.cli.helpers import summary
from tests.store.networks import contents

CIRCUIT = """
populations: {pool: {size: 20, copies: 12}}
tables:
  all:
    pre: pool_*
    post: pool_*
    rule:
      _target_: braincfg.conn.FixedTotalNum
      num: = (12 * pre_index + post_index) * 5
      allow_multi_conn: true
      weight: {_target_: braincfg.init.Normal, mean: 1 nS, std: 0.1 nS}
      delay: 1 ms
"""
LARGEST = [f"pool_{number // 12}_to_pool_{number % 12}" for number in range(124, 144)]


@pytest.fixture
def circuit():
    Path("many.yaml").write_text(CIRCUIT)
    return braincfg.compose("many.yaml")


@pytest.mark.parametrize(("argument", "elsewhere"), [("task=plan", "Add -m"), ("out=net", "task=report")])
def test_the_table_has_the_largest_and_says_where_the_rest_are(circuit, capsys, argument, elsewhere):
    assert main(["circuit=many.yaml", argument]) == 0
    text = capsys.readouterr().out
    assert re.findall(r"^pool\w+", text, re.MULTILINE) == LARGEST
    assert re.search(r"\n124 more +38,130 .*\ntotal +51,480 ", text) and elsewhere in text


def test_the_rest_of_a_plan_is_where_it_says(circuit):
    assert main(["circuit=many.yaml", "task=plan", "-m"]) == 0
    assert [row["projection"] for row in summary()] == list(circuit.projections)
    assert "plan.lines()" in repr(circuit.plan()) and len(circuit.plan().lines()) == 145


def test_a_projection_is_the_same_among_many_and_among_few(circuit):
    config, many = circuit.to_config(), circuit.build()
    config["projections"] = dict(list(config["projections"].items())[::13])
    few = braincfg.Circuit.from_config(config).build()
    assert len(few) == 12 and all(few[name].has_same_synapses(many[name]) for name in few)


@pytest.mark.parametrize("split", ["auto", pytest.param("targets", marks=pytest.mark.slow)])
def test_packed_shards_merge_into_the_files_of_one_build(circuit, split):
    circuit.save("whole")
    for shard in range(3):
        circuit.save("parts", shards=3, shard=shard, split=split)
    assert len(contents(Path("parts"))) == 3 * 5 and braincfg.load("parts") == braincfg.load("whole")
    merge("parts")
    assert contents(Path("parts")) == contents(Path("whole"))


@pytest.mark.slow
def test_the_report_verifies_and_lists_all_but_draws_the_largest(circuit, monkeypatch):
    from braincfg.viz import diagram, page

    for module, limit in ((diagram, "_MOST_ARROWS"), (page, "_MOST_PICTURED"), (page, "_LONGEST_LIST")):
        monkeypatch.setattr(module, limit, 30 if limit == "_LONGEST_LIST" else 3)
    circuit.save("net")
    text = braincfg.viz.report("net").read_text("utf-8")
    assert "Passed" in text and "&lt;124 more&gt;" in text
    assert all(f"<td>{name}</td>" in text for name in circuit.projections)
    assert braincfg.viz.plot_populations(circuit).get_title() == "The 3 largest of 143 projections"


def test_a_verification_prints_only_the_first_of_many_failures():
    outcome = Verification([Check(str(number), "count", "failed") for number in range(100)], 1e-6)
    *failures, rest, verdict = repr(outcome).splitlines()
    assert len(failures) == 20 and rest.startswith("and 80 more") and verdict.startswith("Failed 100 of 100")
