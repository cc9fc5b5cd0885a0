"""Writes that happen wholly or not at all: fill a temporary folder, sync it, rename it."""

import ctypes
import errno
import fcntl
import json
import os
import re
import shutil
import socket
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TextIO

CHECKSUMS = "checksums.json"
OWNER, _CLAIM = "owner.lock", "claim"
WORKSPACE = "[0-9a-f]{32}|blocks-[0-9a-f]{16}"  # their names
BUILD = "build"  # the folder in a workspace where an instance is drafted
_CLAIM_SECONDS = 60


@cache
def this_host() -> str:
    """Containers of one host share its kernel's boot id, as they share its locks."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return socket.gethostname()


def _sign(lock: TextIO) -> None:
    lock.truncate(0)
    lock.write(this_host())
    lock.flush()


def is_foreign(folder: Path) -> bool:
    """Whether a workspace is from another host, or from before this one last started.

    Its lock then proves nothing: a network file system may keep locks to each host (flock(2)).
    """
    try:
        return (folder / OWNER).read_text(errors="replace") not in ("", this_host())
    except OSError:
        return False


@contextmanager
def workspace(parent: Path) -> Iterator[Path]:
    """A temporary folder. A lock in it, which dies with the process, shows that it is in use."""
    folder, process = parent / uuid.uuid4().hex, os.getpid()
    folder.mkdir(parents=True)
    try:
        with (folder / _CLAIM).open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            _sign(lock)
            (folder / _CLAIM).rename(folder / OWNER)  # so that it is never seen unlocked
            yield folder
    finally:
        release(folder, process)


@contextmanager
def resumable(folder: Path) -> Iterator[Path | None]:
    """A workspace with what the last process left in it. None while another process has it.

    It stays afterwards, as a leftover, unless the caller removes it.
    """
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = held.enter_context((folder / OWNER).open("a"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            ours = (folder / OWNER).exists()  # or its last owner has just removed it
            _sign(lock)
        except (BlockingIOError, FileNotFoundError):
            ours = False
        yield folder if ours else None


def is_workspace(folder: Path) -> bool:
    """It has our kind of name, and its lock or nothing else yet. All within it is ours."""
    try:
        names = set(os.listdir(folder))  # noqa: PTH208
    except OSError:
        return False
    return bool(re.fullmatch(WORKSPACE, folder.name)) and (OWNER in names or names <= {_CLAIM})


def is_abandoned(folder: Path) -> bool:
    """Whether no process, as far as locks can tell, has a workspace."""
    try:
        with (folder / OWNER).open("r+") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
    except BlockingIOError:
        return False
    except OSError:  # it is being made or removed just now, or was when its process died
        return folder.exists() and time.time() - folder.stat().st_mtime > _CLAIM_SECONDS


def remove(folder: Path) -> None:
    """A workspace's lock goes last, so that it is still known as one after a kill."""
    if os.path.lexists(folder) and not folder.is_symlink():
        empty(folder)
        shutil.rmtree(folder, ignore_errors=True)


def release(folder: Path, process: int) -> None:
    """It goes only if this process has made it. A forked child only borrows it."""
    if os.getpid() == process:
        remove(folder)


def empty(folder: Path) -> bool:
    """A workspace, but for its lock. False if that fails. An empty `BUILD` may stay."""
    try:
        for entry in list(os.scandir(folder)):
            if not entry.is_dir(follow_symlinks=False):
                if entry.name != OWNER:
                    os.unlink(entry)  # noqa: PTH108
            elif entry.name != BUILD or os.listdir(entry):  # noqa: PTH208
                shutil.rmtree(entry)
    except OSError:
        return False
    return True


def checksum(path: Path) -> int:
    crc = 0
    with path.open("rb", 0) as file:
        while block := file.read(1 << 16):
            crc = zlib.crc32(block, crc)
    return crc


def checksums_from(content: bytes) -> dict[str, int] | None:
    """None if the list is damaged. It names no file outside its folder."""
    try:
        sums = dict(json.loads(content))
        return sums if all(re.fullmatch(r"\w[\w.-]*", name) for name in sums) else None
    except (ValueError, TypeError):
        return None


def checksums_in(folder: Path) -> dict[str, int] | None:
    try:
        return checksums_from((folder / CHECKSUMS).read_bytes())
    except OSError:
        return None


def damaged_files(folder: Path, only: str | None = None) -> list[Path]:
    """The files of a published folder that are missing or have changed."""
    if (sums := checksums_in(folder)) is None:
        return [folder / CHECKSUMS]
    paths = [folder / name for name in sums if only in (None, name)]
    return [path for path in paths if not path.is_file() or checksum(path) != sums[path.name]]


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_all(folder: Path) -> None:
    """Its whole file system, which takes about as long as a few files would."""
    with ExitStack() as held:
        held.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
        if (syncfs := getattr(ctypes.CDLL(None, use_errno=True), "syncfs", None)) is None:
            os.sync()
        elif syncfs(descriptor):
            raise OSError(number := ctypes.get_errno(), os.strerror(number), str(folder))


def publish(folder: Path, target: Path, durable: bool) -> bool:
    """Move a finished folder into place. False if another one is there already."""
    names = sorted(name for name in os.listdir(folder) if name.endswith(".parquet"))  # noqa: PTH208
    sums = {name: checksum(folder / name) for name in names}
    (folder / CHECKSUMS).write_text(json.dumps(sums))
    if durable:
        for path in [*folder.iterdir(), folder]:
            sync(path)
    if not target.parent.exists():
        target.parent.mkdir(exist_ok=True)
    try:
        folder.rename(target)
    except OSError as error:
        if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
            return False
        raise
    if durable:
        sync(target.parent)
    return True
