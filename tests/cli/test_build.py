"""task=build saves a network and shows what it holds."""

import os
import shutil
import sys
from pathlib import Path

import brainunit as u
import jax
import numpy as np
import pytest

import braincfg
from braincfg.cli import main
from tests.cli.helpers import SMALL, run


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
