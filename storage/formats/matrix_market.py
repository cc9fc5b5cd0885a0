"""Matrix Market files: coordinates, also as Network Repository heads them, or a dense array."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.core.jit import Floats
from kernelpipe.storage.building.builder import MOST_IDS, Builder
from kernelpipe.storage.formats.matrices import Axis, Matrix
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import Rows, RowStream
from kernelpipe.storage.formats.parsing.survey import survey
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

BANNER = re.compile(rb"%(%?)MatrixMarket\b([^\r\n]*)", re.IGNORECASE)
_SIZE_COMMENT = re.compile(rb"(?m)^\s*%+[ \t]*(\d{1,10})[ \t]+(\d{1,10})[ \t]+(\d{1,10})\s*$")

Entries = Iterator[tuple[NDArray[Any], NDArray[Any], Floats]]


def _values(rows: Rows) -> Floats:
    """One for an entry without a value, and the size of a complex one."""
    numbers = rows.numbers("value", np.inf)
    if len(numbers) == len(rows) and (rows.sizes == 1).all():
        return numbers
    parts, found = np.repeat(np.arange(len(rows)), rows.sizes), (rows.sizes == 0).astype(np.float64)
    np.hypot.at(found, parts, numbers)
    return found


def _coordinates(source: Source, size: list[int], sized: bool, least: int) -> Entries:
    (height, width, entries), stream = size, RowStream(source)
    if sized:
        stream.header()
    for rows in stream.rest(entries, "entries"):
        rows.expect_sizes(least, 4, "an entry, 'row column value'")
        row, column = rows.column(0).ids(1, height, "row"), rows.column(1).ids(1, width, "column")
        yield row, column, _values(rows.columns(2))


def _array(source: Source, height: int, width: int, banner: set[bytes], zeros: bool) -> Entries:
    """Column by column. A symmetric one gives only what is on and below the diagonal."""
    stream, seen = RowStream(source), 0
    stream.header()
    if max(height, width) > source.path.stat().st_size:
        raise stream.truncated(0, height * width, "values")
    top = np.arange(width) * (b"general" not in banner) + (b"skew-symmetric" in banner)
    start = offsets(np.maximum(height - top, 0))
    parts = 2 if b"complex" in banner else 1
    for rows in stream.rest(int(start[-1]), "values"):
        rows.expect_sizes(parts, parts, "one value")
        at = seen + np.flatnonzero(((values := _values(rows)) != 0) | zeros)
        column = np.searchsorted(start, at, "right") - 1
        yield at - start[column] + top[column], column, values[at - seen]
        seen += len(rows)


def _missing_size(source: Source, first: Rows, builder: Builder) -> list[int]:
    shape, comment = survey(source), _SIZE_COMMENT.search(source.head(4096))
    a, b, c = map(int, comment.groups()) if comment else (0, 1, 2)
    side, entries = (a, c) if a == b else (b, a) if b == c else (0, 0)
    if not side:
        side, entries = max(shape.largest, int(first.value.max())), shape.rows + 1
        builder.note("no size line, so the largest index gives the size")
    if side > MOST_IDS:
        raise first.error(f"{side:,} rows is over the limit of {MOST_IDS:,}")
    return [side, side, entries]


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    found = BANNER.search(source.head(4096))
    banner = set(re.findall(rb"[a-z-]+", found[2].lower())) if found else set()
    symmetric = bool(banner & {b"symmetric", b"skew-symmetric", b"hermitian"})
    if found and not symmetric and b"general" not in banner:
        raise source.error("the first line says neither 'general' nor 'symmetric'", 1)
    header = RowStream(source).header()
    if b"array" in banner:
        header.expect_sizes(2, 2, "a size line, 'rows columns'")
        height, width = header.counts(["rows", "columns"])
        entries = partial(_array, source, height, width, banner, options.where is not None)
        sized = True
    else:
        if sized := len(header.value) != 2:
            header.expect_sizes(3, 3, "a size line, 'rows columns entries'")
        size = (
            header.counts(["rows", "columns", "entries"])
            if sized
            else _missing_size(source, header, builder)
        )
        height, width, least = size[0], size[1], 3 if banner & {b"real", b"integer"} else 2
        entries = partial(_coordinates, source, size, sized, least)
    if symmetric and height != width:
        raise header.error(f"a symmetric matrix cannot be {height} × {width}")
    # Network Repository's files are graphs, with no banner, one percent sign or no size line.
    network = height == width and not (found and found[1] and sized)
    builder.note("it has no %%MatrixMarket line", not found)
    axes, line = (Axis(height, 1), Axis(width, 1)), int(header.line[0])
    matrix = Matrix(*axes, entries, symmetric, lambda _: network, line)
    return matrix.build(builder, options)
