"""All that a lake asks of the place where it lies."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from kernelpipe.core.errors import LakeError
from kernelpipe.storage.lake.media.layout import MARKER
from kernelpipe.storage.lake.schemas import FORMAT_VERSION

if TYPE_CHECKING:
    from kernelpipe.storage.lake.media.staging_area import StagingArea

S = TypeVar("S")
T = TypeVar("T")


def marker(version: int) -> bytes:
    return (json.dumps({"format_version": version}) + "\n").encode()


def version_in(content: bytes | None, lake: object) -> int:
    """Zero for a lake that has not been written to."""
    try:
        version = 0 if content is None else int(json.loads(content)["format_version"])
    except (ValueError, KeyError, TypeError) as error:
        raise LakeError(f"{lake}/{MARKER} is damaged: {error}") from error
    if version > FORMAT_VERSION:
        raise LakeError(
            f"{lake} has lake format version {version}, and this kernelpipe reads up to "
            f"version {FORMAT_VERSION}; upgrade kernelpipe"
        )
    return version


class Item(ABC):
    """Files that enter a lake together and never change. Its text is its address."""

    name: str

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def __truediv__(self, file: str) -> Path:
        """One of its files on this machine, for as long as the item is held. It may be absent."""

    @abstractmethod
    def peek(self, file: str) -> bytes | None:
        """The content of a small one, unchecked and as cheaply as it can be had."""

    @abstractmethod
    def files(self) -> list[str]: ...

    @abstractmethod
    def damaged(self) -> list[str]:
        """The addresses of files that are missing or have changed, by reading all anew."""

    @abstractmethod
    def fetch(self, only: str | None = None) -> list[str]:
        """Make its files ready to be read. Returns the addresses of those that are not sound."""

    @abstractmethod
    def is_whole(self) -> bool:
        """As far as can be told without much traffic."""

    @abstractmethod
    def stamp(self, file: str) -> str | None:
        """Changes whenever the file does. None if it is plain that there is none."""

    @abstractmethod
    def size(self) -> int: ...


@dataclass(frozen=True)
class Leftover:
    address: str
    is_foreign: bool  # of another host, so that the work may be going on
    remove: Callable[[], int]  # returns the bytes that it held


class Medium(ABC):
    """Its text is its address."""

    location: Path  # from which another process opens it
    is_local: bool

    @abstractmethod
    def item(self, kind: str, name: str) -> Item: ...

    @abstractmethod
    def items(self, kind: str, prefix: str = "") -> list[Item]:
        """Those that exist, by name."""

    @abstractmethod
    def entries(self, kind: str, prefix: str = "") -> list[str]:
        """Their names, more quickly. Some that do not exist, yet or any more, may be among them."""

    @abstractmethod
    def commit(self, draft: Path, kind: str, name: str) -> bool:
        """Add a folder's Parquet files, all or none. False if the name is taken."""

    @abstractmethod
    def discard(self, item: Item, unless: Callable[[], bool] = bool) -> None:
        """Take it out and delete its files, unless it proves to be needed. No others go."""

    @abstractmethod
    def file(self, key: str) -> PathLike[str] | None:
        """One that belongs to no item, and may be replaced."""

    @abstractmethod
    def keep(self, key: str, draft: Path | None) -> None:
        """Replace such a file in one step, or remove it."""

    @abstractmethod
    def workspace(self) -> AbstractContextManager[Path]:
        """Scratch space for drafts. It fails if the lake cannot be written to."""

    @abstractmethod
    def lock(self, exclusive: bool = False) -> AbstractContextManager[None]:
        """Writers share it; what deletes tables takes it alone. A bucket has none."""

    @abstractmethod
    def leftovers(self, all_hosts: bool) -> list[Leftover]:
        """Of killed processes. With `all_hosts`, other hosts are taken to be idle."""

    def flush(self) -> None:  # noqa: B027
        """Make durable what any process has committed."""

    def staging_area(self, name: str) -> "StagingArea | None":
        """None where other hosts see the workspaces themselves."""
        return None

    def each(self, work: Callable[[S], T], given: Iterable[S]) -> list[T]:
        """Side by side, where waiting takes most of the time."""
        return list(map(work, given))
