"""A folder with a file for each set, as a table of the columns `file` and `line`."""

import codecs
import glob
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.deadline import Progress
from kernelpipe.core.errors import InputError
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.lake.store import printable
from kernelpipe.storage.objects.addresses import is_remote
from kernelpipe.storage.objects.threads import together
from kernelpipe.storage.sources.locations import is_file, is_folder, objects_at
from kernelpipe.storage.sources.source import BLOCK
from kernelpipe.storage.sources.unpack import fetch

COLUMNS = "file", "line"

Piece = tuple[str, int, str]  # a set's name, a line's number, and the text from there on


def _files(location: str) -> tuple[str, list[str]]:
    """Their common folder too. A fuzzer's files may have any name, so only hidden ones are left."""
    is_named = is_folder(location)
    if is_remote(location):
        files = sorted(f for f, below in objects_at(location).items() if "/." not in f"/{below}")
    else:
        pattern = glob.escape(location) + "/**" if is_named else location
        files = sorted(filter(os.path.isfile, glob.glob(pattern, recursive=True)))  # noqa: PTH207
    if not files or is_file(location):
        raise InputError(location, "--file-as-set needs a folder of files, or a glob in quotes")
    return location if is_named else os.path.commonpath(list(map(os.path.dirname, files))), files


def _pieces(path: str, on_disk: Path, name: str) -> Iterator[Piece]:
    line = 1
    try:
        with on_disk.open("rb") as file:
            block = file.read(BLOCK).removeprefix(codecs.BOM_UTF8)
            yield from [] if block else [(name, line, "")]
            while block:
                block = (block + file.readline()).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                if (at := block.find(0)) >= 0:
                    raise UnicodeDecodeError("utf-8", block, at, at + 1, "NUL")
                yield name, line, block.decode()
                line, block = line + block.count(b"\n"), file.read(BLOCK)
    except UnicodeDecodeError as error:
        cause = "bytes that are not UTF-8 text; a set's file has a member on each line"
        raise InputError(path, cause, line + block.count(b"\n", 0, error.start)) from None
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None


def _cells(source: str, pieces: list[Piece]) -> Cells:
    """A piece without a member has a row without one, which declares its set."""
    names, first_lines, texts = zip(*pieces, strict=True)
    lists = pc.split_pattern(pa.array(texts, pa.string()), "\n")
    start, piece = lists.offsets.to_numpy(), lists.value_parent_indices().to_numpy()
    members = pc.utf8_trim_whitespace(lists.flatten())
    given = pc.binary_length(members).to_numpy() > 0
    kept = given.copy()
    kept[start[:-1]] |= ~np.logical_or.reduceat(given, start[:-1])
    rows = np.flatnonzero(kept)
    piece = piece[rows]
    columns = [pa.array(names).take(piece), members.take(pa.array(rows, mask=~given[rows]))]
    return Cells(source, columns, np.array(first_lines)[piece] + rows - start[piece])


def set_files_table(location: str, scratch: Path, progress: Progress) -> Table:
    root, files = _files(location)
    on_disk = list(map(Path, files))
    if is_remote(location):
        on_disk = together(lambda file: fetch(file, scratch).path, files)

    def batches() -> Iterator[list[Piece]]:
        waiting, size = list[Piece](), 0
        for done, path in enumerate(files):
            name = printable(os.path.relpath(path, root or "."))
            if "\n" in name or "\r" in name:
                raise InputError(path, "a set's name cannot hold a line break")
            for piece in _pieces(path, on_disk[done], name):
                waiting.append(piece)
                if (size := size + len(piece[2])) > 2 * BLOCK:
                    progress(f"reading {location}", done, len(files))
                    yield waiting
                    waiting, size = [], 0
        yield waiting

    def read(columns: list[int], *_: bool) -> Iterator[Cells]:
        for cells in (_cells(location, pieces) for pieces in batches() if pieces):
            yield Cells(location, [cells.columns[i] for i in columns], cells.line)

    return Table(
        location, list(COLUMNS), None, None, read, type_of=lambda _: pa.string(), is_exact=True
    )
