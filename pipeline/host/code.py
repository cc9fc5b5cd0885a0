"""Which code this is. Runs and finished blocks are reused only by the code that made them."""

import hashlib
import os
import time
import uuid
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from kernelpipe.core.process import IMPORTED_AT

_PACKAGES = "core", "storage", "pipeline"  # `cli` only passes options on, and those are in each key


def _sources(package: str) -> list[str]:
    spec = find_spec(f"kernelpipe.{package}")
    assert spec and spec.origin
    if archive := getattr(spec.loader, "archive", None):
        return [archive]
    origin, found = Path(spec.origin), []
    for folder, below, files in os.walk(origin.parent):
        below[:] = sorted(set(below) - {"__pycache__"})
        found += [f"{folder}/{file}" for file in sorted(files) if file.endswith(origin.suffix)]
    return found


@cache
def code_hash() -> str:
    """Of our source. If that has changed under this process, it is like no other."""
    digest = hashlib.sha256()
    try:
        for source in (path for package in _PACKAGES for path in _sources(package)):
            with open(source, "rb", 0) as file:  # noqa: PTH123
                digest.update(file.readall())
                # A time in the future is that of a file server's clock.
                if IMPORTED_AT < os.fstat(file.fileno()).st_ctime <= time.time():
                    return uuid.uuid4().hex[:16]
    except OSError:
        return uuid.uuid4().hex[:16]
    return digest.hexdigest()[:16]
