"""Where compiled code is kept between runs: one file for each function that Python calls.

A file that is cut short or has changed counts as missing. So does one that a stranger could have
written, as it holds code that we run.
"""

import logging
import os
import stat
import struct
import tempfile
import uuid
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

from platformdirs import user_cache_path

from kernelpipe.core.jit.sources import key_of

_HEADER = struct.Struct("<QI")  # length and checksum


def _can_write(root: Path, mode: int) -> bool:
    with suppress(OSError):
        root.mkdir(mode=mode, parents=True, exist_ok=True)
        return os.access(root, os.W_OK) and not root.stat().st_mode & stat.S_IWOTH
    return False


@cache
def _roots() -> tuple[list[Path], Path | None]:
    """Those to read, and the one to write. An image's cache is warm, but not writable."""
    preferred = Path(os.environ.get("KERNELPIPE_CACHE") or user_cache_path("kernelpipe"))
    if _can_write(preferred, 0o755):
        return [preferred], preferred
    with suppress(OSError):
        own = Path(tempfile.gettempdir(), f"kernelpipe-{os.getuid()}")
        if _can_write(own, 0o700) and own.lstat().st_uid == os.getuid():
            return [preferred, own], own
    return [preferred], None


def is_kept() -> bool:
    return _roots()[1] is not None


@cache
def _trusted_owners() -> set[int]:
    """Whoever owns our source can make us run anything."""
    source = next(path for path in [Path(__file__), *Path(__file__).parents] if path.exists())
    return {0, os.getuid(), source.stat().st_uid}


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("kernelpipe").warning("%s", message)


def _without_links(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK)


def _is_trusted(file: BinaryIO, root: Path) -> bool:
    facts = os.fstat(file.fileno())
    if facts.st_uid in _trusted_owners() and not facts.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return True
    _warn_once(f"compiled code in {root} is not used where others could have written it")
    return False


class CacheFile:
    def __init__(self, module: str, name: str) -> None:
        self._key = key_of(module)
        self.name = f"{module}.{name}-{self._key}"

    def _header(self, code: bytes) -> bytes:
        return _HEADER.pack(len(code), zlib.crc32(code, zlib.crc32(self.name.encode())))

    def _found(self, whole: bool) -> bytes | None:
        for root in _roots()[0] if self._key else []:
            with (
                suppress(OSError, struct.error),
                open(root / self.name, "rb", 0, opener=_without_links) as file,
            ):
                if _is_trusted(file, root):
                    header = file.read(_HEADER.size)
                    if whole and header == self._header(code := file.readall()):
                        return code
                    if (
                        not whole
                        and file.seek(0, os.SEEK_END) == _HEADER.size + _HEADER.unpack(header)[0]
                    ):
                        return header
        return None

    def looks_whole(self) -> bool:
        """Quicker than `read`."""
        return self._found(whole=False) is not None

    def read(self) -> bytes | None:
        return self._found(whole=True)

    def write(self, code: bytes) -> None:
        if self._key is None:
            _warn_once("compiled code is not kept, as kernelpipe's source has changed; restart")
            return
        if (root := _roots()[1]) is None:
            _warn_once("compiled code cannot be kept; let KERNELPIPE_CACHE name a writable folder")
            return
        partial = root / f".{uuid.uuid4().hex}"
        try:
            partial.touch(0o644, exist_ok=False)
            partial.write_bytes(self._header(code) + code)
            partial.replace(root / self.name)
        except OSError as error:
            _warn_once(f"compiled code cannot be kept in {root}: {error.strerror}")
        finally:
            with suppress(OSError):
                partial.unlink()
