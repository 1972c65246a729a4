"""The free memory follows the limits of the process."""

import subprocess
import sys

import psutil
import pytest

from braincfg.core import memory
from tests.helpers import ROOT

GB = 10**9
V1, V2 = "cgroup cgroup rw,memory", "cgroup2 cgroup2 rw"


@pytest.mark.parametrize(
    ("system", "own", "top", "files", "expected"),
    [
        (V2, "0::/slurm/job/step", "/", {"slurm/job/memory.max": 4 * GB, "slurm/job/step/memory.max": "max"}, 4 * GB),
        (V2, "0::/job/step", "/", {"job/memory.max": 4 * GB, "job/step/memory.max": 3 * GB}, 3 * GB),
        (V2, "0::/", "/", {"memory.max": 2 * GB, "other/memory.max": GB}, 2 * GB),
        (V2, "0::/job", "/", {"job/memory.max": "max"}, None),
        (V1, "5:cpu:/other\n4:memory:/job:1\n0::/", "/", {"job:1/memory.limit_in_bytes": 4 * GB}, 4 * GB),
        (V1, "4:memory:/docker/id/job", "/docker/id", {"job/memory.limit_in_bytes": 3 * GB}, 3 * GB),
        (V1, "4:memory:/", "/docker/id", {"memory.limit_in_bytes": 2 * GB}, 2 * GB),
        (V1, "4:memory:/", "/", {"memory.limit_in_bytes": 2**63 - 4096}, None),
    ],
)
def test_the_lowest_limit_of_the_nested_cgroups_holds(system, own, top, files, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    (tmp_path / "cgroup").write_text(f"{own}\n")
    (tmp_path / "mountinfo").write_text(f"36 32 0:33 {top} {tmp_path}/tree rw shared:9 - {system}\n")
    for name, limit in files.items():
        (tmp_path / "tree" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "tree" / name).write_text(f"{limit}\n")
    assert memory.cgroup_limit() == expected
    assert memory.available_memory() < (expected or psutil.virtual_memory().total)


def test_a_system_without_cgroups_has_no_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    assert memory.cgroup_limit() is None


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce this limit")
def test_the_limit_on_the_address_space_holds():
    script = (
        "import psutil, resource; from braincfg.core.memory import available_memory; "
        "resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8,) * 2); "
        "print(available_memory())"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert 5 * 10**7 < int(done.stdout) <= 10**8
