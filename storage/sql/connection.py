"""DuckDB, in memory, with access to local files and to nothing else."""

import glob
import os
import re
from collections.abc import Callable
from functools import cache
from operator import call
from pathlib import Path
from typing import TypeVar

import duckdb

from kernelpipe.core.machine import available_cores, available_memory
from kernelpipe.storage.objects.threads import together

T = TypeVar("T")

_UNSPEAKABLE = re.compile(r"[\\\ud800-\udfff]")  # DuckDB takes a backslash for a separator


def connect(
    spill: Path, memory: int | None = None, threads: int | None = None
) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(
        config={
            "temp_directory": _spelled(spill),
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
            "memory_limit": f"{memory or available_memory()}B",
            "threads": threads or available_cores(),
        }
    )
    # The system caches files already, and a second cache doubles the time for many small ones.
    # No statement can undo the last setting, which also bars installing and loading extensions.
    connection.execute("""
        SET enable_progress_bar = false;
        SET enable_external_file_cache = false;
        SET allowed_directories = ['/'];
        SET enable_external_access = false""")
    return connection


def interruptible(connection: duckdb.DuckDBPyConnection, work: Callable[[], T]) -> T:
    """DuckDB heeds no signal while rows stream, so it works on a thread, and this one listens."""
    return together(call, [work], cancel=connection.interrupt)[0]


@cache
def _alias(folder: Path, inode: int) -> Path:
    return Path(f"/proc/self/fd/{os.open(folder, os.O_RDONLY)}")


def _spelled(path: Path) -> str:
    """A folder whose name DuckDB cannot take goes by a descriptor that stays open."""
    if not _UNSPEAKABLE.search(str(path)):
        return str(path)
    odd = next(folder for folder in path.parents if _UNSPEAKABLE.search(folder.name))
    return str(_alias(odd, odd.stat().st_ino) / path.relative_to(odd))


def quoted(text: str | Path) -> str:
    return "'" + (_spelled(text) if isinstance(text, Path) else text).replace("'", "''") + "'"


def literal(path: Path, pattern: str = "") -> str:
    """A path as an SQL string that names only itself, with an optional glob pattern below it."""
    return quoted(glob.escape(_spelled(path)) + pattern)
