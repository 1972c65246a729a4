"""The cache of compiled kernels mends itself."""

from pathlib import Path

from tests.cli.helpers import SMALL, run


def test_a_truncated_entry_is_written_again(monkeypatch):
    monkeypatch.setenv("JAX_RAISE_PERSISTENT_CACHE_ERRORS", "1")
    run(*SMALL, "weight=normal", "out=first")
    cut, *whole = Path("cache").rglob("*-cache")
    times, size = [entry.stat().st_mtime_ns for entry in whole], cut.stat().st_size
    cut.write_bytes(cut.read_bytes()[: size // 2])
    run(*SMALL, "weight=normal", "out=second")
    assert cut.stat().st_size > size // 2
    assert whole and [entry.stat().st_mtime_ns for entry in whole] == times
