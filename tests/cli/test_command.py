"""The command: single runs, sweeps, shards and launchers."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import brainunit as u
import jax
import numpy as np
import pytest

import braincfg
from braincfg.cli import main

ROOT = Path(__file__).parents[2]
SMALL = ["circuit=single", "circuit.size=50"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, code=None):
    """The command, or other `code`, in a process of its own."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(Path("cache").absolute())}
    start = ["-m", "braincfg"] if code is None else ["-c", code]
    done = subprocess.run([sys.executable, *start, *arguments], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def summary(folder="."):
    (path,) = Path(folder).rglob("summary.csv")
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_help_lists_the_groups_and_imports_nothing_heavy():
    code = "import sys; from braincfg.cli import main; main(['--help']); print(set(sys.modules) & {%s})"
    text = run(code=code % "'jax', 'brainunit', 'numpy', 'hydra'")
    assert text.endswith("set()\n")
    assert all(word in text for word in ("microcircuit", "fixed_prob", "lognormal", "joblib", "plan", "Examples"))


def test_a_build_is_saved_and_shown(capsys):
    settings = jax.config.jax_compilation_cache_dir
    assert main(["circuit=coba", "seed=3", "out=réseau, a=1"]) == 0
    network = braincfg.load("réseau, a=1")
    assert network == braincfg.compose("coba", ["seed=3"]).build()
    (line,) = [line for line in capsys.readouterr().out.splitlines() if line.startswith("I_to_E")]
    assert f"{network['I_to_E'].n_connections:,}" in line and "67 nS" in line and "0.1 ms" in line
    assert os.listdir() == ["réseau, a=1"]
    assert jax.config.jax_compilation_cache_dir == settings


def test_without_out_the_run_folder_is_the_network(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert main(SMALL) == 0
    (folder,) = Path("outputs").glob("*/*")
    assert f"{braincfg.load(folder).n_synapses()} synapses" in capsys.readouterr().err  # the progress bar


def test_a_network_is_replaced_only_when_asked():
    assert [main([*SMALL, "out=net", *more]) for more in (["seed=1"], ["seed=2"])] == [0, 1]
    assert braincfg.load("net").seed == 1
    assert main([*SMALL, "out=net", "seed=2", "overwrite=true"]) == 0
    assert braincfg.load("net").seed == 2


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


def test_plan(capsys):
    assert main(["task=plan", "circuit=single", "circuit.size=1e8", "conn.prob=1e-4", "shards=4"]) == 0
    text = capsys.readouterr().out
    assert "1,000,000,000,000" in text and "4 TB" in text and "shard 3: about 250,000,000,000" in text
    assert os.listdir() == []


def test_a_plan_says_that_it_lists_only_some_shards(capsys):
    assert main(["task=plan", *SMALL, "shards=70"]) == 0
    *_, last_listed, rest = capsys.readouterr().out.splitlines()
    assert last_listed.startswith("shard 63: ") and rest.startswith("and 6 more")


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


def test_shards_meet_in_one_folder_and_are_not_built_twice(capsys):
    shards = [*SMALL, "weight=normal", "shards=2", "out=net"]
    assert main([*shards, "shard=1"]) == 0
    with pytest.raises(OSError, match="shard"):
        braincfg.load("net")
    assert main(["-m", *shards, "shard=range(2)"]) == 0
    text = capsys.readouterr().out
    assert "Saved shard 1 of 2 in net. The network still needs 1 shard." in text
    assert "Saved shard 0 of 2 in net. The network is complete." in text
    assert "Shard 1 of 2 is finished already" in text
    assert braincfg.load("net") == braincfg.compose("single", [SMALL[1], "weight=normal"]).build()


def test_shards_from_before_an_input_file_changed_are_not_kept(capsys):
    arguments = [*SMALL, "conn=from_file", "conn.path=edges.csv", "shards=2", "shard=0", "out=net"]
    for target, status in ((1, 0), (2, 1)):
        Path("edges.csv").write_text(f"pre,post\n0,{target}\n")
        assert main(arguments) == status
    assert "already holds shards" in capsys.readouterr().err


@pytest.mark.slow
def test_a_sweep_of_twenty_probabilities_compiles_each_shape_once():
    probabilities = ",".join(f"{prob:.4g}" for prob in np.geomspace(1e-3, 0.4, 20))
    code = "import jax; from braincfg.cli import main; jax.config.update('jax_log_compiles', True); main()"
    log = run("-m", "circuit=single", f"conn.prob={probabilities}", "weight=normal", code=code)
    compiled = [line.partition("Compiling ")[2] for line in log.splitlines() if "Compiling " in line]
    assert len(summary()) == 20
    assert 0 < len(compiled) == len(set(compiled)) < 10


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_the_microcircuit_in_eight_shards_under_a_launcher(launcher):
    scale = ["circuit.n_scale=0.1", "circuit.k_scale=0.1", "seed=2"]
    run("-m", "circuit=microcircuit", *scale, "shards=8", "shard=range(8)", f"launcher={launcher}", "out=net")
    whole = braincfg.compose("microcircuit", scale).build()
    assert braincfg.load("net") == whole
    assert sum(int(row["synapses"]) for row in summary()) == whole.n_synapses()
    assert any(Path("cache/braincfg").glob("*/*"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_the_full_microcircuit():
    code = "import sys; from braincfg.cli import main; assert main() == 0; print(open('/proc/self/status').read())"
    status = run("circuit=microcircuit", "out=net", code=code)
    assert 1024 * int(status.split("VmHWM:")[1].split()[0]) < 1.5e9
    network, plan = braincfg.load("net"), braincfg.compose("microcircuit").plan()
    assert (len(network), network.n_neurons, network.n_synapses()) == (55, 77_169, 298_880_968)
    for name, ends in network.ends.items():
        figures, is_excitatory = network.summary(name), ends.pre.endswith("E")
        weight = 87.81 * (2 if name == "L4E_to_L23E" else 1 if is_excitatory else -4)
        delay = 1.547 if is_excitatory else 0.777
        # Six standard errors: one false alarm in millions over the 110 means. The delays are given to 0.001 ms.
        error = 6 / np.sqrt(figures.synapses)
        assert (figures.synapses, figures.weight.unit, figures.delay.unit) == (plan[name].synapses, u.pA, u.ms)
        assert abs(figures.weight.mean - weight) < error * abs(weight) / 10
        assert abs(figures.delay.mean - delay) < error * delay / 2 + 0.0005
    shutil.rmtree("net")  # 3.6 GB
