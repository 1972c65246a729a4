"""Refusing what cannot fit in memory, before it is allocated."""

from __future__ import annotations

from pathlib import Path

from braincfg.core.errors import TooLargeError

_ALWAYS_FITS = 64 << 20
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def format_bytes(nbytes: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB", "PB"):
        if nbytes < 999.5:
            return f"{nbytes:.3g} {unit}"
        nbytes /= 1000
    return f"{nbytes:.3g} EB"


def available_memory() -> int:
    """The bytes that are free now, within a container's limit if there is one."""
    import psutil

    available = psutil.virtual_memory().available
    for path in map(Path, _CONTAINER_LIMITS):
        if path.is_file() and (limit := path.read_text().strip()).isdigit():
            available = min(available, max(int(limit) - psutil.Process().memory_info().rss, 0))
    return available


def check_memory(nbytes: float, what: str, remedy: str = "") -> None:
    """Raise `TooLargeError` unless `nbytes` are free. `what` is the subject of the message."""
    if nbytes > _ALWAYS_FITS and nbytes > (available := available_memory()):
        raise TooLargeError(
            f"{what} would take {format_bytes(nbytes)} of memory, and {format_bytes(available)} is free. "
            f"{remedy}".rstrip()
        )
