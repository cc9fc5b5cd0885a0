"""This machine's side of lakes in buckets: scratch space, and a bounded cache of their files.

cache/    files by a hash of their address and content; the longest unused go first
work/     a folder for each process or task. Files in use are linked here, so none vanishes
outbox/   finished runs that a bucket could not take
"""

import atexit
import hashlib
import itertools
import os
import shutil
import stat
import tempfile
import threading
import weakref
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import cache
from pathlib import Path

from kernelpipe.core.errors import LakeError, UsageError
from kernelpipe.storage.lake import atomic

_USUAL_MB = 4096
_SMALL = 128 << 10  # such a file costs one round trip, as asking whether it has changed does
_numbers, _opening = itertools.count(), threading.Lock()


@cache
def _prepared(root: Path) -> Path:
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = root.lstat()
    if status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise LakeError(f"{root} is not this user's alone; set PIPE_LOCAL_DIR to another folder")
    for part in "cache", "work":
        (root / part).mkdir(exist_ok=True)
    for folder in (root / "work").iterdir():
        with suppress(OSError):  # another process has just removed it
            if atomic.is_workspace(folder) and atomic.is_abandoned(folder):
                atomic.remove(folder)
    return root


def home() -> Path:
    parent = Path(os.environ.get("PIPE_LOCAL_DIR") or tempfile.gettempdir())
    return _prepared(parent.absolute() / f"kernelpipe-{os.getuid()}")


def workspace() -> AbstractContextManager[Path]:
    return atomic.workspace(home() / "work")


@cache
def _own(root: Path, process: int) -> Path:
    atexit.register((held := ExitStack()).close)
    return held.enter_context(atomic.workspace(root / "work"))


def folder_for(holder: object, name: str) -> Path:
    """An empty folder that goes when its holder does."""
    with _opening:
        folder = _own(home(), os.getpid()) / str(next(_numbers))
    folder.mkdir(parents=True)
    weakref.finalize(holder, atomic.release, folder, os.getpid())
    (named := folder / name).mkdir()
    return named


def _limit() -> int:
    given = os.environ.get("PIPE_LOCAL_MB") or str(_USUAL_MB)
    if not given.isdecimal():
        raise UsageError(f"PIPE_LOCAL_MB must be a whole number of megabytes, not {given!r}")
    return int(given) << 20


def _cached(identity: str) -> Path:
    return home() / "cache" / hashlib.sha256(identity.encode()).hexdigest()[:32]


def remember(identity: str, path: Path) -> None:
    if not _SMALL <= path.stat().st_size <= (limit := _limit()):
        return
    with suppress(OSError):  # it is there already, or the file system has no links
        os.link(path, _cached(identity))
    found = []
    for entry in (folder := home() / "cache").iterdir():
        with suppress(OSError):
            found.append(((status := entry.stat()).st_mtime, status.st_size, entry))
    held = sum(size for _, size, _ in found)
    limit = min(limit, (held + shutil.disk_usage(folder).free) // 2)
    for _, size, entry in sorted(found):
        if held > limit:
            entry.unlink(missing_ok=True)
            held -= size


def obtain(
    identity: str,
    target: Path,
    download: Callable[[Path], object],
    is_sound: Callable[[Path], bool],
) -> bool:
    """Put a file at the target, from the cache if it is there. False if no sound one is found."""
    draft, cached = target.with_name(f".{next(_numbers)}"), _cached(identity)
    try:
        with suppress(OSError):
            os.link(cached, draft)
            if is_sound(draft):
                os.utime(draft)
                draft.replace(target)
                return True
            cached.unlink()
        draft.unlink(missing_ok=True)
        if not download(draft) or not is_sound(draft):
            return False
        remember(identity, draft)
        draft.replace(target)
        return True
    finally:
        draft.unlink(missing_ok=True)
