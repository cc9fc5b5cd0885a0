import os
import subprocess
import sys

import pytest

from kernelpipe.core import machine

GB = 10**9
LAYOUTS = {
    "v2, limited above us": (
        "0::/job/step",
        "1 0 0:1 / {} rw shared:4 - cgroup2 cgroup2 rw",
        {"job/memory.max": 2 * GB, "job/step/memory.max": "max", "job/cpu.max": "100000 100000"}
        | {"job/step/cpu.max": "max 100000"},
    ),
    "v2, in a container": (
        "0::/",
        "1 0 0:1 / {} rw - cgroup2 cgroup rw",
        {"memory.max": "max", "memory.high": 2 * GB, "cpu.max": "50000 100000"},
    ),
    "v1, mounted at our own group": (
        "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a",
        "1 0 0:1 /docker/a {0}/m rw - cgroup cgroup rw,memory\n"
        "2 0 0:2 /docker/a {0}/c rw - cgroup cgroup rw,cpu,cpuacct",
        {"m/memory.limit_in_bytes": 2 * GB, "c/cpu.cfs_quota_us": 120, "c/cpu.cfs_period_us": 100},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_defaults_respect_control_groups(layout, tmp_path, monkeypatch):
    groups, mounts, files = LAYOUTS[layout]
    for name, text in {"cgroup": groups, "mountinfo": mounts.format(tmp_path), **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(machine, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    assert (machine.available_memory(), machine.available_cores()) == (1.5 * GB, 1)


def test_defaults_respect_affinity_and_ulimit():
    script = """
import os, resource
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
from kernelpipe.pipeline.settings.options import Options
print(Options().cores, Options().memory >> 20)"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"1", b"768"]
