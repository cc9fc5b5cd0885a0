"""Where compiled code is kept between runs: one file for each function that Python calls.

numba's cache misses a change to a callee in another file, so a file is named by a hash of its
module's source, of all that this imports from the project, and of the kind of CPU. A file that is
cut short or has changed counts as missing.
"""

import hashlib
import logging
import os
import re
import struct
import sys
import tempfile
import uuid
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from platformdirs import user_cache_path

from kernelpipe.core.jit.native import BOUNDS_CHECKED, cpu

_IMPORT = re.compile(r"^from (kernelpipe[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_HEADER = struct.Struct("<QI")  # length and checksum


@cache
def _root() -> Path | None:
    preferred = Path(os.environ.get("KERNELPIPE_CACHE") or user_cache_path("kernelpipe"))
    for root in preferred, Path(tempfile.gettempdir(), f"kernelpipe-{os.getuid()}"):
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code that we run, so the shared fallback must be our own.
            if os.access(root, os.W_OK) and (
                root == preferred or root.lstat().st_uid == os.getuid()
            ):
                return root
        except OSError:
            continue
    return None


def is_kept() -> bool:
    return _root() is not None


@cache
def source_of(module: str) -> str:
    return Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")


def imported_by(modules: Iterable[str]) -> set[str]:
    """These modules, and all of this project that they import, directly or not."""
    reached, waiting = set(), list(modules)
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _imports(name)
    return reached


@cache
def _imports(module: str) -> list[str]:
    found = []
    for parent, names in _IMPORT.findall(source_of(module)):
        modules = [f"{parent}.{name}" for name in re.findall(r"\w+", names)]
        found += [parent, *filter(sys.modules.__contains__, modules)]
    return found


@cache
def _toolchain() -> str:
    """All that decides the machine code, beside its source. Nothing here imports numba."""
    numba = find_spec("numba")
    assert numba and numba.origin
    files = [
        Path(numba.origin).with_name("_version.py"),
        *sorted(Path(__file__).parent.glob("*.py")),
    ]
    sources = [file.read_text(encoding="utf-8") for file in files]
    return hashlib.sha256(repr((sources, cpu(), BOUNDS_CHECKED, sys.version)).encode()).hexdigest()


@cache
def _key(module: str) -> str:
    text = "\0".join([_toolchain(), *map(source_of, sorted(imported_by([module])))])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("kernelpipe").warning("%s", message)


class CacheFile:
    def __init__(self, module: str, name: str) -> None:
        root, self.name = _root(), f"{module}.{name}-{_key(module)}"
        self.path = root / self.name if root else None

    def looks_whole(self) -> bool:
        """Quicker than `read`."""
        with suppress(OSError, struct.error):
            if self.path:
                with self.path.open("rb", 0) as file:
                    length, _ = _HEADER.unpack(file.read(_HEADER.size))
                    return file.seek(0, os.SEEK_END) == _HEADER.size + length
        return False

    def read(self) -> bytes | None:
        with suppress(OSError):
            data = self.path.read_bytes() if self.path else b""
            code = data[_HEADER.size :]
            if data[: _HEADER.size] == _HEADER.pack(len(code), zlib.crc32(code)):
                return code
        return None

    def write(self, code: bytes) -> None:
        if self.path is None:
            _warn_once("compiled code cannot be kept; let KERNELPIPE_CACHE name a writable folder")
            return
        partial = self.path.with_name(f".{uuid.uuid4().hex}")
        try:
            partial.write_bytes(_HEADER.pack(len(code), zlib.crc32(code)) + code)
            partial.replace(self.path)
        except OSError as error:
            _warn_once(f"compiled code cannot be kept in {self.path.parent}: {error.strerror}")
        finally:
            with suppress(OSError):
                partial.unlink()
