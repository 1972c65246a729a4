"""Other Hydra apps, with the plugin and without it. Each runs in a process that has not imported braincfg."""

import json
import os
import subprocess
import sys

import pytest

from tests.helpers import ROOT

# It runs an app once for each command line, and prints what each run showed.
DRIVER = """
import contextlib, io, json, pkgutil, sys
import hydra
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

mode, *commands = sys.argv[1:]
if mode == "absent":
    listed = pkgutil.iter_modules
    pkgutil.iter_modules = lambda *given: (each for each in listed(*given) if "braincfg" not in each.name)
if mode == "imported":
    import braincfg

def show(config):
    print(json.dumps(OmegaConf.to_container(config)))

options = {"version_base": "1.3"} if hydra.__version__.startswith("1.3.") else {}
shown = {}
for command in commands:
    name, *arguments = command.split()
    if name == "stored":
        ConfigStore.instance().store(group="delay", name="uniform", node={"mine": 1})
    sys.argv = ["app.py", *arguments]
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.redirect_stderr(text):
        try:
            if arguments[:1] == ["compose"]:
                with hydra.initialize(name, **options):
                    show(hydra.compose("app", arguments[1:]))
            else:
                sys.argv[1:1] = ["hydra/hydra_logging=disabled", "hydra/job_logging=disabled"]
                hydra.main(name, "app", **options)(show)()
        except (SystemExit, Exception) as error:
            print(repr(error))
    shown[command] = text.getvalue()
print(json.dumps([shown, sorted(name for name in sys.modules if "braincfg" in name or name in ("jax", "numpy"))]))
"""

FILES = {
    "plain/app.yaml": "{weight: 0.5, delay: 1, layout: wide, launcher: a, conn: b, circuit: c}",
    "empty/app.yaml": "steps: 1",
    "own/app.yaml": "defaults: [{weight: heavy}, {layout: null}, {optional delay: uniform}, _self_]",
    "own/weight/heavy.yaml": "kg: 9",
    "own/layout/wide.yaml": "columns: 2",
    "own/delay/long.yaml": "days: 2",
    "shared/weight/normal.yaml": "mine: 1",
    "client/app.yaml": "defaults: [{conn: fixed_prob}, {conn@x: one2one}, {weight: null}, _self_]\ndelay: 1",
    "client/conn/ring.yaml": "mine: 1",
    "stored/app.yaml": "defaults: [{conn: one2one}, {delay: uniform}, _self_]",
    "nested/app.yaml": "defaults: [{model: null}, _self_]",
    "nested/model/net.yaml": "defaults: [{/conn: regular}]",
    "open/app.yaml": "defaults: [{conn: '???'}, _self_]",
    "extended/app.yaml": "defaults: [{conn: mine}, _self_]",
    "extended/conn/mine.yaml": "_target_: braincfg.conn.All2All",
}
UNRELATED = [
    "plain weight=0.7 delay=3 layout=narrow launcher=b conn=regular circuit=brunel",
    "plain ~weight ++delay=uniform",
    "plain weight=0.1,0.2 layout=box -m",
    "plain compose weight=0.7",
    "plain --help",
    "plain --info searchpath",
    "empty +weight=0.7 +layout=box +conn=fixed_prob",
    "empty weight=normal",
    "empty +weight=normal --config-dir shared",
    "empty +weight=uniform --config-dir shared",
    "empty +weight=normal hydra.searchpath=[file://shared]",
    "empty --config-name braincfg",
    "own",
    "own weight=normal",
    "own layout=box",
    "own +weight@x=normal",
    "own weight=glob(*) -m",
    "own --help",
]


@pytest.fixture
def run(tmp_path):
    for name, text in (FILES | {"app.py": DRIVER}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    def run(mode, commands):
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        arguments = [sys.executable, "app.py", mode, *commands]
        done = subprocess.run(arguments, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def configs(text):
    return [json.loads(line) for line in text.splitlines()]


def test_another_app_behaves_as_without_the_plugin(run):
    (expected, nothing), (shown, modules) = run("absent", UNRELATED), run("present", UNRELATED)
    assert nothing == [] and modules and all(name.startswith("hydra_plugins.") for name in modules)
    assert shown == expected
    assert not any("usage:" in text for text in shown.values())
    assert configs(shown["empty +weight=normal --config-dir shared"]) == [{"steps": 1, "weight": {"mine": 1}}]
    assert "Could not find 'weight/normal'" in shown["own weight=normal"]


def test_an_app_that_lists_our_groups_gets_them_and_its_own_configs_win(run):
    regular, mine = "braincfg.conn.Regular", {"mine": 1}
    cases = {
        "client conn=regular": ("conn._target_", [regular]),
        "client conn@x=regular": ("x._target_", [regular]),
        "client compose weight=normal weight.mean=2nS": ("weight.mean", ["2nS"]),
        "client +layout=box": ("layout._target_", ["braincfg.circuit.layouts.Box"]),
        "client +delay@conn.delay=constant": ("conn.delay.value", ["1.5 ms"]),
        "client delay=3 +layout=narrow": ("delay", [3]),
        "client conn=glob([regular,ring]) -m": ("conn", [{"_target_": regular, "degree": 10}, mine]),
        "client weight=normal --config-dir shared": ("weight", [mine]),
        "client weight=normal hydra.searchpath=[file://shared]": ("weight", [mine]),
        "nested model=net": ("model.conn._target_", [regular]),
        "open conn=regular": ("conn._target_", [regular]),
        "extended conn=regular": ("conn._target_", [regular]),
        "empty +conn@conn=regular": ("conn._target_", [regular]),
        "stored": ("delay", [mine]),
    }
    shown, _ = run("present", ["client --help", "client conn=reglar", *cases])
    for command, (path, expected) in cases.items():
        assert shown[command].startswith("{"), shown[command]
        values = configs(shown[command])
        for key in path.split("."):
            values = [each[key] for each in values]
        assert values == expected, command
    assert "conn: all2all," in shown["client --help"] and "layout:" not in shown["client --help"]
    assert "Could not find 'conn/reglar'" in shown["client conn=reglar"]


def test_an_app_that_imports_braincfg_can_add_an_option(run):
    shown, _ = run("imported", ["empty +conn=regular +weight=0.7"])
    ((config,),) = map(configs, shown.values())
    assert (config["conn"]["_target_"], config["weight"]) == ("braincfg.conn.Regular", 0.7)
