"""Turning on JAX's persistent compilation cache. The command does so, but the library never does."""

from __future__ import annotations

import contextlib
import hashlib
import importlib
import os
import platform
from pathlib import Path

import jax

_ZSTANDARD_START = b"\x28\xb5\x2f\xfd"


def keep_compilations() -> None:
    """Keep compiled kernels between runs, if `main` asked for it and JAX's cache is not set up already."""
    if os.environ.get("BRAINCFG_CACHE") != "1" or jax.config.jax_compilation_cache_dir is not None:  # type: ignore[attr-defined]
        return
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "braincfg" / _processor()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        with contextlib.suppress(OSError):  # another run may be removing the same entries
            _remove_damaged(folder)
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def _remove_damaged(folder: Path) -> None:
    """Remove the entries that a killed run or a full disk cut short. JAX would warn of them, but never replace them.

    The time of the file ``checked`` is that of the newest entry read so far, so that older ones are not read again.
    """
    mark = folder / "checked"
    since = mark.stat().st_mtime_ns if mark.exists() else 0
    changed = {entry: time for entry in folder.glob("*-cache") if (time := entry.stat().st_ctime_ns) >= since}
    for entry in changed:
        if not _is_whole(entry.read_bytes()):
            entry.unlink()
    mark.touch()
    os.utime(mark, ns=(max(changed.values(), default=since),) * 2)


def _is_whole(entry: bytes) -> bool:
    """Whether an entry decompresses. JAX writes Zstandard if Python has a module for it, and else zlib."""
    for name in ("compression.zstd", "zstandard") if entry.startswith(_ZSTANDARD_START) else ("zlib",):
        try:
            return bool(importlib.import_module(name).decompress(entry))
        except ImportError:
            continue
        except Exception:  # each module has its own class of error
            return False
    return False  # it is another Python's entry, which cannot be checked here and which that Python can write again


def _processor() -> str:
    """A name for this kind of CPU, since a cluster's nodes share a home folder and may differ."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.is_file() else []
    kind = next((line for line in lines if line.startswith(("flags", "Features"))), None) or platform.processor()
    return f"{platform.machine()}-{hashlib.blake2b(kind.encode(), digest_size=4).hexdigest()}"
