"""An export uses the indices of whole populations, and safe file names."""

import _pyio
import json

import pytest

from braincfg import Network
from braincfg.conn import All2All
from braincfg.io import export, read_edges, read_sonata
from tests.helpers import synapses
from tests.io.helpers import FORMATS, expected


def test_tables_use_whole_populations_indices(network, tmp_path):
    again = read_edges(export(network, tmp_path, "parquet") / "projections" / "E_to_I.parquet")
    assert again.shape == (30, 12)
    assert [row[:2] for row in synapses(again)] == list(map(tuple, expected(network, "E_to_I")[:, :2]))


@pytest.mark.parametrize("format", FORMATS)
def test_no_name_leads_outside(format, tmp_path):
    names = ["../../up", "/root", "a b", "a_b", "A_B", "..", "", "Zoé", "神経", "nul", "x" * 300]
    folder = export(
        Network({name: All2All()(size + 1) for size, name in enumerate(names)}), tmp_path / "a" / "out", format
    )
    assert [path.name for path in (*tmp_path.iterdir(), *folder.parent.iterdir())] == ["a", "out"]
    record = json.loads((folder / "braincfg-export.json").read_text())["projections"]
    assert record["a_b"]["exported_as"] == "a_b"
    assert len({entry["exported_as"].lower() for entry in record.values()}) == len(names)
    for size, name in enumerate(names):
        (path,) = folder.glob(
            f"network/{record[name]['exported_as']}_edges.h5"
            if format == "sonata"
            else f"projections/{record[name]['exported_as']}.*"
        )
        assert (read_sonata if format == "sonata" else read_edges)(path).shape == (size + 1, size + 1)


@pytest.mark.parametrize("format", FORMATS)
def test_text_files_have_unix_line_ends_on_windows_too(format, network, tmp_path, monkeypatch):
    # Python's own pure implementation of files takes the system's line end from os.linesep.
    monkeypatch.setattr("io.open", _pyio.open)
    monkeypatch.setattr("os.linesep", "\r\n")
    files = [path for path in export(network, tmp_path, format).rglob("*") if path.suffix in (".csv", ".json")]
    assert files
    assert [path.name for path in files if b"\r" in path.read_bytes()] == []
