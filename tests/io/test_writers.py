"""write_edges refuses to lose data, and a failed write leaves the old file."""

import pytest

from braincfg import BraincfgError, ConnectionResult, StorageError
from braincfg.conn import All2All
from braincfg.init import Normal
from braincfg.io import write_edges
from tests.io.helpers import contents, full_disk


@pytest.mark.parametrize("ending", ["csv", "csv.gz", "parquet", "npz"])
def test_full_disk_leaves_the_old_edge_list(ending, tmp_path):
    path, large = write_edges(All2All()(2), tmp_path / f"edges.{ending}"), All2All(weight=Normal(0, 1), seed=1)(150)
    before = contents(tmp_path)
    with pytest.raises(StorageError, match="overwrite=True"):
        write_edges(large, path)
    with pytest.raises(StorageError, match="File too large"), full_disk(20_000):
        write_edges(large, path, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "message"), [("a.mtx", "labels=False"), ("a.txt", "labels=False"), ("a.cvs", "Did you mean 'csv'")]
)
def test_writer_drops_nothing_silently(name, message, tmp_path):
    result = ConnectionResult([0], [0], 1, 1, delays=1.0, pre_labels=["a"], post_labels=["a"])
    with pytest.raises(BraincfgError, match=message):
        write_edges(result, tmp_path / name)
    with pytest.raises(BraincfgError, match="delays=False"):
        write_edges(result, tmp_path / "a.npz", labels=False)
    assert not list(tmp_path.iterdir())
