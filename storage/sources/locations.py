"""The files that a folder or a glob stands for, on disk or in a bucket."""

import glob
import os
import re
from collections.abc import Hashable
from fnmatch import fnmatchcase
from pathlib import Path

from kernelpipe.storage.objects.addresses import is_remote, is_speakable
from kernelpipe.storage.objects.failures import DeniedError, StoreError
from kernelpipe.storage.objects.remote import Remote
from kernelpipe.storage.sources.urls import is_url

NO_INSTANCE = re.compile(
    r"(^|/)(\.[^/.]|__MACOSX/|(readme|licen[cs]e|meta\.)[^/]*$)|\.(md|pdf|png|html?|py|toml|sol)$",
    re.IGNORECASE,
)
WILDCARD = re.compile(r"[*?[]")


def is_file(location: str | Path) -> bool:
    if is_remote(location):
        return Remote.at(location).entry() is not None
    return os.path.isfile(location)  # noqa: PTH113


def names_in(folder: str | Path) -> list[str]:
    if is_remote(folder):
        try:
            return [name for names in Remote.at(folder).children() for name in names]
        except DeniedError:  # as a folder on disk that cannot be listed
            return []
    try:
        return os.listdir(folder)  # noqa: PTH208
    except (OSError, ValueError):
        return []


def is_folder(location: str | Path) -> bool:
    return bool(names_in(location)) if is_remote(location) else os.path.isdir(location)  # noqa: PTH112


def is_stream(location: str | Path) -> bool:
    """Standard input or output, a pipe or a device."""
    if is_remote(location):
        return False
    return str(location) == "-" or (
        exists(location) and not (is_file(location) or is_folder(location))
    )


def exists(location: str | Path) -> bool:
    if is_remote(location):
        return is_file(location) or is_folder(location)
    return os.path.exists(location)  # noqa: PTH110


def identity(location: str | Path) -> Hashable:
    """The same for all spellings of a place, and all links to it. It need not exist."""
    if is_remote(location):
        place = Remote.at(location)
        return place.scheme.replace("s3a", "s3"), place.bucket, place.key
    try:
        status = os.stat(location)  # noqa: PTH116
    except OSError:
        return os.path.realpath(location)
    except ValueError:  # it holds a NUL
        return location
    return status.st_dev, status.st_ino


def is_same_file(one: str | Path, other: str | Path) -> bool:
    return identity(one) == identity(other)


def _matched(steps: list[str], pattern: list[str]) -> int | None:
    """How many steps of a key a glob takes, if it matches the key or one of its folders."""
    if not pattern or not steps:
        return None if pattern else 0
    is_deep, hidden = pattern[0] == "**", steps[0][:1] == "." != pattern[0][:1]
    if is_deep and (taken := _matched(steps, pattern[1:])) is not None:
        return taken
    if hidden or not fnmatchcase(steps[0], pattern[0]):
        return None
    taken = _matched(steps[1:], pattern[not is_deep :])
    return None if taken is None else taken + 1


def _counts(place: Remote, key: str) -> bool:
    """A key that cannot be fetched is passed over only where it holds no data."""
    if is_speakable(key):
        return True
    if NO_INSTANCE.search(key) or re.search(r"(^|/)_[^/=]*(/|$)", key):
        return False
    raise StoreError(str(place), f"the key {key!r} has an empty step or the like; rename it")


def objects_at(location: str) -> dict[str, str]:
    """Those below a prefix or matching a glob, each with the part of its key below the match."""
    place = Remote.at(location)
    if (keys := place.listing()) or not (wild := WILDCARD.search(place.key)):
        return {str(place / key): key for key in sorted(keys, key=Path) if _counts(place, key)}
    fixed = Remote(place.scheme, place.bucket, place.key[: wild.start()]).parent
    pattern, found = place.key[len(fixed.key) :].strip("/").split("/"), {}
    for key in sorted(fixed.listing(), key=Path):
        steps = list(filter(None, key.split("/")))
        if (taken := _matched(steps, pattern)) is not None and _counts(fixed, key):
            found[str(fixed / key)] = "/".join(steps[taken:])
    return found


def _instances(files: dict[str, str]) -> list[str]:
    """Of files that are each given with their path from the folder that was named."""
    markers = (file for file, below in files.items() if f"/{below}".endswith("/lake.json"))
    lakes = tuple(marker.removesuffix("lake.json") for marker in markers)
    return [
        f for f, below in files.items() if not (NO_INSTANCE.search(below) or f.startswith(lakes))
    ]


def expand(location: str) -> list[str]:
    """The files in a folder or matching a glob. Anything else stands for itself."""
    if is_remote(location):
        return [location] if is_file(location) else _instances(objects_at(location))
    if location == "-" or is_url(location):
        return [location]
    path = Path(location)
    try:
        if not path.exists():
            matches = sorted(glob.glob(location, recursive=True))  # noqa: PTH207
            return list(dict.fromkeys(file for match in matches for file in expand(match)))
    except (OSError, ValueError):  # too long for a path, or with a NUL
        return []
    if not path.is_dir():
        return [location]
    files = filter(Path.is_file, sorted(path.rglob("*")))
    return _instances({str(file): file.relative_to(path).as_posix() for file in files})
