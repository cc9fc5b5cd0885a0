"""The cores and the memory that this process may use, whatever the host has."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

PROCESS = Path("/proc/self")

_LIBRARIES = 300 << 20  # resident, beside our own data
_MAPPED = 2 << 30  # address space of libraries, thread stacks and allocators' arenas
_LEAST_MEMORY = 32 << 20

UNCACHED_VERTICES = 4_000_000
"""With more, a number for each vertex outgrows the cache, and passes take some times as long."""


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _control_groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of our cgroup and of those above it, in version 1 or 2."""
    with suppress(OSError):
        groups = [line.split(":", 2) for line in (process / "cgroup").read_text().splitlines()]
        for mount in (process / "mountinfo").read_text(errors="replace").splitlines():
            (_, _, _, root, point, *_), (kind, *_, flags) = map(str.split, mount.split(" - ", 1))
            if kind != "cgroup2" and (kind != "cgroup" or controller not in flags.split(",")):
                continue
            for _, names, group in groups:
                if controller in names.split(",") if kind == "cgroup" else not names:
                    below = Path(group.removeprefix(root).lstrip("/"))
                    yield from (Path(point, folder) for folder in [below, *below.parents])


@cache
def _memory_of(process: Path) -> int:
    names = "memory.max", "memory.high", "memory.limit_in_bytes"
    files = (group / name for group in _control_groups(process, "memory") for name in names)
    limits = [int(word) for file in files for word in _words(file) if word.isdigit()]
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *limits])


@cache
def _quota_of(process: Path) -> float:
    """In cores."""
    least = math.inf
    for group in _control_groups(process, "cpu"):
        names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
        words = [word for name in names for word in _words(group / name)]
        if len(words) == 2 and words[0].isdigit():
            least = min(least, int(words[0]) / int(words[1]))
    return least


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(min(cores or 1, _quota_of(PROCESS) + 0.5)))


def available_memory() -> int:
    """The default of `--memory-limit`: three quarters of the tightest limit."""
    total = _memory_of(PROCESS)
    limits = [total * 3 // 4, total - _LIBRARIES]
    for kind in resource.RLIMIT_AS, resource.RLIMIT_DATA:
        if (soft := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(max(soft - _MAPPED, soft // 8) * 3 // 4)
    return max(min(limits), _LEAST_MEMORY)


def held_memory(pid: int) -> tuple[int, int]:
    """A process's resident bytes, and those that it shares. Zeros once it has ended."""
    if PROCESS.exists():  # psutil takes 20 ms to import
        _, resident, shared, *_ = _words(PROCESS.with_name(str(pid)) / "statm") or ["0"] * 3
        return int(resident) * resource.getpagesize(), int(shared) * resource.getpagesize()
    import psutil

    with suppress(psutil.Error):
        return psutil.Process(pid).memory_info().rss, 0
    return 0, 0
