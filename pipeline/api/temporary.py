"""The lake of a call that names none. It lasts as long as a result needs it."""

import os
import tempfile
import weakref
from functools import cached_property
from pathlib import Path
from typing import Any

from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.media.folder import FolderMedium
from kernelpipe.storage.lake.store import Store


class TemporaryStore(Store):
    """Its folder is made on first use, and most calls never get there.

    Pickled, it takes its files along, as the sender's folder goes with the sender's copy.
    """

    def __init__(self, files: dict[str, bytes] | None = None) -> None:
        for name, content in (files or {}).items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.root / name).write_bytes(content)

    @cached_property
    def medium(self) -> FolderMedium:  # type: ignore[override]
        root = Path(tempfile.mkdtemp(prefix="kernelpipe-"))
        weakref.finalize(self, atomic.release, root, os.getpid())
        return FolderMedium(root, durable=False)

    def __reduce__(self) -> tuple[Any, ...]:
        files = filter(Path.is_file, self.root.rglob("*") if "medium" in vars(self) else ())
        return type(self), ({str(f.relative_to(self.root)): f.read_bytes() for f in files},)
