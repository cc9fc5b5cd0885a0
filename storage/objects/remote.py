"""An object or a prefix in a bucket, and the requests for it."""

import logging
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from threading import current_thread, main_thread
from typing import Any, NamedTuple, TypeVar

from kernelpipe.storage.objects.addresses import split
from kernelpipe.storage.objects.clients import client
from kernelpipe.storage.objects.failures import (
    DeniedError,
    OddKeyError,
    StoreError,
    UnreachableError,
    code_of,
    explained,
)
from kernelpipe.storage.objects.threads import together

log = logging.getLogger("kernelpipe")
T = TypeVar("T")

PART = 8 << 20
"""What is over four times this goes in parts, so that no request takes long."""
_MOST_PARTS = 10_000  # S3's limit
_OUTAGE_SECONDS = 2  # in which what cleans up after a failure does not wait for another
_LONG_UPLOAD, _PROBE_SECONDS = 64 << 10, 5  # bytes; between looks at the store while those go up
_MARKER = "_$folder$"  # Hadoop and EMR end a folder's key with it


class Entry(NamedTuple):
    size: int
    tag: str  # changes with the content; as a rule its MD5, if it came in one request
    written: float


def _entry(meta: Any) -> Entry:
    return Entry(meta["size"], (meta["e_tag"] or "").strip('"'), meta["last_modified"].timestamp())


@dataclass(frozen=True, order=True)
class Remote:
    scheme: str
    bucket: str
    key: str

    @classmethod
    def at(cls, location: str | os.PathLike[str]) -> "Remote":
        return cls(*split(location))

    def __str__(self) -> str:
        return f"{self.scheme}://{self.bucket}/{self.key}".removesuffix("/")

    def __truediv__(self, below: str) -> "Remote":
        return Remote(self.scheme, self.bucket, f"{self.key}/{below}".strip("/"))

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def parent(self) -> "Remote":
        return replace(self, key=self.key.rpartition("/")[0])

    def _ask(self, doing: str, request: Callable[[Any], T], is_long: bool = False) -> T | None:
        """None if there is no such object, or if one that was to be new is there."""
        own = client(self.scheme, self.bucket)
        from obstore.exceptions import AlreadyExistsError, BaseError

        if own.outage and time.monotonic() < own.outage[0]:
            raise UnreachableError(str(self), own.outage[1].cause)
        try:
            if is_long:
                return together(request, [own.patient_store], meanwhile=self._probe())[0]
            if current_thread() is main_thread():
                return together(request, [own.store])[0]
            return request(own.store)
        except AlreadyExistsError:
            return None
        except (BaseError, OSError, ValueError, NotImplementedError) as error:
            if getattr(error, "errno", None):  # of a local file
                raise
            is_absent = isinstance(error, FileNotFoundError) and code_of(error) != "NoSuchBucket"
            if is_absent and doing != "writing":
                return None
            failure = explained(error, str(self), doing, own.server)
        if isinstance(failure, UnreachableError):
            own.outage = time.monotonic() + _OUTAGE_SECONDS, failure
        if isinstance(failure, DeniedError) and doing == "reading" and self._is_unlisted():
            return None
        raise failure  # outside the handler, so that no traceback shows the store's words

    def _probe(self) -> Callable[[], None]:
        """An upload may take as long as the line needs, while the store answers other requests."""
        due = time.monotonic() + _PROBE_SECONDS

        def probe() -> None:
            nonlocal due
            if time.monotonic() >= due:
                with suppress(DeniedError):
                    self.entry()
                due = time.monotonic() + _PROBE_SECONDS

        return probe

    def _is_unlisted(self) -> bool:
        """Under a policy on a prefix, only a listing shows that there is no such object."""
        with suppress(DeniedError):
            return self.name not in self.parent.children()[1]
        with suppress(DeniedError):
            self.children()
            return True  # it is that prefix
        return False

    def entry(self) -> Entry | None:
        return self._ask("reading", lambda s: _entry(s.head(self.key))) if self.key else None

    def read(self) -> bytes | None:
        return self._ask("reading", lambda store: bytes(store.get(self.key).bytes()))

    def download(self, path: Path) -> Entry | None:
        def begin(store: Any) -> Any:
            meta = (response := store.get(self.key)).meta
            path.write_bytes(response.bytes() if meta["size"] <= 4 * PART else b"")
            return meta

        def part(first: int) -> None:
            options = {"range": (first, min(first + PART, size)), "if_match": meta["e_tag"]}
            data = self._ask("reading", lambda s: s.get(self.key, options=options).bytes())
            if data is None:
                raise StoreError(str(self), "it was removed while it was read")
            with path.open("r+b") as file:
                file.seek(first)
                file.write(data)

        meta: Any = self._ask("reading", begin)
        if meta and (size := meta["size"]) > 4 * PART:
            together(part, range(0, size, PART), 4)
        return _entry(meta) if meta else None

    def write(self, content: bytes | Path) -> str:
        """Readers see the old object or the whole new one. Returns its tag."""
        size = len(content) if isinstance(content, bytes) else content.stat().st_size
        how = {"use_multipart": size > 4 * PART, "chunk_size": max(PART, size // _MOST_PARTS + 1)}

        def put(store: Any) -> Any:
            return store.put(self.key, content, max_concurrency=4, **how)

        done = self._ask("writing", put, size > _LONG_UPLOAD)
        if done is None:
            raise StoreError(str(self), "writing failed, with a conflict")
        return (done["e_tag"] or "").strip('"')

    def create(self, content: bytes) -> bool:
        """False if it is there already, or if another request for it is under way."""
        return bool(self._ask("writing", lambda s: s.put(self.key, content, mode="create")))

    def delete(self, below: Sequence[str] = ("",)) -> None:
        """Itself, or some keys below it. They need not exist."""
        if keys := [(self / key).key for key in below]:
            self._ask("deleting", lambda store: store.delete(keys[0] if len(keys) == 1 else keys))

    def _listed_by_sdk(self, **options: str) -> tuple[dict[str, Entry], list[str]]:
        """Objects and prefixes, counted from here and spelled as they are."""
        if not self.scheme.startswith("s3"):
            raise StoreError(str(self), "it holds a key that cannot be listed, such as a//b")
        from botocore.exceptions import BotoCoreError, ClientError

        prefix, objects, folders = f"{self.key}/".lstrip("/"), {}, list[str]()
        pages = client(self.scheme, self.bucket).sdk.get_paginator("list_objects_v2")
        try:
            for page in pages.paginate(Bucket=self.bucket, Prefix=prefix, **options):
                folders += [
                    own["Prefix"][len(prefix) : -1] for own in page.get("CommonPrefixes", [])
                ]
                for own in page.get("Contents", []):
                    facts = own["Size"], own["ETag"].strip('"'), own["LastModified"].timestamp()
                    objects[own["Key"][len(prefix) :]] = Entry(*facts)
        except (BotoCoreError, ClientError) as error:
            raise StoreError(str(self), f"listing failed, with {type(error).__name__}") from None
        return {key: own for key, own in objects.items() if key[-1:] not in ("", "/")}, folders

    def _listed(self) -> dict[str, Entry]:
        """obstore drops the slash from a folder's key, so an empty object may be none."""
        found = self._ask("listing", lambda store: store.list(self.key or None).collect()) or []
        skipped = len(self.key) + bool(self.key)
        entries = {meta["path"][skipped:]: _entry(meta) for meta in found}
        folders = {"", *(key.rpartition("/")[0] for key in entries)}
        empty = [key for key, own in entries.items() if not (own.size or key in folders)]
        exist = together(lambda key: key.endswith(_MARKER) or (self / key).entry(), empty)
        folders |= {key for key, exists in zip(empty, exist, strict=True) if not exists}
        return {key: entry for key, entry in entries.items() if entry.size or key not in folders}

    def listing(self) -> dict[str, Entry]:
        """All objects below, from all pages, by their keys counted from here. No folders."""
        try:
            entries = self._listed()
        except OddKeyError:
            entries = self._listed_by_sdk()[0]
        return {key: entry for key, entry in entries.items() if not key.endswith(_MARKER)}

    def children(self) -> tuple[list[str], list[str]]:
        """The names of the prefixes one step below, and of the objects."""
        try:
            found = self._ask("listing", lambda store: store.list_with_delimiter(self.key or None))
        except OddKeyError:
            objects, folders = self._listed_by_sdk(Delimiter="/")
            names = list(objects)
        else:
            found = found or {"objects": [], "common_prefixes": []}
            folders = [prefix.rpartition("/")[2] for prefix in found["common_prefixes"]]
            paths = (meta["path"] for meta in found["objects"] if meta["path"] != self.key)
            names = [path.rpartition("/")[2] for path in paths]
        return folders, [name for name in names if not name.endswith(_MARKER)]

    def uploads(self) -> list["Upload"]:
        """A killed upload leaves parts that no listing shows. Not every user may ask for them."""
        if not self.scheme.startswith("s3"):
            return []
        from botocore.exceptions import BotoCoreError, ClientError

        try:
            pages = client(self.scheme, self.bucket).sdk.get_paginator("list_multipart_uploads")
            return [
                Upload(
                    replace(self, key=found["Key"]),
                    found["UploadId"],
                    found["Initiated"].timestamp() if "Initiated" in found else time.time(),
                )
                for page in pages.paginate(Bucket=self.bucket, Prefix=f"{self.key}/".lstrip("/"))
                for found in page.get("Uploads", [])
            ]
        except (BotoCoreError, ClientError):
            log.warning("%s: unfinished uploads cannot be listed, and are left alone", self)
            return []


@dataclass(frozen=True)
class Upload:
    remote: Remote
    number: str
    began: float

    def abort(self) -> int:
        """Returns the bytes that its first thousand parts held."""
        from botocore.exceptions import BotoCoreError, ClientError

        sdk = client(self.remote.scheme, self.remote.bucket).sdk
        which = {"Bucket": self.remote.bucket, "Key": self.remote.key, "UploadId": self.number}
        try:
            parts = sdk.list_parts(**which).get("Parts", [])
            sdk.abort_multipart_upload(**which)
        except (BotoCoreError, ClientError):
            raise StoreError(str(self.remote), "its unfinished upload cannot be ended") from None
        return sum(part["Size"] for part in parts)
