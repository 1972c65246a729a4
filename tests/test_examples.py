"""The examples that simulate, run as a user runs them. The ranges of the rates span the published runs."""

import os
import re
import subprocess
import sys

import brainunit as u
import numpy as np
import pytest

from braincfg import conn, init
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


@pytest.mark.parametrize(
    ("module", "delay"), [("SharedDelay", "0.4 ms"), ("OwnDelays", init.Uniform("0.1 ms", "1 ms"))]
)
def test_each_weight_arrives_after_its_own_delay(monkeypatch, module, delay):
    monkeypatch.syspath_prepend(EXAMPLES)
    import brunel
    import delays

    result = conn.FixedTotalNum(40, True, weight=init.Uniform("1 mV", "2 mV"), delay=delay, seed=0)(6, 5)
    synapses = (vars(brunel) | vars(delays))[module](result)
    fired = np.arange(6) % 2 == 0  # in step 0
    arrived = [synapses(fired & (step == 1)).to_decimal(u.mV) for step in range(1, 13)]

    expected = np.zeros((13, 5))
    weights = result.weights.to_decimal(u.mV) * fired[result.pre_indices]
    np.add.at(expected, (result.delay_steps(brunel.DT), result.post_indices), weights)
    np.testing.assert_allclose(arrived, expected[1:], rtol=1e-6)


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
