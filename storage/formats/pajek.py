"""Pajek networks: `*Vertices`, then `*Edges`, `*Arcs` or their lists, by vertex number."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.listing import as_labels
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import RowStream
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

SIGNATURE = re.compile(rb"(?im)^(?:\xef\xbb\xbf)?[ \t]*\*vertices\s+\d")
_SECTION = re.compile(r"(?m)^[ \t]*\*(\w+)([^\n]*)")
_VERTEX = re.compile(r'(?m)^[ \t]*(\d{1,10})[^\S\n]+(?:"([^"\n]*)"|(\S+))')


def _labels(text: str, vertices: int, source: Source, line: int) -> pa.Array | int:
    """The names, if each vertex has one of its own."""
    found = _VERTEX.findall(text)
    if not found:
        return 1
    numbers, quoted, plain = zip(*found, strict=True)
    names = dict(zip(map(int, numbers), map(str.__add__, quoted, plain), strict=True))
    if not 1 <= min(names) <= max(names) <= vertices:
        raise source.error(f"a vertex's number is not from 1 to {vertices:,}", line)
    if len(set(names.values()) - {""}) < vertices:
        return 1
    return as_labels(list(map(names.__getitem__, range(1, vertices + 1))))


def _add_matrix(part: Source, vertices: int, builder: Builder, line: int) -> None:
    first, valued = 0, False
    for rows in RowStream(part).take():
        rows.expect_sizes(vertices, vertices, f"{vertices:,} values")
        values = rows.numbers("value").reshape(-1, vertices)
        row, column = values.nonzero()
        if (first := first + len(values)) > vertices:
            break
        builder.add_pairs(row + first - len(values), column)
        valued = valued or not np.isin(values, (0, 1)).all()
    if first != vertices:
        raise part.error(f"expected a matrix of {vertices:,} rows", line)
    builder.leave_out("the entries' values", valued)


def _add_section(part: Source, kind: str, vertices: int, builder: Builder) -> None:
    both_ways = kind.startswith("edges") and bool(builder.directed) and builder.follows_arcs
    for rows in RowStream(part).take():
        if not kind.endswith("list"):
            rows.expect_sizes(2, 2**31, "an edge, 'u v'")
            rows = rows.columns(0, 2)
        builder.add_neighbours(rows.start, rows.ids(1, vertices), both_ways)


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    before, *parts = _SECTION.split(re.sub(r"\r\n?", "\n", source.text()))
    sections = list(zip(map(str.lower, parts[0::3]), parts[1::3], parts[2::3], strict=True))
    builder.directed = any(kind[:4] == "arcs" and text.strip() for kind, _, text in sections)
    line, vertices, labels = 1 + before.count("\n"), None, 1
    for kind, rest, text in sections:
        count = re.match(r"\s*(\d{1,9})\b", rest)
        if kind == "vertices" and vertices is None and count:
            vertices, labels = int(count[1]), _labels(text, int(count[1]), source, line)
        elif kind in ("edges", "arcs", "edgeslist", "arcslist", "matrix") and vertices is not None:
            part = replace(source, path=source.new_file())
            part.path.write_bytes(("\n" * (line - 1) + text).encode())  # lines keep their numbers
            if kind == "matrix":
                _add_matrix(part, vertices, builder, line)
            else:
                _add_section(part, kind, vertices, builder)
        elif kind != "network":
            raise source.error(f"expected one Pajek network, found *{kind} here", line)
        line += text.count("\n")
    if vertices is None:
        raise source.error("expected *Vertices and their number", 1)
    builder.check_promise(vertices, "vertices")
    builder.end_pairs(both_ways=any(kind == "matrix" for kind, _, _ in sections))
    return builder.finish(vertices, labels)
