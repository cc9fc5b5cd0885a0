"""A lake in a folder: items appear by a rename, and locks show who is at work."""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from kernelpipe.core.errors import LakeError
from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.media import layout
from kernelpipe.storage.lake.media.layout import KINDS, MARKER
from kernelpipe.storage.lake.media.medium import Item, Leftover, Medium, marker, version_in
from kernelpipe.storage.lake.media.owners import plain_name, token_in

_VERSION = 1  # names of files hold no tokens


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []


@contextmanager
def _locked(path: Path, flags: int, operation: int) -> Iterator[None]:
    descriptor = os.open(path, flags, 0o666)
    try:
        fcntl.flock(descriptor, operation)
        yield
    finally:
        os.close(descriptor)


def _removed(workspace: Path) -> int:
    size = sum(path.stat().st_size for path in workspace.rglob("*") if path.is_file())
    atomic.remove(workspace)
    return size


@dataclass(frozen=True)
class FolderItem(Item):
    parent: Path
    name: str
    copied: bool  # the lake has been in a bucket, so names of files may hold tokens

    def __str__(self) -> str:
        return f"{self.parent}/{self.name}"

    @cached_property
    def path(self) -> Path:
        return self.parent / self.name

    @cached_property
    def _stored(self) -> dict[str, str]:
        return {plain_name(file): file for file in atomic.checksums_in(self.path) or ()}

    def _named(self, file: str) -> str:
        return self._stored.get(file, file) if self.copied else file

    def own_files(self) -> list[str]:
        """A user may have put others beside them."""
        return [file for file in _names_in(self.path) if layout.is_own_file(self.parent.name, file)]

    def is_remnant(self) -> bool:
        """What a bucket held of an item that was never committed."""
        return self.copied and not self.exists() and bool(self.own_files())

    def exists(self) -> bool:
        if os.path.exists(f"{self}/{atomic.CHECKSUMS}"):  # noqa: PTH110
            return True
        return not all(map(token_in, self.own_files()))

    def delete_files(self) -> int:
        """Where they stand. Returns the bytes that they held."""
        size = self.size()
        for file in self.own_files():
            (self.path / file).unlink(missing_ok=True)
        with suppress(OSError):
            self.path.rmdir()
        return size

    def __truediv__(self, file: str) -> Path:
        return self.path / self._named(file)

    def peek(self, file: str) -> bytes | None:
        with suppress(OSError), open(f"{self}/{self._named(file)}", "rb", 0) as opened:  # noqa: PTH123
            return opened.readall()
        return None

    def files(self) -> list[str]:
        return list(self._stored) or [file for file in self.own_files() if file != atomic.CHECKSUMS]

    def damaged(self) -> list[str]:
        return self.fetch()

    def fetch(self, only: str | None = None) -> list[str]:
        found = atomic.damaged_files(self.path, only and self._named(only))
        return [str(path) for path in found if not only or path.name != atomic.CHECKSUMS]

    def is_whole(self) -> bool:
        return not self.damaged()

    def stamp(self, file: str) -> str | None:
        try:
            status = os.stat(f"{self}/{self._named(file)}")  # noqa: PTH116
        except OSError:
            return None
        return f"{status.st_mtime_ns} {status.st_size}"

    def size(self) -> int:
        return sum((self.path / file).stat().st_size for file in self.own_files())


class FolderMedium(Medium):
    """Reading creates nothing: a lake comes into being with its first write."""

    is_local = True

    def __init__(self, root: Path, durable: bool) -> None:
        self.location, self._durable = root.absolute(), durable
        self._marker = self.location / MARKER
        if self.location.exists() and not self.location.is_dir():
            raise LakeError(f"{root} is a file, not a lake")
        if not self._marker.exists():
            foreign = layout.foreign_entries(_names_in(root), _names_in(root / "tmp"))
            if foreign and not self._marker.exists():  # another process may just have begun
                raise layout.no_lake(root, foreign)
        content = self._marker.read_bytes() if self._marker.exists() else None
        self._copied = version_in(content, self) > _VERSION

    def __str__(self) -> str:
        return str(self.location)

    def item(self, kind: str, name: str) -> FolderItem:
        return FolderItem(self.location / kind, name, self._copied)

    def _all(self, kind: str, prefix: str = "") -> list[FolderItem]:
        parent, names = self.location / kind, sorted(self.entries(kind, prefix))
        return [FolderItem(parent, name, self._copied) for name in names]

    def items(self, kind: str, prefix: str = "") -> list[Item]:
        return [item for item in self._all(kind, prefix) if item.exists()]

    def entries(self, kind: str, prefix: str = "") -> list[str]:
        names = _names_in(self.location / kind)
        return [
            name for name in names if name.startswith(prefix) and layout.is_own_folder(kind, name)
        ]

    def _mark(self, scratch: Path) -> None:
        with suppress(FileExistsError), (self.location / layout.IGNORE).open("x") as file:
            file.write("*\n")
        (fresh := scratch / MARKER).write_bytes(marker(_VERSION))
        atomic.sync(fresh)
        fresh.replace(self._marker)

    def commit(self, draft: Path, kind: str, name: str) -> bool:
        if not self._marker.exists():
            self._mark(draft.parent)
        if (item := self.item(kind, name)).is_remnant():
            for file in filter(token_in, item.own_files()):
                (item.path / file).unlink(missing_ok=True)  # a rename replaces the empty folder
        if atomic.publish(draft, item.path, self._durable):
            return True
        if item.exists():
            return False
        # Only a user's files keep the folder there, and they must not move.
        with _locked(item.path, os.O_RDONLY, fcntl.LOCK_EX):
            if item.exists():
                return False
            for file in sorted(_names_in(draft), key=atomic.CHECKSUMS.__eq__):
                (draft / file).rename(item.path / file)
        draft.rmdir()
        return True

    def flush(self) -> None:
        if self._marker.exists():
            atomic.sync_all(self.location)

    def discard(self, item: Item, unless: Callable[[], bool] = bool) -> None:
        assert isinstance(item, FolderItem)
        if unless():
            return
        if len(item.own_files()) == len(_names_in(item.path)):
            with suppress(OSError), self.workspace() as trash:  # a full disk has no room for one
                item.path.rename(trash / "discarded")
                return
        item.delete_files()

    def file(self, key: str) -> Path | None:
        return path if (path := self.location / key).exists() else None

    def keep(self, key: str, draft: Path | None) -> None:
        if draft is None:
            (self.location / key).unlink(missing_ok=True)
            return
        if self._durable:
            atomic.sync(draft)
        (self.location / key).parent.mkdir(exist_ok=True)
        draft.replace(self.location / key)

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        """On the lake's own file system, so that drafts can be renamed into place."""
        existed = self.location.exists()
        try:
            with atomic.workspace(self.location / "tmp") as folder:
                yield folder
        finally:
            if not existed and not self._marker.exists():
                with suppress(OSError):  # another process is using it
                    (self.location / "tmp").rmdir()
                    self.location.rmdir()

    def lock(self, exclusive: bool = False) -> AbstractContextManager[None]:
        """NFS shows other hosts only the locks on a file that is open for writing (flock(2))."""
        file = self.location / layout.LOCK
        mode = os.O_RDWR if not file.exists() or os.access(file, os.W_OK) else os.O_RDONLY
        operation = fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH
        if not self.location.exists():
            return nullcontext()
        return _locked(file, mode | os.O_CREAT, operation)

    def leftovers(self, all_hosts: bool) -> list[Leftover]:
        found = []
        for folder in filter(atomic.is_workspace, (item.path for item in self._all("tmp"))):
            is_foreign = not all_hosts and atomic.is_foreign(folder)
            if is_foreign or atomic.is_abandoned(folder):
                found.append(Leftover(str(folder), is_foreign, partial(_removed, folder)))
        remnants = [item for kind in KINDS for item in self._all(kind) if item.is_remnant()]
        return found + [Leftover(str(item), False, item.delete_files) for item in remnants]
