"""Amounts of memory: parsed, estimated and measured."""

import ctypes
import re
import resource
import sys
from contextlib import suppress
from pathlib import Path

from kernelpipe.core.errors import UsageError

_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?))?b?", re.IGNORECASE)
_CORE_BYTES_PER_PIN, _CORE_BYTES_PER_EDGE, _CORE_BYTES_PER_VERTEX = 32, 48, 160


def parse_size(size: int | str) -> int:
    """Bytes, from a number or text such as 4GB or 512MiB."""
    match = _SIZE.fullmatch(str(size).strip())
    if match is None or float(match[1]) <= 0:
        raise UsageError(f"cannot read {size!r} as an amount of memory; write it like 4GB")
    power = "kmgt".index(match[2].lower()) + 1 if match[2] else 0
    return max(1, int(float(match[1]) * (1024 if match[3] else 1000) ** power))


def shown_size(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


def core_memory(vertices: int, edges: int, pins: int) -> int:
    """About what the core stages need for an instance of this size."""
    return (
        _CORE_BYTES_PER_PIN * pins
        + _CORE_BYTES_PER_EDGE * edges
        + _CORE_BYTES_PER_VERTEX * vertices
    )


def fits(vertices: int, edges: int, pins: int, memory: int) -> bool:
    """Whether the core can have an instance of this size as a whole."""
    return core_memory(vertices, edges, pins) <= memory


def holdable(memory: int) -> int:
    """How many vertices, edges and pins in all a run may keep in memory as tables."""
    return memory // _CORE_BYTES_PER_VERTEX


def pins_within(memory: float) -> float:
    """Even if all edges are pairs."""
    return memory / (_CORE_BYTES_PER_PIN + _CORE_BYTES_PER_EDGE / 2)


def peak_memory() -> int:
    """The most that this process has held, in bytes."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return int(found[1]) * 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def forget_peak_memory() -> None:
    """On Linux, so that a worker's task is not charged for the one before."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def release_memory() -> None:
    """Each allocator keeps what it has freed, where the next stage's cannot use it."""
    import pyarrow

    pyarrow.default_memory_pool().release_unused()
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)
