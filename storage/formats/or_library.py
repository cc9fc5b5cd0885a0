"""Covering files of Beasley's OR-Library, and Steiner triples.

Both OR-Library layouts begin with `rows columns`, and may break their lines anywhere. An scp file
has all costs, then for each row a count and its columns. A rail file has for each column its cost,
a count and its rows. Rows become vertices, and columns the sets.
"""

from functools import partial

import numpy as np

from kernelpipe.core.errors import InputError
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, spans
from kernelpipe.core.jit import Int64s, State, entry
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.hmetis import SetList, read_sets
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import RowStream
from kernelpipe.storage.lake.accounts import UNNAMED
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source


class _Walk(State):
    """Through lists that each begin with `costs` numbers and then their length."""

    costs: int
    largest: int
    skip: int
    members: int
    lists: int


@entry
def _fits(walk: _Walk, values: Int64s) -> bool:
    for value in values:
        if walk.members == 0 and walk.skip > 0:
            walk.skip -= 1
        elif not 1 <= value <= walk.largest:
            return False
        elif walk.members > 0:
            walk.members -= 1
        else:
            walk.members, walk.skip, walk.lists = value, walk.costs, walk.lists + 1
    return True


_MAY_OVERLAP = (
    "files for covers and for partitions look alike; give --problem set-cover, or if each row "
    "must be covered exactly once, --problem set-partition"
)


def covering_layout(source: Source, rows: int, columns: int) -> str | None:
    """The name of the layout that the numbers after the header add up to, if any."""
    for name, first, costs, lists, largest in [
        ("rail", 1, 1, columns, rows),
        ("scp", columns, 0, rows, columns),
    ]:
        walk, stream = _Walk(), RowStream(source)
        walk.skip, walk.costs, walk.largest = first, costs, largest
        stream.header()
        if all(_fits(walk, np.ascontiguousarray(batch.value)) for batch in stream.take()) and (
            (walk.lists, walk.members, walk.skip) == (lists, 0, costs) and lists > 1
        ):
            return name
    return None


@entry
def _find_counts(values: Int64s, at: int, costs: int, places: Int64s) -> int:
    """Where each list's count stands. Returns where the lists end, or where they cannot go on."""
    for i in range(len(places)):
        at += costs
        if at >= len(values) or not 0 <= values[at] < len(values) - at:
            return -1 - min(at, len(values) - 1)
        places[i], at = at, at + 1 + values[at]
    return at


def _read_covering(
    by_column: bool, source: Source, builder: Builder, options: ReadOptions
) -> Tables:
    stream = RowStream(source)
    header = stream.header()
    header.expect_sizes(2, 2, "a header, 'rows columns'")
    (rows, columns), batches = header.counts(["rows", "columns"]), list(stream.take())
    values = np.concatenate([np.empty(0, np.int64), *(batch.value for batch in batches)])

    def error(at: int, cause: str) -> InputError:
        lines = [header.line, *(np.repeat(batch.line, batch.sizes) for batch in batches)]
        return source.error(cause, int(np.concatenate(lines)[at + 1]))

    lists, largest = (columns, rows) if by_column else (rows, columns)
    if lists + columns > len(values):
        raise stream.truncated(len(values), lists + columns, "costs and counts")
    places = np.empty(lists, np.int64)
    end = _find_counts(values, 0 if by_column else columns, by_column, places)
    if end < 0:
        raise error(-1 - end, "expected a count of the numbers that follow; is the file cut short?")
    if end < len(values):
        raise error(end, f"more numbers than {rows:,} rows and {columns:,} columns have")
    at = spans(places + 1, values[places])
    if (bad := (values[at] < 1) | (values[at] > largest)).any():
        raise error(at[bad.argmax()], f"expected a number from 1 to {largest:,}")
    builder.check_promise(rows - len(at), "rows", int(header.line[0]))
    h = Hypergraph(largest, offsets(values[places]), values[at] - 1)
    h, at = (h, places - 1) if by_column else (h.dual(), np.arange(columns))
    firsts = offsets(np.array([len(batch.value) for batch in batches], np.int64))
    costs = [
        batch.tokens(at[(first <= at) & (at < first + len(batch.value))] - first).numbers("cost")
        for first, batch in zip(firsts, batches, strict=False)
    ]
    if by_column and not (options.format or options.aim.is_given):
        builder.doubt(_MAY_OVERLAP, UNNAMED)
    builder.account.edges.word, builder.account.vertices.word = "columns", "rows"
    builder.add_sets(h.start, h.pins, np.concatenate([np.empty(0), *costs]))
    return builder.finish(rows, problem="set-cover")


read_scp, read_rail = partial(_read_covering, False), partial(_read_covering, True)


def read_steiner(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    """`vertices sets`, then a line for each set that is to be hit."""
    header = RowStream(source).header()
    header.expect_sizes(2, 2, "a header, 'vertices triples'")
    vertices, sets = header.counts(["vertices", "triples"])
    return read_sets(source, builder, SetList(sets, vertices, problem="hs"))
