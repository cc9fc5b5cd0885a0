"""The names that kernelpipe writes in a lake. Whatever has another name is a user's, and stays."""

import re
from collections.abc import Iterable

from kernelpipe.core.errors import LakeError
from kernelpipe.storage.lake.atomic import CHECKSUMS, WORKSPACE
from kernelpipe.storage.lake.media.owners import TOKEN

KINDS = "names", "instances", "runs"
MARKER, LOCK, IGNORE = "lake.json", "lake.lock", ".gitignore"

_HASH = "[0-9a-f]{32}"
_FOLDERS = {
    "names": re.compile(_HASH),
    "instances": re.compile(_HASH),
    "runs": re.compile("[0-9a-f]{16}-[0-9]+"),
    "tmp": re.compile(f"{WORKSPACE}|{TOKEN}"),
}
_TABLES = {
    "names": "instance",
    "instances": "vertices|edges|incidence|loops|demands|amounts|choices|limits",
    "runs": (
        "run|reductions|predictions|trace|methods|kernel|undo|demands|amounts|solution|gains"
        "|conflict"
    ),
}
_FILES = {
    kind: re.compile(rf"{CHECKSUMS}|({tables}|\w+\.{TOKEN})\.parquet")
    for kind, tables in _TABLES.items()
}
_FILES["tmp"] = re.compile(rf"probe|owner\.{TOKEN}|\d+\.\d+|{_HASH}\.npz")  # in a bucket
_BESIDE = re.compile(rf"(set_names|places|accounts)/{_HASH}-{_HASH}\.\w+|digests/\w+\.parquet")
_BEFORE_THE_MARKER = "tmp", LOCK, IGNORE
_IN_EMPTY_FOLDERS = "lost+found", ".DS_Store", ".gitkeep", ".keep"


def is_own_folder(kind: str, name: str) -> bool:
    return _FOLDERS[kind].fullmatch(name) is not None


def is_own_file(kind: str, file: str) -> bool:
    """Within one of those folders."""
    return _FILES[kind].fullmatch(file) is not None


def is_own_key(key: str) -> bool:
    """A path from the lake's root."""
    kind, *below = key.split("/")
    if kind in _FOLDERS and len(below) == 2:
        return is_own_folder(kind, below[0]) and is_own_file(kind, below[1])
    return key in (MARKER, LOCK) or _BESIDE.fullmatch(key) is not None


def foreign_entries(at_root: Iterable[str], in_tmp: Iterable[str]) -> list[str]:
    """In a place that has no marker. A first write that is under way, or was killed, has none."""
    found = [name for name in at_root if name not in (*_BEFORE_THE_MARKER, *_IN_EMPTY_FOLDERS)]
    return sorted(found) + [f"tmp/{name}" for name in in_tmp if not is_own_folder("tmp", name)]


def no_lake(place: object, foreign: list[str]) -> LakeError:
    return LakeError(
        f"{place} is not a lake: it has no {MARKER}, and holds other things, such as "
        f"{foreign[0]!r}. Name another place with --lake or PIPE_LAKE"
    )
