"""DIMACS graphs: `p edge vertices edges`, then lines `e u v` and `n v weight`, and their kin.

`v` gives a weight too, unless a `d` line makes it coordinates. `p sp` has arcs, `a u v length`.
"""

import re
from collections.abc import Callable, Mapping

import numpy as np

from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.core.jit import Floats
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import Rows, RowStream
from kernelpipe.storage.formats.parsing.tokenizer import WORD
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

EdgeLines = Callable[[Rows], Floats | None]
"""Checks lines of one kind, and returns the value of each edge."""
BINARY = re.compile(rb"(\d{1,6})\n(?=[cp][ \t\n])")


def plain_edges(rows: Rows) -> None:
    rows.expect_sizes(3, 3, "an edge, 'e u v'")


def _edges(rows: Rows) -> Floats | None:
    rows.expect_sizes(3, 4, "an edge, 'e u v'")
    weighted = rows.sizes == 4
    if not weighted.any():
        return None
    weight = np.full(len(rows), np.nan)
    weight[weighted] = rows.where(weighted).column(3).numbers("edge weight")
    return weight


def read_lines(
    stream: RowStream, builder: Builder, header: Rows, kinds: Mapping[str, EdgeLines]
) -> tuple[dict[str, int], Floats | None]:
    """Add the edges. Returns how many lines there are of each kind, and the vertex weights."""
    (vertices,) = header.columns(2).counts(["vertices"])
    counts, weighed = dict.fromkeys(kinds, 0), []
    geometric = re.search(rb"(?m)^[ \t]*d[ \t]+\d", stream.source.head()) is not None
    for rows in stream.take():
        keys = rows.column(0)
        masks = {kind: keys.spells(kind) for kind in (*kinds, "n")}
        expected = " or ".join(map(repr, masks))
        masks["n"] |= keys.spells("v") & (not geometric)
        named = rows.value[np.minimum(rows.start[:-1] + 1, len(rows.value) - 1)] == WORD
        skipped = (keys.spells("x") & named) | ((keys.spells("d") | keys.spells("v")) & geometric)
        bare = (keys.value != WORD) & (rows.sizes == 2) & ("e" in kinds)
        known = np.any([*masks.values(), skipped, bare], 0)
        keys.refuse(~known, f"expected a line of {expected}, found {{}}")
        if bare.any():
            ends = rows.where(bare).ids(1, vertices)
            builder.add_pairs(ends[0::2], ends[1::2])
            counts["e"] += len(ends) // 2
        for kind, values in kinds.items():
            lines = rows.where(masks[kind])
            value, ends = values(lines), lines.columns(1, 3).ids(1, vertices)
            builder.add_pairs(ends[0::2], ends[1::2], value)
            counts[kind] += len(lines)
        if len(lines := rows.where(masks["n"])):
            lines.expect_sizes(3, 3, "a weight, 'n vertex weight'")
            weighed.append(
                (lines.column(1).ids(1, vertices), lines.column(2).numbers("weight"), lines.line)
            )
    builder.check_promise(
        vertices - sum(len(v) for v, _, _ in weighed), "vertices", int(header.line[0])
    )
    if not weighed:
        return counts, None
    vertex, given, line = map(np.concatenate, zip(*weighed, strict=True))
    weight = np.ones(vertices)
    weight[vertex[::-1]] = given[::-1]
    if len(clash := np.flatnonzero(weight[vertex] != given)):
        cause = f"vertex {vertex[clash[0]] + 1} is given a second, different weight"
        raise stream.source.error(cause, int(line[clash[0]]))
    builder.note("vertices with this format's default weight, 1", vertices - len(np.unique(vertex)))
    return counts, weight


def wrong_count(stream: RowStream, header: Rows, found: int, promised: int, what: str) -> Exception:
    if found < promised:
        return stream.truncated(found, promised, what)
    return header.error(f"the header promises {promised:,} {what}, but the file has {found:,}")


def _read_binary(source: Source, preamble: re.Match[bytes], builder: Builder) -> Tables:
    """After the preamble, row i of the matrix has the bits of the columns up to i."""
    data, end = source.path.read_bytes(), preamble.end() + int(preamble[1])
    line = re.search(rb"(?m)^p\s+\w+\s+(\d{1,9})\s+(\d{1,18})", data[preamble.end() : end])
    if line is None:
        raise source.error("the preamble of this binary DIMACS file lacks 'p edge'", 2)
    vertices, edges, bits = int(line[1]), int(line[2]), np.frombuffer(data[end:], np.uint8)
    start = offsets(np.arange(min(vertices, len(bits) + 1)) // 8 + 1)
    if start[-1] != len(bits):
        raise source.error(f"its {len(bits):,} bytes are no matrix of {vertices:,} vertices")
    at = np.flatnonzero(np.unpackbits(bits))
    row = np.searchsorted(start, at // 8, "right") - 1
    column = at - 8 * start[row]
    if (column > row).any() or edges not in (len(at), 2 * len(at)):
        raise source.error(f"the header promises {edges:,} edges, but the matrix has {len(at):,}")
    builder.add_pairs(row, column)
    builder.end_pairs()
    builder.variant = "binary"
    return builder.finish(vertices)


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    builder.directed = False
    if preamble := BINARY.match(source.head(16)):
        return _read_binary(source, preamble, builder)
    stream = RowStream(source)
    header = stream.header("p")
    header.expect_sizes(4, 4, "a DIMACS header, 'p edge vertices edges'")
    vertices, edges = header.columns(2).counts(["vertices", "edges"])
    kind = "a" if header.word(1).lower() == "sp" else "e"
    builder.directed = kind == "a"
    counts, weight = read_lines(stream, builder, header, {kind: _edges})
    # Files that list each edge twice count it either once or twice.
    distinct = builder.end_pairs(both_ways=kind == "a")
    if edges == 2 * counts[kind] == 2 * distinct > 0:
        builder.note("the header counts each edge twice")
    elif edges not in (counts[kind], distinct):
        raise wrong_count(stream, header, counts[kind], edges, "edges")
    return builder.finish(vertices, 1, weight)
