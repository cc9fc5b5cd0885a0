"""A file that the user has named for a result."""

import os
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from kernelpipe.core.errors import UsageError
from kernelpipe.storage.objects.addresses import is_remote, spelled
from kernelpipe.storage.objects.remote import Remote
from kernelpipe.storage.sources.locations import expand, identity, is_file

_MOST_LINKS = 40


def _descriptor(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout or /dev/fd/3 stands for."""
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and path.parent.resolve() == Path("/dev/fd").resolve():
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def refuse_inputs(path: Path, inputs: Iterable[str]) -> None:
    """`inputs` are files, folders and globs that were read, and that no output may replace."""
    if str(path) == "-" or not (is_remote(path) or is_file(path)):
        return
    own = identity(path)
    alike = (location for location in inputs if is_remote(location) == is_remote(path))
    for file in (file for location in alike for file in expand(location)):
        if identity("/dev/stdin" if file == "-" else file) == own:
            raise UsageError(
                f"{spelled(path)} is an input too, and would be lost; name another file"
            )


def _inherit(file: BinaryIO, old: os.stat_result) -> None:
    for owner in -1, old.st_uid:  # anyone may keep a group of their own, and only root the owner
        with suppress(OSError):
            os.fchown(file.fileno(), owner, old.st_gid)
    with suppress(PermissionError):  # a file system without modes
        os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode))


@contextmanager
def opened_output(path: Path) -> Iterator[BinaryIO]:
    """Standard output for `-`. A file is replaced only once the new one is complete."""
    if str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if is_remote(path):
        place = Remote.at(path)
        with tempfile.NamedTemporaryFile() as draft:
            with Path(draft.name).open("wb") as file:
                yield file
            place.write(Path(draft.name))
        return
    if (descriptor := _descriptor(path)) is not None:  # opening it anew would truncate it
        with os.fdopen(os.dup(descriptor), "wb") as file:
            yield file
        return
    if path.exists() and not path.is_file():  # a pipe or a device
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    old = target.stat() if target.exists() else None
    try:
        partial.touch(0o600 if old else 0o666)
        with partial.open("wb") as file:
            if old:
                _inherit(file, old)
            yield file
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)
