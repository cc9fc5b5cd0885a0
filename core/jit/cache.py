"""Where compiled code is kept between runs.

numba's cache misses a change to a callee in another file, so each module's folder is named by
a hash of its source and of all that it imports from this project.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_IMPORT = re.compile(r"^from (kernelpipe[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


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


@cache
def _source(module: str) -> str:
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
    for parent, names in _IMPORT.findall(_source(module)):
        modules = [f"{parent}.{name}" for name in re.findall(r"\w+", names)]
        found += [parent, *filter(sys.modules.__contains__, modules)]
    return found


@cache
def folder_of(module: str) -> Path | None:
    """The cache folder for a module's functions; None where nothing can be written."""
    root = _root()
    if root is None:
        return None
    import numba

    reached = imported_by([module, "kernelpipe.core.jit.lowering"])
    setting = [numba.__version__, sys.version, __file__, os.environ.get("NUMBA_BOUNDSCHECK", "")]
    text = "\0".join(setting + [_source(name) for name in sorted(reached)])
    return root / f"{module}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"
