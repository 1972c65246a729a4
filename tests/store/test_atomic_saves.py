"""A save appears whole or not at all, and never harms what was there."""

import contextlib
import itertools
import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import braincfg
from braincfg import ConnectionResult, Network, StorageError
from braincfg.store import Writer
from tests.helpers import ROOT
from tests.store.networks import contents, packed, tiny


def test_a_network_is_replaced_only_on_request(tmp_path):
    folder = tiny().save(tmp_path / "net")
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(StorageError, match=r"already holds a network.*overwrite=True"):
        tiny(2.0).save(folder)
    assert braincfg.load(folder) == tiny()
    tiny(2.0).save(folder, overwrite=True)
    assert contents(folder) == contents(tiny(2.0).save(tmp_path / "fresh")) | {"notes.txt": b"mine"}


def test_other_files_are_never_touched(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(StorageError, match=r"other files, such as 'thesis\.tex'"):
        tiny().save(tmp_path)
    with pytest.raises(StorageError, match="is a file"):
        tiny().save(tmp_path / "thesis.tex", overwrite=True)
    with pytest.raises(StorageError, match="Cannot write"):
        tiny().save(tmp_path / "thesis.tex" / "below")
    assert contents(tmp_path) == {"thesis.tex": b"mine"}


def test_saving_again_repairs_a_damaged_network(tmp_path):
    next(tiny().save(tmp_path).rglob("*.weights.npy")).write_bytes(b"")
    assert braincfg.load(tiny().save(tmp_path, overwrite=True)) == tiny()


@pytest.mark.parametrize("exists", [False, True])
def test_the_slower_of_two_saves_does_not_replace_the_faster(tmp_path, exists):
    folder, slow = tmp_path if exists else tmp_path / "net", tiny(2.0)
    with pytest.raises(StorageError, match="already holds"), Writer(folder, slow.outline) as writer:
        for name in slow:
            writer.write_blocks(name, slow.head(name), slow.blocks(name))
        tiny().save(folder)
    assert braincfg.load(folder) == tiny()


def test_an_interrupt_leaves_the_old_network(tmp_path):
    before, new = contents(tiny().save(tmp_path)), tiny(2.0)

    def interrupted():
        yield from new.blocks("E_to_E")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Writer(tmp_path, new.outline, overwrite=True) as writer:
        writer.write_blocks("E_to_E", new.head("E_to_E"), interrupted())
    assert contents(tmp_path) == before


@contextlib.contextmanager
def file_size_limit(nbytes):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (nbytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(("limit", "synapses"), [(100_000, 50_000), (130, 1), (400, 1)], ids=["array", "flush", "json"])
@pytest.mark.parametrize("form", [Network, packed])
def test_a_full_disk_leaves_what_was_there(tmp_path, limit, synapses, form):
    new = form(Network({"a": ConnectionResult(np.zeros(synapses, int), np.zeros(synapses, int), 1, 1)}))
    tiny().save(tmp_path / "old")
    before = contents(tmp_path)
    for name in ("old", "fresh"):
        with pytest.raises(StorageError, match=r"Cannot write .* File too large"), file_size_limit(limit):
            new.save(tmp_path / name, overwrite=True)
    assert contents(tmp_path) == before and os.listdir(tmp_path) == ["old"]


def test_what_cannot_fit_is_refused_beforehand(tmp_path):
    with pytest.raises(StorageError, match=r"would take 1 EB .* free"):
        Writer(tmp_path / "a" / "b", tiny().outline, nbytes=1e18)
    assert not os.listdir(tmp_path)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize(
    ("stride", "form"),
    [(8, Network), pytest.param(1, Network, marks=pytest.mark.slow), pytest.param(1, packed, marks=pytest.mark.slow)],
)
def test_a_kill_at_any_step_leaves_the_old_network_or_the_new(tmp_path, stride, form):
    for name, scale in (("old", 1.0), ("new", 2.0)):
        form(Network({"a": tiny(scale)["E_to_E"], "b": tiny()["empty"]})).save(tmp_path / name)
    command = [sys.executable, "-m", "tests.store.crash", str(tmp_path), str(stride)]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    seen = json.loads(run.stdout)
    assert min(map(len, seen["states"].values())) > 10 / stride
    assert {case: [state for state, _ in itertools.groupby(states)] for case, states in seen["states"].items()} == {
        "fresh": ["nothing", "new"],
        "replace": ["old", "new"],
        "last shard": ["old", "new"],
        "merge": ["new"],
    }
    assert seen["left"][0].startswith(".braincfg-partial") and seen["after"] == ["out"]


@pytest.mark.slow
def test_a_command_that_is_killed_or_fills_its_disk_leaves_the_old_network(tmp_path):
    folder = tiny().save(tmp_path / "net")
    command = [
        sys.executable,
        "-m",
        "braincfg",
        "circuit=microcircuit",
        "circuit.n_scale=0.3",
        "out=net",
        "overwrite=true",
    ]
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(tmp_path / "cache")},
    }
    with subprocess.Popen(command, **options) as build:
        while build.poll() is None and not any(folder.glob(".braincfg-partial-*/arrays/001-*")):
            time.sleep(0.02)
        build.kill()
    assert any(folder.glob(".braincfg-partial-*")) and braincfg.load(folder) == tiny()
    with file_size_limit(5_000_000):
        run = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert run.returncode == 1 and "File too large" in run.stderr and "Traceback" not in run.stderr
    assert contents(folder) == contents(tiny().save(tmp_path / "fresh"))


def test_saving_a_loaded_network_over_itself_replaces_no_mapped_file(tmp_path):
    loaded = braincfg.load(tiny().save(tmp_path))
    assert loaded == tiny()
    before = {path: path.stat().st_ino for path in tmp_path.rglob("*.npy")}
    loaded.save(tmp_path, overwrite=True)
    assert {path: path.stat().st_ino for path in tmp_path.rglob("*.npy")} == before
