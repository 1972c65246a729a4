"""Brian2 gets exactly the result's synapses, or none of them."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from braincfg import BraincfgError, conn
from tests.helpers import ROOT
from tests.results.helpers import in_unit, relay

ROWS = [[0, 1, 1, 1], [0, 1, 2, 2], [1, 0, 3, 0], [2, 1, 4, 0.35]]
RESULT = relay(in_unit("uS", 0.001, 0.002, 0.003, 0.004), in_unit("ms", 1, 2, 0, 0.35), "inhibitory")


@pytest.fixture
def cells(brian2):
    return brian2.NeuronGroup(9, "g : siemens\nu : siemens", threshold="t < dt / 2")


@pytest.fixture
def make(brian2, cells):
    """Make a Synapses object between two subgroups."""
    groups = cells[2:5], cells[6:8]
    return lambda model="w : siemens", **options: brian2.Synapses(*groups, model, **{"on_pre": "g += w"} | options)


def table(synapses):
    return np.column_stack([synapses.i[:], synapses.j[:], synapses.w_[:] * 1e9, synapses.delay_[:] * 1e3])


def test_subgroups_units_and_repeats_in_chunks(brian2, cells, make, small_chunks):
    synapses = make()
    RESULT.to_brian2(synapses)
    assert_allclose(table(synapses), ROWS, rtol=1e-6)
    monitor = brian2.StateMonitor(cells, "g", record=True, when="end")
    brian2.Network(cells, synapses, monitor).run(3 * brian2.ms)
    arrivals = np.zeros((9, 30))
    np.add.at(arrivals, (RESULT.post_indices + 6, RESULT.delay_steps("0.1 ms")), [1, 2, 3, 4])
    assert_allclose(monitor.g_ * 1e9, arrivals.cumsum(1), rtol=1e-6)


def test_synapses_that_are_there_keep_their_values(brian2, make):
    synapses = make()
    synapses.connect(i=0, j=1)
    synapses.w, synapses.delay = 9 * brian2.nS, 5 * brian2.ms
    RESULT.to_brian2(synapses)
    RESULT.to_brian2(synapses)
    assert_allclose(table(synapses), [[0, 1, 9, 5], *ROWS, *ROWS], rtol=1e-6)


@pytest.mark.parametrize(("weight", "unit", "wanted"), [("-2 mV", "volt", -2e-3), ("2 pA", "amp", 2e-12), (2, "1", 2)])
def test_another_variable_and_unit(make, weight, unit, wanted):
    synapses = make(f"strength : {unit}")
    relay(weight).to_brian2(synapses, weight="strength")
    assert_allclose(synapses.strength_[:], [wanted] * 4)


def test_missing_values_are_left_alone(brian2, make):
    for result, weight in ((relay(None, None), "w"), (relay(delays=None), None)):
        synapses = make("", on_pre="g += 1 * nS", delay=2 * brian2.ms)
        result.to_brian2(synapses, weight)
        assert len(synapses) == 4 and synapses.delay == 2 * brian2.ms


def test_pathways(brian2, make):
    synapses = make(on_pre={"fast": "g += w", "slow": "u += w"}, on_post="w *= 2", delay={"slow": 1 * brian2.ms})
    relay().to_brian2(synapses)
    assert_allclose([synapses.fast.delay_[:], synapses.post.delay_[:]], [[1e-3] * 4, [0] * 4], rtol=1e-6)


def test_an_empty_result_runs(brian2, cells, make):
    synapses = make()
    conn.FixedProb(0.0, weight="1 nS", delay="1 ms")(3, 2).to_brian2(synapses)
    brian2.Network(cells, synapses).run(0.2 * brian2.ms)
    assert len(synapses) == 0


def test_refusals_connect_nothing(brian2, make):
    for result, synapses, weight, message in [
        (conn.One2One()(3), make(), "w", "3 sources and 2 targets"),
        (relay("1 pA"), make(), "w", "in pA, but the variable 'w' is in siemens"),
        (relay(1), make(), "w", "plain numbers, but the variable"),
        (relay(), make("w : 1"), "w", "is a plain number"),
        (relay(), make(), "g", "no variable 'g'"),
        (relay(), make("w : siemens (shared)"), "w", "no variable 'w'"),
        (relay(0.5), make("w : integer"), "w", "no variable 'w'"),
        (relay(delays=1), make(), "w", "needs a time"),
        (relay(), make(delay=2 * brian2.ms), "w", "without delay="),
        (relay(), make(on_pre=None), "w", "no on_pre"),
    ]:
        with pytest.raises(BraincfgError, match=message):
            result.to_brian2(synapses, weight)
        assert len(synapses) == 0
    with pytest.raises(TypeError, match=r"must be a brian2\.Synapses"):
        relay().to_brian2(None)


@pytest.mark.slow
def test_standalone_mode(brian2, tmp_path):
    script = f"""
import brian2 as b, numpy as np
from tests.results.test_brian2_adapter import RESULT, ROWS, table
b.set_device("cpp_standalone", directory={str(tmp_path)!r})
b.prefs.codegen.cpp.extra_compile_args = ["-w", "-O0"]
b.prefs.devices.cpp_standalone.extra_make_args_unix = ["-j2"]
cells = b.NeuronGroup(9, "g : siemens", threshold="False")
synapses = b.Synapses(cells[2:5], cells[6:8], "w : siemens", on_pre="g += w")
RESULT.to_brian2(synapses)
RESULT.to_brian2(synapses)
b.run(0.1 * b.ms)
np.testing.assert_allclose(table(synapses), ROWS + ROWS, rtol=1e-6)
"""
    if shutil.which("g++") is None:
        pytest.skip("there is no C++ compiler")
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
