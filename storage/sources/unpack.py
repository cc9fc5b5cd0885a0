"""From what a user names (a path, a URL or `-`) to plain files.

Whatever is packed or remote is copied to a scratch file with a name of ours, so no archive
member is ever written to a path that it names, and every reader may make a second pass.
"""

import lzma
import re
import shutil
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from kernelpipe.core.deadline import Progress, silent
from kernelpipe.core.errors import InputError, is_full_disk
from kernelpipe.storage.objects.addresses import is_remote
from kernelpipe.storage.objects.failures import StoreError, UnreachableError
from kernelpipe.storage.objects.remote import Remote
from kernelpipe.storage.objects.threads import together
from kernelpipe.storage.sources.locations import NO_INSTANCE
from kernelpipe.storage.sources.source import BLOCK, Source
from kernelpipe.storage.sources.streams import Blocks, blocks_of, codec_for
from kernelpipe.storage.sources.urls import is_url, shown

FREE_EXPANSION, MOST_EXPANSION = 64 << 20, 200
"""A file may unpack to the first, or to the second times its size, whichever is more."""
MOST_NESTING, MOST_MEMBERS = 4, 100_000

_ONE_DOCUMENT = re.compile(
    rb"(?s)PK\x03\x04.{26}(\w+\.npy|\[Content_Types\]|_rels/|docProps/|xl/|mimetype)"
)
_PACKED_SUFFIX = re.compile(r"\.(gz|bz2|xz|zst|zstd|zip|tar|tgz|txz|tbz2?)$", re.IGNORECASE)
_DAMAGE = (
    *(OSError, EOFError, ValueError, RuntimeError),  # zipfile's way of saying "encrypted"
    *(zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, pa.ArrowException),
)


def fetch(location: str, scratch: Path, progress: Progress = silent) -> Source:
    """One file, stream or URL as a file on disk."""
    source = Source(location, Path(location).name, Path(location), scratch, progress)
    try:
        if is_remote(location):
            source = replace(source, name=shown(location), path=source.new_file())
            if not Remote.at(location).download(source.path):
                raise source.error("no such file")
        elif is_url(location):
            source = replace(source, name=shown(location), path=source.new_file())
            from kernelpipe.storage.sources.download import download

            source = replace(source, filename=download(location, source.path))
        elif location == "-" or not source.path.is_file():
            if location == "-":
                source = replace(source, name="standard input", filename="stdin")
            stream = sys.stdin.buffer if location == "-" else source.path.open("rb")
            source = replace(source, path=source.new_file())
            with source.path.open("wb") as file:
                shutil.copyfileobj(stream, file, BLOCK)
        source.head(1)
    except UnreachableError:  # it ends the whole command, or each file would wait as long
        raise
    except StoreError as error:
        raise source.error(f"cannot be read: {error.cause}") from None
    except (OSError, ValueError) as error:
        if is_full_disk(error):
            raise
        cause = getattr(error, "strerror", None) or error
        if is_url(location):  # urllib may quote where a redirect led
            cause = re.sub(r"\?\S+", "", str(cause))
        raise source.error(f"cannot be read: {cause}") from None
    return source


@dataclass
class _Allowance:
    """What is left of the limits for one packed file and all within it."""

    size: int
    members: int = MOST_MEMBERS

    def spool(self, blocks: Blocks, source: Source) -> Source:
        source = replace(source, path=source.new_file())
        with source.path.open("wb") as file:
            for block in blocks:
                self.size -= len(block)
                if self.size < 0:
                    raise source.error(
                        f"it unpacks to more than {MOST_EXPANSION} times its size, the limit; "
                        "if you trust it, unpack it first"
                    )
                file.write(block)
        return source


def _members(source: Source, head: bytes) -> Iterator[tuple[str, Callable[[], Any]]]:
    """The name of each regular file in an archive, and how to open it."""
    if head.startswith(b"PK"):
        with zipfile.ZipFile(source.path) as archive:
            for info in archive.infolist():
                if not info.is_dir() and info.external_attr >> 28 != 0o12:  # not a link
                    yield info.filename, lambda info=info: archive.open(info)  # type: ignore[misc]
    else:
        with tarfile.open(source.path, "r:") as tar:
            for member in filter(tarfile.TarInfo.isfile, tar):
                yield member.name, lambda member=member: tar.extractfile(member)  # type: ignore[misc]
            end = tar.offset
        with source.path.open("rb") as file:  # tarfile takes a bad header for the end
            file.seek(end)
            if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise source.error(f"the archive is truncated or corrupt at byte {end:,}")


def _unpack(source: Source, allowance: _Allowance, depth: int) -> Iterator[Source | InputError]:
    head = source.head(512)
    codec = codec_for(head)
    archive = head.startswith((b"PK\3\4", b"PK\5\6")) or head[257:263] in (b"ustar\0", b"ustar ")
    if not (codec or archive) or _ONE_DOCUMENT.match(head):
        yield source
    elif depth == MOST_NESTING:
        raise source.error(f"it is packed more than {MOST_NESTING} times over, the limit")
    elif codec:
        inner = replace(source, filename=_PACKED_SUFFIX.sub("", source.filename))
        yield from _unpack_copy(codec(source.path), inner, allowance, depth)
    else:
        before = allowance.members
        for name, open_member in _members(source, head):
            if NO_INSTANCE.search(name):
                continue
            allowance.members -= 1
            if allowance.members < 0:
                raise source.error(f"it holds more than {MOST_MEMBERS:,} files, the limit")
            inner = replace(
                source, name=f"{source.name}: {name}", filename=PurePosixPath(name).name
            )
            yield from _unpack_copy(blocks_of(open_member), inner, allowance, depth)
            if allowance.size < 0:
                return
        if allowance.members == before:
            raise source.error("the archive holds no instance file")


def _unpack_copy(
    blocks: Blocks, source: Source, allowance: _Allowance, depth: int
) -> Iterator[Source | InputError]:
    with _as_result(source) as failures:
        copy = allowance.spool(blocks, source)
        yield from _unpack(copy, allowance, depth + 1)
        copy.path.unlink()
    yield from failures


@contextmanager
def _as_result(source: Source) -> Iterator[list[InputError]]:
    failures: list[InputError] = []
    try:
        yield failures
    except InputError as error:
        failures.append(error)
    except _DAMAGE as error:
        if is_full_disk(error):
            raise
        cause = str(error).replace("unexpected end of data", "the archive is truncated")
        if "too much memory" in cause:
            cause = "its window is over 128 MiB; unpack it with zstd -d --long=31"
        failures.append(source.error(f"cannot be unpacked: {cause}"))


def unpack(source: Source) -> Iterator[Source | InputError]:
    """The plain files within, each valid until the next. A damaged one does not end the rest."""
    size = max(FREE_EXPANSION, MOST_EXPANSION * source.path.stat().st_size)
    with _as_result(source) as failures:
        yield from _unpack(source, _Allowance(size), 0)
    yield from failures


def _first_plain(source: Source) -> Source:
    if isinstance(first := next(unpack(source)), InputError):
        raise first
    return first


@contextmanager
def plain_file(location: str, scratch: Path) -> Iterator[Source]:
    """A solution or a weight table, which may be packed too."""
    yield _first_plain(fetch(location, scratch))


def plain_files(locations: list[str], scratch: Path) -> Iterator[Source]:
    get = partial(fetch, scratch=scratch)
    remote = any(map(is_remote, locations))
    return map(_first_plain, together(get, locations, 8) if remote else map(get, locations))
