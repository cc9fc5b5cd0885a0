"""Amounts of memory: parsed, estimated and measured."""

import re
import resource
import sys

from kernelpipe.core.errors import UsageError

_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?))?b?", re.IGNORECASE)
_CORE_BYTES_PER_PIN, _CORE_BYTES_PER_VERTEX = 56, 160


def parse_size(size: int | str) -> int:
    """Bytes, from a number or text such as 4GB or 512MiB."""
    match = _SIZE.fullmatch(str(size).strip())
    if match is None or float(match[1]) <= 0:
        raise UsageError(f"cannot read {size!r} as an amount of memory; write it like 4GB")
    power = "kmgt".index(match[2].lower()) + 1 if match[2] else 0
    return max(1, int(float(match[1]) * (1024 if match[3] else 1000) ** power))


def default_limit() -> int:
    import psutil

    return psutil.virtual_memory().total * 3 // 4


def core_memory(vertices: int, pins: int) -> int:
    """About what the core stages need for an instance of this size."""
    return _CORE_BYTES_PER_PIN * pins + _CORE_BYTES_PER_VERTEX * vertices


def peak_memory() -> int:
    """The most that this process has held, in bytes."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
