"""Sweeps, their folders and their summary."""

import os
from pathlib import Path

import numpy as np
import pytest

import braincfg
from braincfg.cli import main
from tests.cli.helpers import SMALL, run, summary


def test_a_sweep_over_rules_and_quantities():
    assert main(["-m", *SMALL, "conn=one2one,all2all", "weight=1nS,-2 µS", "out=sweep"]) == 0
    rows = summary()
    assert [(row["conn"], row["weight.value"], row["synapses"], row["weight_mean"]) for row in rows] == [
        ("one2one", "1nS", "50", "1.0"),
        ("one2one", "-2 µS", "50", "-2.0"),
        ("all2all", "1nS", "2500", "1.0"),
        ("all2all", "-2 µS", "2500", "-2.0"),
    ]
    assert [braincfg.load(row["folder"]).n_synapses() for row in rows] == [50, 50, 2500, 2500]


@pytest.mark.slow
def test_a_failed_job_stops_no_other_and_a_later_sweep_adds_its_rows(capsys):
    assert main(["-m", *SMALL, "conn.prob=7,1.0", "out=sweep"]) == 1
    assert "Job 0 conn.prob=7: conn.prob" in capsys.readouterr().err
    assert [(row["synapses"], bool(row["error"])) for row in summary()] == [("", True), ("2500", False)]
    assert main(["-m", *SMALL, "conn.prob=0.0,1.0", "out=sweep"]) == 1  # the second is there already
    assert [row["synapses"] for row in summary()] == ["2500", "0", ""]


def test_two_parameters_in_step():
    pairs = "+pair={size:10,prob:1.0},{size:20,prob:0.5}"
    assert (
        main(["-m", "task=plan", "circuit=single", pairs, "circuit.size=${pair.size}", "conn.prob=${pair.prob}"]) == 0
    )
    assert [float(row["synapses"]) for row in summary()] == [100, 200]


def test_names_stay_text_and_inside_the_folder():
    Path("net.yaml").write_text(
        "name: ../up\npopulations: {'@E': {size: 2}}\n"
        "projections: {'=1+1/../../x': {pre: '@E', post: '@E', rule: {_target_: braincfg.conn.One2One}}}"
    )
    assert main(["-m", "net.yaml", "circuit.name=../a,../b", "out=deep/sweep"]) == 0
    assert [(row["projection"], row["pre"]) for row in summary()] == [("'=1+1/../../x", "'@E")] * 2
    assert os.listdir("deep") == ["sweep"] and len(os.listdir("deep/sweep")) == 3


@pytest.mark.slow
def test_a_sweep_of_twenty_probabilities_compiles_each_shape_once():
    probabilities = ",".join(f"{prob:.4g}" for prob in np.geomspace(1e-3, 0.4, 20))
    code = "import jax; from braincfg.cli import main; jax.config.update('jax_log_compiles', True); main()"
    log = run("-m", "circuit=single", f"conn.prob={probabilities}", "weight=normal", code=code)
    compiled = [line.partition("Compiling ")[2] for line in log.splitlines() if "Compiling " in line]
    assert len(summary()) == 20
    assert 0 < len(compiled) == len(set(compiled)) < 10


def test_every_row_has_its_values_of_the_keys_that_another_sweep_varied():
    assert main(["-m", *SMALL, "conn.prob=0.0,1.0", "out=sweep"]) == 0
    assert main(["-m", "circuit=single", "circuit.size=10,20", "out=sweep"]) == 0
    assert main(["-m", *SMALL, "conn=one2one,all2all", "out=sweep"]) == 0
    assert main(["-m", *SMALL, "conn=one2one,all2all", "out=sweep", "overwrite=true"]) == 0
    rows = summary()
    assert [(row["conn"], row["conn.prob"], row["circuit.size"]) for row in rows] == [
        ("fixed_prob", "0.0", "50"),
        ("fixed_prob", "1.0", "50"),
        ("fixed_prob", "0.1", "10"),
        ("fixed_prob", "0.1", "20"),
        ("one2one", "", "50"),
        ("all2all", "", "50"),
    ]
    assert main(["task=verify", f"from={rows[-1]['folder']}"]) == 0
