"""``task=doctor`` passes here, and fails if a kernel is spoiled."""

import os

import jax
import numpy as np

from braincfg.cli import main
from braincfg.kernels import bernoulli, subsets, variates


def test_doctor_reports_and_passes(capsys):
    assert main(["task=doctor"]) == 0
    out = capsys.readouterr().out
    for text in (jax.__version__, str(jax.devices()[0]), "memory limit", "ok    ScaleFreeBA", "checks passed"):
        assert text in out
    assert os.listdir() == []


def test_doctor_names_a_wrong_kernel(capsys, monkeypatch):
    draws = subsets._draws
    monkeypatch.setattr(subsets, "_draws", lambda *arguments: draws(*arguments) // 2)
    assert main(["task=doctor"]) == 1
    assert "The kernel for single draws gives wrong answers" in capsys.readouterr().err


def test_doctor_names_wrong_edges_and_weights(capsys, monkeypatch):
    weibull = variates.weibull
    monkeypatch.setattr(bernoulli, "host_words", lambda key, pre, post: np.zeros(len(pre), np.uint32))
    monkeypatch.setattr(variates, "weibull", lambda *arguments: weibull(*arguments) * 1.001)
    assert main(["task=doctor"]) == 1
    out, err = capsys.readouterr()
    for text in ("WRONG FixedProb with multapses: expected", "WRONG weights from Weibull", "ok    FixedProb\n"):
        assert text in out
    assert "checks failed" in err


def test_doctor_checks_no_circuit(capsys):
    assert main(["task=doctor", "circuit=brunel"]) == 1
    assert "reads no circuit" in capsys.readouterr().err
