"""The examples that simulate, run as a user runs them. The ranges of the rates span the published runs."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from benchmarks import microcircuit
from tests.helpers import ROOT

EXAMPLES = ROOT / "examples" / "simulate"
pytestmark = pytest.mark.slow
pytest.importorskip("brainpy")
image = pytest.importorskip("matplotlib.image")


def run(name, folder, *arguments):
    """What the example printed, and its rates. Each rate comes with a raster."""
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, EXAMPLES / f"{name}.py", *arguments]
    process = subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    reports = re.findall(r"([\d.]+) Hz, raster in (.+)", process.stdout)
    assert all(image.imread(folder / raster).std() > 0 for _, raster in reports)
    return process.stdout, [float(rate) for rate, _ in reports]


@pytest.mark.parametrize(("name", "low", "high"), [("coba", 15, 26), ("cuba", 4, 8), ("brunel", 33, 45)])
def test_rates_agree_with_the_published_ones(tmp_path, name, low, high):
    (rate,) = run(name, tmp_path)[1]
    assert low <= rate <= high


def test_spread_delays_leave_brunels_rate(tmp_path):
    (rate,) = run("delays", tmp_path)[1]
    assert 33 <= rate <= 45  # the stationary rate does not depend on the delays


def test_a_scaled_microcircuit_fires_as_in_nest(tmp_path):
    pytest.importorskip("nest")
    scale = ["circuit.n_scale=0.1", "circuit.k_scale=0.1"]
    printed, _ = run("microcircuit", tmp_path, *scale)
    rates = {name: float(rate) for name, rate in re.findall(r"(L\w+): ([\d.]+) Hz", printed)}
    # NEST draws a network of its own, so the rates agree only as those of two seeds do.
    assert rates == pytest.approx(microcircuit.run_alone(microcircuit.with_nest, scale).rates, rel=0.15)


def test_training_lowers_the_loss(tmp_path):
    printed, (rate,) = run("train", tmp_path)
    losses = [float(loss) for loss in re.findall(r"loss ([\d.]+)", printed)]
    assert losses[-1] < losses[0] / 20
    assert rate == pytest.approx(10, rel=0.1)  # one spike a neuron in 100 ms


def test_the_sweep_reports_a_rate_for_each_probability(tmp_path):
    printed, rates = run("sweep", tmp_path, "prob=0,0.02")
    alone = 1000 / (5 + 20 * np.log(2))  # the refractory time, and a charge halfway to the drive's 20 mV
    assert rates[0] == pytest.approx(alone, rel=0.02) and 15 <= rates[1] <= 26
    assert "prob=0.02" in printed
