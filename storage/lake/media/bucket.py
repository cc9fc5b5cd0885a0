"""A lake in a bucket, which has neither renames nor locks.

An item's files go up under names that no other writer uses. Then its list of checksums is written
on condition that there is none, and that alone decides whether it exists and whose it is.
"""

import json
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, partial
from itertools import chain
from pathlib import Path

from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.media import layout, local
from kernelpipe.storage.lake.media.copies import BucketFile, BucketItem
from kernelpipe.storage.lake.media.layout import KINDS, MARKER
from kernelpipe.storage.lake.media.medium import (
    Item,
    Leftover,
    Medium,
    S,
    T,
    marker,
    version_in,
)
from kernelpipe.storage.lake.media.owners import fate, new_token, token_in
from kernelpipe.storage.lake.media.staging_area import StagingArea
from kernelpipe.storage.lake.schemas import FORMAT_VERSION
from kernelpipe.storage.objects.failures import StoreError
from kernelpipe.storage.objects.remote import Entry, Remote
from kernelpipe.storage.objects.threads import together

_WAITS = 0.05, 0.2, 0.5, 1, 2, 4  # for a conditional write that met another one


@cache
def _try_writing(root: Remote, process: int) -> None:
    """So that a refusal comes before the work, and no store passes that ignores conditions."""
    probe = root / "tmp" / new_token() / "probe"
    try:
        probe.create(b"1")
        is_ignored = probe.create(b"2")
    except StoreError as error:
        raise type(error)(str(root), error.cause) from None
    probe.delete()
    if is_ignored:
        raise StoreError(str(root), "the store ignores If-None-Match, which a lake needs")


def _claim(place: Remote, content: bytes) -> bytes:
    """What is there afterwards. A request that was repeated may have lost to itself."""
    for seconds in _WAITS:
        if place.create(content):
            return content
        if (found := place.read()) is not None:
            return found
        time.sleep(seconds)
    raise StoreError(str(place), "writing keeps failing, with a conflict")


def _removed(place: Remote, files: dict[str, Entry]) -> int:
    place.delete(list(files))
    return sum(entry.size for entry in files.values())


class BucketMedium(Medium):
    is_local = False

    def __init__(self, location: Path) -> None:
        self.location, self.root = location, Remote.at(location)
        content = (self.root / MARKER).read()
        if content is None and (foreign := self._foreign_entries()):
            content = (self.root / MARKER).read()  # another process may just have begun
            if content is None:
                raise layout.no_lake(self, foreign)
        self._version = version_in(content, self)

    def _foreign_entries(self) -> list[str]:
        at_root = [*chain(*self.root.children())]
        in_tmp = chain(*(self.root / "tmp").children()) if "tmp" in at_root else ()
        return layout.foreign_entries(at_root, in_tmp)

    def __str__(self) -> str:
        return str(self.root)

    def item(self, kind: str, name: str) -> BucketItem:
        return BucketItem(self.root / kind / name)

    def _folders(self, kind: str) -> dict[str, dict[str, Entry]]:
        folders = defaultdict[str, dict[str, Entry]](dict)
        for key, entry in (self.root / kind).listing().items():
            name, _, file = key.partition("/")
            if layout.is_own_key(f"{kind}/{key}"):
                folders[name][file] = entry
        return dict(sorted(folders.items()))

    def items(self, kind: str, prefix: str = "") -> list[Item]:
        if prefix:
            found = [self.item(kind, name) for name in sorted(self.entries(kind, prefix))]
            exist = self.each(BucketItem.exists, found)
            return [item for item, exists in zip(found, exist, strict=True) if exists]
        parent, folders = self.root / kind, self._folders(kind).items()
        return [BucketItem(parent / n, files) for n, files in folders if atomic.CHECKSUMS in files]

    def entries(self, kind: str, prefix: str = "") -> list[str]:
        names = (self.root / kind).children()[0]
        return [
            name for name in names if name.startswith(prefix) and layout.is_own_folder(kind, name)
        ]

    def _mark(self) -> None:
        if not self._version:
            self._version = version_in(_claim(self.root / MARKER, marker(FORMAT_VERSION)), self)
        if self._version < FORMAT_VERSION:  # it was copied from a folder
            (self.root / MARKER).write(marker(FORMAT_VERSION))
            self._version = FORMAT_VERSION

    def commit(self, draft: Path, kind: str, name: str) -> bool:
        self._mark()
        item, token = self.item(kind, name), new_token()
        files = {f"{path.stem}.{token}.parquet": path for path in sorted(draft.glob("*.parquet"))}

        def upload(file: str) -> int:
            (item.remote / file).write(files[file])
            return atomic.checksum(files[file])

        item.sums = dict(zip(files, together(upload, files), strict=True))
        manifest = json.dumps(item.sums).encode()
        if _claim(item.remote / atomic.CHECKSUMS, manifest) != manifest:
            item.remote.delete(list(files))
            return False
        for file, path in files.items():
            local.remember(item.identity(file), path)
        return True

    def discard(self, item: Item, unless: Callable[[], bool] = bool) -> None:
        assert isinstance(item, BucketItem)
        if (item := BucketItem(item.remote)).manifest is None or unless():
            return
        files = list(item.sums or item.listed)
        (item.remote / atomic.CHECKSUMS).delete()
        # A writer who saw it just before has said so by now, or will look again.
        if not unless() or _claim(item.remote / atomic.CHECKSUMS, item.manifest) != item.manifest:
            item.remote.delete([file for file in files if file != atomic.CHECKSUMS])

    def file(self, key: str) -> BucketFile | None:
        entry = (self.root / key).entry()
        return entry and BucketFile(self.root / key, entry)

    def keep(self, key: str, draft: Path | None) -> None:
        if draft is not None:
            local.remember(f"{self.root / key} {(self.root / key).write(draft)}", draft)
        elif (self.root / key).entry():
            (self.root / key).delete()

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        _try_writing(self.root, os.getpid())
        with local.workspace() as folder:
            yield folder

    def lock(self, exclusive: bool = False) -> AbstractContextManager[None]:
        return nullcontext()

    def _uncommitted(self, kind: str, all_hosts: bool) -> Iterator[Leftover]:
        for name, files in self._folders(kind).items():
            groups = defaultdict[str, dict[str, Entry]](dict)
            for file in files.keys() - {atomic.CHECKSUMS}:
                groups[token_in(file)][file] = files[file]
            if atomic.CHECKSUMS in files and len(groups) == 1:
                continue
            for token, own in groups.items():
                state = fate([token], max(entry.written for entry in own.values()), all_hosts)
                item = self.item(kind, name)  # read after that, as the dead commit nothing more
                is_used = item.exists() and (not item.sums or bool(own.keys() & item.sums.keys()))
                if state != "alive" and not is_used:
                    address = f"{item}/*{token}*" if item.exists() else str(item)
                    yield Leftover(address, state != "dead", partial(_removed, item.remote, own))

    def leftovers(self, all_hosts: bool) -> list[Leftover]:
        found = [own for kind in KINDS for own in self._uncommitted(kind, all_hosts)]
        for name, files in self._folders("tmp").items():
            place, written = self.root / "tmp" / name, max(e.written for e in files.values())
            tokens = {token_in(f"{name}/{file}") for file in files} - {""}
            if (state := fate(tokens or [""], written, all_hosts)) != "alive":
                found.append(Leftover(str(place), state != "dead", partial(_removed, place, files)))
        for upload in self.root.uploads():
            key = upload.remote.key.removeprefix(self.root.key).lstrip("/")
            token = token_in(key)
            is_ours = layout.is_own_key(key) and (token or key.startswith("tmp/"))
            if is_ours and (state := fate([token], upload.began, all_hosts)) != "alive":
                found.append(Leftover(f"{upload.remote} (in parts)", state != "dead", upload.abort))
        return found

    def staging_area(self, name: str) -> StagingArea:
        return StagingArea(self.root / "tmp" / name)

    def each(self, work: Callable[[S], T], given: Iterable[S]) -> list[T]:
        return together(work, given)
