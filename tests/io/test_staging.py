"""An export replaces only an earlier one, and a failure or a kill loses nothing."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from braincfg import Network, StorageError
from braincfg.conn import All2All
from braincfg.init import Normal
from braincfg.io import export
from tests.helpers import ROOT
from tests.io.helpers import FORMATS, contents, full_disk
from tests.store.networks import tiny


def test_folder_is_replaced_only_on_request(network, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(StorageError, match="other files"):
        export(network, tmp_path, "csv")
    export(network, tmp_path, "csv", overwrite=True)
    with pytest.raises(StorageError, match="already holds an export"):
        export(network, tmp_path, "csv")
    (tmp_path / "network").mkdir()
    with pytest.raises(StorageError, match="no part of an earlier export"):
        export(network, tmp_path, "sonata", overwrite=True)
    (tmp_path / "network").rmdir()
    export(network, tmp_path, "sonata", overwrite=True)
    left = {path.name for path in tmp_path.iterdir()}
    assert left == {"notes.txt", "braincfg-export.json", "circuit_config.json", "components", "network"}


@pytest.mark.parametrize("format", FORMATS)
def test_full_disk_leaves_the_old_export(network, format, tmp_path):
    large = Network({"a": All2All(weight=Normal(0, 1), seed=1)(150)})
    export(network, tmp_path / "old", format)
    before = contents(tmp_path)
    for name in ("old", "new"):
        with pytest.raises(StorageError, match="File too large"), full_disk(20_000):
            export(large, tmp_path / name, format, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.slow
@pytest.mark.parametrize("format", ["csv", "sonata"])
def test_a_replacement_that_stops_at_any_rename_loses_nothing(format, tmp_path, monkeypatch):
    out = export(tiny(), tmp_path / "out", "csv")
    old, rename, states = contents(out), Path.rename, []

    def copy_and_rename(source, target):  # the copy is what a kill at this moment would leave
        states.append(shutil.copytree(out, tmp_path / str(len(states))))
        return rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", copy_and_rename)
        export(tiny(2.0), out, format, overwrite=True)
    assert len(states) >= 7
    assert not (out / "braincfg-export-interrupted").exists()
    for state in states:
        with pytest.raises(StorageError, match="already holds an export"):
            export(tiny(), state, "csv")
        assert {name: data for name, data in contents(state).items() if not name.startswith(".")} == old


def test_killed_export_leaves_nothing_behind(network, tmp_path):
    script = (
        "import os, signal, sys, braincfg\n"
        "class Dying(braincfg.Network):\n"
        "    def blocks(self, name):\n"
        "        yield from super().blocks(name)\n"
        "        os.kill(os.getpid(), signal.SIGKILL)\n"
        "braincfg.io.export(Dying({'a': braincfg.conn.All2All()(50)}), sys.argv[1])\n"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "out"], cwd=ROOT).returncode == -signal.SIGKILL
    assert not (tmp_path / "out").exists()
    export(network, tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
