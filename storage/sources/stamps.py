"""What was read, and whether it has changed since."""

import hashlib
import os
import stat
from collections.abc import Iterable
from pathlib import Path

from kernelpipe.storage.sources.locations import expand
from kernelpipe.storage.sources.urls import is_url, shown

UNKNOWN = ""
"""The stamp of what may change unseen: a stream, an address or a query."""


def absolute(location: str | os.PathLike[str]) -> str:
    location = os.fspath(location)
    if location == "-":
        return "/dev/stdin"
    return shown(location) if is_url(location) else os.path.abspath(location)  # noqa: PTH100


def stamp(location: str, parts: Iterable[str | Path] | None = None) -> str:
    """Of a file, or of the files in a folder or a glob. It changes whenever one of them does."""
    if location == "-" or is_url(location):
        return UNKNOWN
    digest = hashlib.sha256()
    for file in expand(location) if parts is None else parts:
        try:
            status = os.stat(file)  # noqa: PTH116
        except (OSError, ValueError):
            return UNKNOWN
        if not stat.S_ISREG(status.st_mode):
            return UNKNOWN
        facts = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        digest.update(repr(facts).encode())
    return digest.hexdigest()[:16]


def stamped(locations: Iterable[str]) -> dict[str, str]:
    return {absolute(location): stamp(location) for location in locations}
