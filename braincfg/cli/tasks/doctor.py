"""Print the versions, device and memory, and compare small builds with known answers."""

from __future__ import annotations

import platform
from importlib import metadata

from braincfg import __version__
from braincfg.cli.job import Job
from braincfg.cli.known_builds import comparisons
from braincfg.core import memory
from braincfg.core.devices import wrong_kernel
from braincfg.core.errors import BraincfgError, InvalidValueError
from braincfg.kernels.settings import current_device

_PACKAGES = ("jax", "jaxlib", "numpy", "scipy", "brainunit", "hydra-core")


def _facts() -> dict[str, str]:
    device = current_device()
    limits = {"the cgroup": memory.cgroup_limit(), "ulimit -v": memory.address_space_limit()}
    named = [f"{memory.format_bytes(limit)} by {name}" for name, limit in limits.items() if limit is not None]
    return {
        "braincfg": __version__,
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **{name: metadata.version(name) for name in _PACKAGES},
        "device": f"{device} ({device.device_kind})",
        "memory limit": ", ".join(named) or "none",
        "free memory": memory.format_bytes(memory.available_memory()),
    }


def run(job: Job) -> None:
    for key in ("circuit", "from", "seed"):
        # If it were ignored, the user might think that their own network had been checked.
        if job.config[key] is not None:
            raise InvalidValueError(f"task=doctor checks the installation, so it reads no {key}. Leave that out.")
    for name, fact in _facts().items():
        job.console.print(f"{name:<14}{fact}")
    job.console.print()
    if kernel := wrong_kernel(current_device()):  # a build on such a kernel might never end
        raise BraincfgError(f"The kernel for {kernel} gives wrong answers. Do not trust networks that are built here.")
    for name, compare in comparisons():
        try:
            fault = compare()
        except Exception as error:  # a device may fail in any way, and the other builds still say something
            fault = f"{type(error).__name__}: {error}"
        job.console.print(f"ok    {name}" if fault is None else f"WRONG {name}: {fault}")
        job.rows.append({"check": name, "result": fault or "ok"})
    if wrong := sum(row["result"] != "ok" for row in job.rows):
        raise BraincfgError(f"{wrong} of {len(job.rows)} checks failed. Do not trust networks that are built here.")
    job.console.print(f"\nAll {len(job.rows)} checks passed.")
