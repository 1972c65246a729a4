"""Refusing what cannot fit in memory, before it is allocated."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from braincfg.core.errors import TooLargeError

_ALWAYS_FITS = 64 << 20
_PROCESS = Path("/proc/self")
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}
_UNLIMITED = 1 << 62  # version 1 of cgroups writes no limit as a number just below 2**63


def format_bytes(nbytes: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB", "PB"):
        if nbytes < 999.5:
            return f"{nbytes:.3g} {unit}"
        nbytes /= 1000
    return f"{nbytes:.3g} EB"


def _lines(file: Path) -> list[str]:
    try:
        return os.fsdecode(file.read_bytes()).splitlines()
    except OSError:
        return []


def _limit_files() -> Iterator[Path]:
    """The files that may hold a memory limit: those of this process's cgroup and of every cgroup above it."""
    own = {}  # the path of this process's cgroup, by the type of file system
    for line in _lines(_PROCESS / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in _lines(_PROCESS / "mountinfo"):
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        if (kind := system[0]) in own and (kind == "cgroup2" or "memory" in system[-1].split(",")):
            # A container mounts only its own part of the tree.
            top, folder = mount[3:5]
            below = own[kind].relative_to(top) if own[kind].is_relative_to(top) else Path()
            yield from (folder / each / _LIMIT_FILES[kind] for each in (below, *below.parents))


def cgroup_limit() -> int | None:
    """The bytes that a container or a batch job allows this process, or None if there is no such limit."""
    limits = [int(line) for file in _limit_files() for line in _lines(file) if line.isdigit()]
    return min((limit for limit in limits if limit < _UNLIMITED), default=None)


def address_space_limit() -> int | None:
    """The bytes that ``ulimit -v`` allows this process, or None if there is no such limit."""
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def available_memory() -> int:
    """The bytes that are free now, within this process's limits."""
    import psutil

    used = psutil.Process().memory_info()
    limits = (cgroup_limit(), used.rss), (address_space_limit(), used.vms)
    left = [max(limit - taken, 0) for limit, taken in limits if limit is not None]
    return min([psutil.virtual_memory().available, *left])


def check_memory(nbytes: float, what: str, remedy: str = "") -> None:
    """Raise `TooLargeError` unless `nbytes` are free. `what` is the subject of the message."""
    if nbytes > _ALWAYS_FITS and nbytes > (available := available_memory()):
        raise TooLargeError(
            f"{what} would take {format_bytes(nbytes)} of memory, and {format_bytes(available)} is free. "
            f"{remedy}".rstrip()
        )
