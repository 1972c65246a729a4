"""Turning on JAX's persistent compilation cache. The command does so, but the library never does."""

from __future__ import annotations

import hashlib
import os
import platform
from pathlib import Path

import jax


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
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def _processor() -> str:
    """A name for this kind of CPU, since a cluster's nodes share a home folder and may differ."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.is_file() else []
    kind = next((line for line in lines if line.startswith(("flags", "Features"))), None) or platform.processor()
    return f"{platform.machine()}-{hashlib.blake2b(kind.encode(), digest_size=4).hexdigest()}"
