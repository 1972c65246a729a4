"""`UnitError` is brainunit's error too, without making the import of braincfg heavy."""

import pickle
import subprocess
import sys

import brainunit as u
import pytest

import braincfg
from tests.helpers import ROOT


def test_wrong_unit_is_caught_as_brainunits_error():
    with pytest.raises(u.UnitMismatchError, match=r"^The weight must be in mV") as caught:
        braincfg.conn.OneToOne(weight=1 * u.nS)(2, 2).to_scipy_csr(unit=u.mV)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert type(copy) is braincfg.UnitError and isinstance(copy, ValueError)
    assert str(copy) == copy.description == str(caught.value)


def test_help_imports_neither_jax_nor_brainunit():
    command = [sys.executable, "-X", "importtime", "-m", "braincfg", "--help"]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr.splitlines()
    modules = {line.rpartition("|")[2].strip() for line in lines}
    assert "braincfg.core.errors" in modules and not {"jax", "brainunit"} & modules
