"""A bucket has no locks, so the names of files say which process wrote them."""

import hashlib
import os
import re
import secrets
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from kernelpipe.storage.lake.atomic import this_host

TOKEN = r"[0-9a-f]{12}-\d{1,9}-[0-9a-f]{8}"
_TOKEN = re.compile(rf"\b{TOKEN}\b")
_SILENT_SECONDS = 24 * 3600  # after which another host's unfinished work counts as abandoned


@cache
def _host() -> str:
    """Process ids mean something only within one boot and one container."""
    space = ""
    with suppress(OSError):
        space = str(Path("/proc/self/ns/pid").readlink())
    return hashlib.sha256(f"{this_host()} {space}".encode()).hexdigest()[:12]


def new_token() -> str:
    return f"{_host()}-{os.getpid()}-{secrets.token_hex(4)}"


def is_own(token: str) -> bool:
    return token.startswith(f"{_host()}-{os.getpid()}-")


def token_in(key: str) -> str:
    found = _TOKEN.findall(key)
    return found[-1] if found else ""


def plain_name(file: str) -> str:
    """run.TOKEN.parquet is run.parquet."""
    return file.replace(f".{token}", "") if (token := token_in(file)) else file


def _is_running(process: int) -> bool:
    import psutil

    try:
        return bool(psutil.Process(process).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


def fate(tokens: Iterable[str], written: float, all_hosts: bool) -> str:
    """Whether the writers are "alive", "dead" or "foreign", which is to say unknown."""
    owners = [token.split("-") for token in tokens]
    if any(own[0] == _host() and _is_running(int(own[1])) for own in owners):
        return "alive"
    is_certain = all_hosts or all(own[0] == _host() for own in owners)
    return "dead" if is_certain or time.time() - written > _SILENT_SECONDS else "foreign"
