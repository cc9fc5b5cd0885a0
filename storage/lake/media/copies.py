"""Objects of a lake that come to this machine when they are first read."""

import os
import threading
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from kernelpipe.core.errors import LakeError
from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.media import layout, local
from kernelpipe.storage.lake.media.medium import Item
from kernelpipe.storage.lake.media.owners import plain_name, token_in
from kernelpipe.storage.objects.remote import Entry, Remote
from kernelpipe.storage.objects.threads import together


class _Copy:
    """Pickled, it is only an address, so that it serves on any machine."""

    def __init__(self, remote: Remote) -> None:
        self.remote, self.name = remote, remote.name

    def __str__(self) -> str:
        return str(self.remote)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Copy) and self.remote == other.remote

    def __hash__(self) -> int:
        return hash(self.remote)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.remote,)

    @cached_property
    def _folder(self) -> Path:
        return local.folder_for(self, self.name)  # SQL reads the name


class BucketFile(_Copy, os.PathLike[str]):
    def __init__(self, remote: Remote, entry: Entry | None = None) -> None:
        super().__init__(remote)
        self._entry = entry

    def __fspath__(self) -> str:
        if not (path := self._folder / self.name).exists():
            entry = self._entry or self.remote.entry()
            identity = f"{self} {entry and entry.tag}"
            if not entry or not local.obtain(identity, path, self.remote.download, Path.exists):
                raise LakeError(f"{self} has been removed")
        return str(path)


class BucketItem(_Copy, Item):
    """It exists once its list of checksums does, which names its files."""

    def __init__(self, remote: Remote, listed: dict[str, Entry] | None = None) -> None:
        super().__init__(remote)
        self._listed, self._locks = listed, dict[str, threading.Lock]()

    @cached_property
    def manifest(self) -> bytes | None:
        return (self.remote / atomic.CHECKSUMS).read()

    @cached_property
    def sums(self) -> dict[str, int] | None:
        return None if self.manifest is None else atomic.checksums_from(self.manifest)

    @cached_property
    def _stored(self) -> dict[str, str]:
        return {plain_name(file): file for file in self.sums or ()}

    @property
    def listed(self) -> dict[str, Entry]:
        if self._listed is None:
            kind, found = self.remote.parent.name, self.remote.listing()
            self._listed = {file: found[file] for file in found if layout.is_own_file(kind, file)}
        return self._listed

    def exists(self) -> bool:
        return self.manifest is not None

    def _is_sound(self, stored: str, path: Path) -> bool:
        return atomic.checksum(path) == (self.sums or {})[stored]

    def identity(self, stored: str) -> str:
        return f"{self}/{stored} {(self.sums or {})[stored]}"

    def _copy(self, file: str) -> Path | None:
        stored, path = self._stored[file], self._folder / file
        with self._locks.setdefault(file, threading.Lock()):
            if path.exists():
                return path
            steps = (self.remote / stored).download, partial(self._is_sound, stored)
            return path if local.obtain(self.identity(stored), path, *steps) else None

    def __truediv__(self, file: str) -> Path:
        if self.sums is not None and file not in self._stored:
            return Path(os.devnull, file)
        if self.sums is None or (path := self._copy(file)) is None:
            raise LakeError(
                f"{self}/{self._stored.get(file, atomic.CHECKSUMS)} is damaged or missing"
            )
        return path

    def peek(self, file: str) -> bytes | None:
        """If all its files are one writer's, a listing says as much as the checksums would."""
        listed = self.listed.keys() - {atomic.CHECKSUMS}
        names = self._stored.values() if len(set(map(token_in, listed))) > 1 else listed
        stored = next((own for own in names if plain_name(own) == file), None)
        return (self.remote / stored).read() if stored else None

    def files(self) -> list[str]:
        return list(self._stored)

    def damaged(self) -> list[str]:
        if self.sums is None:
            return [f"{self}/{atomic.CHECKSUMS}"]
        with local.workspace() as scratch:
            return [
                f"{self}/{stored}"
                for stored in self.sums
                if not (self.remote / stored).download(scratch / "copy")
                or not self._is_sound(stored, scratch / "copy")
            ]

    def fetch(self, only: str | None = None) -> list[str]:
        if self.sums is None:
            return [f"{self}/{atomic.CHECKSUMS}"]
        files = [file for file in self._stored if only in (None, file)]
        self._folder  # noqa: B018 - made once, before the threads ask for it
        paths = together(self._copy, files) if len(files) > 1 else list(map(self._copy, files))
        return [f"{self}/{self._stored[f]}" for f, p in zip(files, paths, strict=True) if not p]

    def is_whole(self) -> bool:
        return self.sums is not None and self.sums.keys() <= self.listed.keys()

    def stamp(self, file: str) -> str | None:
        entry = self.listed.get(atomic.CHECKSUMS)
        return entry and (entry.tag or str(entry.written))

    def size(self) -> int:
        return sum(entry.size for entry in self.listed.values())
