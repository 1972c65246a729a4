"""Arguments, files and error messages of the command."""

import os
import sys
from pathlib import Path

import pytest

import braincfg
from braincfg.cli import main
from tests.cli.helpers import run


def test_a_file_with_the_users_own_rule():
    Path("own_rules_b.py").write_text("from braincfg.conn import All2All\nclass Mine(All2All): pass\n")
    Path("net.yaml").write_text(
        "seed: 8\npopulations: {E: {size: 2}}\nprojections: {a: {pre: E, post: E, rule: {_target_: own_rules_b.Mine}}}"
    )
    assert main(["net.yaml", "out=net"]) == 1
    assert main(["net.yaml", "out=net", "allow=[own_rules_b]", "circuit.populations.E.size=3"]) == 0
    network = braincfg.load("net")
    assert (network.name, network.seed, network.n_synapses()) == ("net", 8, 9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("circuit=single conn.prob=1.5", "conn.prob: FixedProb: prob must be a probability"),
        ("circuit=single conn.porb=0.1", "conn.porb: the config has no such key. Did you mean 'prob'?"),
        ("circuit=single conn=regular conn.degree=1000", "conn.degree: Regular: degree=1000"),
        ("circuit=single conn=fixedprob", "Did you mean 'fixed_prob'?"),
        ("circuit=single delay=1,5ms", "comma"),
        ("circuit=single circuit.size=1e9", "400 PB"),
        ("circuit=coba weight=lognormal", "does not use the group 'weight'"),
        ("circuit=coba +sead=1", "Did you mean 'seed'?"),
        ("circuit=coba seed=-1", "seed must be"),
        ("circuit=brunel order=50", "write circuit.order=50"),
        ("circuit=brunel +order=50", "write circuit.order=50"),
        ("circuit=coba task=plann", "Did you mean 'plan'?"),
        ("circuit=coba shards=2", "needs shard=K"),
        ("circuit=coba shards=2 shard=2 out=x", "below shards"),
        ("brunel", "Did you mean circuit=brunel?"),
        ("seed=1", "Name a circuit"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(arguments, message, capsys):
    assert main(arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert os.listdir() == []


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the locale does not spell the names of files")
def test_under_an_ascii_locale(monkeypatch):
    for name, value in {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}.items():
        monkeypatch.setenv(name, value)
    rule = "{_target_: braincfg.conn.FromFile, path: données.csv}"
    text = f"name: réseau\npopulations: {{E: {{size: 2}}}}\nprojections: {{a: {{pre: E, post: E, rule: {rule}}}}}"
    Path("net.yaml").write_text(text, encoding="utf-8")
    code = "import sys; from braincfg.cli import main; sys.stderr = sys.stdout"
    shown = run(code=f"{code}; main(['net.yaml', '--cfg', 'job']); main(['net.yaml', 'task=plan'])")
    assert "name: r?seau" in shown and "donn?es.csv: its name cannot be spelt in this locale's ascii" in shown


def test_a_warning_is_one_line_and_hydra_adds_none():
    code = "import sys; from braincfg.cli import main; sys.stderr = sys.stdout; main()"
    shown = run("task=plan", "circuit=brunel", "circuit.J=1nS", code=code).splitlines()
    assert shown[0] == (
        "braincfg: warning: circuit.J=1nS: 1nS has another dimension than 0.1 mV, which it replaces. Check its unit."
    )
    assert shown[1].startswith("Circuit('brunel'")


def test_the_users_own_option_wins_over_a_shipped_one():
    Path("mine/conn").mkdir(parents=True)
    Path("mine/conn/fixed_prob.yaml").write_text("{_target_: braincfg.conn.FixedProb, prob: 1.0}")
    assert main(["circuit=single", "circuit.size=7", "out=net", "--config-dir", "mine"]) == 0
    assert braincfg.load("net").n_synapses() == 49
