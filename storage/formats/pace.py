"""PACE: `p td`, `p ds` (graphs) or `p hs` (sets), then `vertices edges`, then an edge a line."""

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.hmetis import SetList, read_sets
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import RowStream
from kernelpipe.storage.formats.parsing.survey import survey
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    stream = RowStream(source)
    header = stream.header("p")
    kind, first, builder.directed = "td", 1, False
    if len(header.value) == 2:  # some copies lack the `p td`, and others' files count from zero
        shape, builder.directed = survey(source), None
        first = int(shape.least != 0 or shape.largest >= header.value[0])
        builder.note("vertex ids start at zero, not one", first == 0)
    else:
        header.expect_sizes(4, 4, "a PACE header, 'p td|ds|hs vertices edges'")
        kind, header = header.word(1).lower(), header.columns(2)
    vertices, edges = header.counts(["vertices", "edges"])
    if kind == "hs":
        return read_sets(source, builder, SetList(edges, vertices, problem="hs", keyword="p"))
    for rows in stream.rest(edges, "edges"):
        rows.expect_sizes(2, 2, "an edge, 'u v'")
        ends = rows.ids(first, vertices)
        builder.add_pairs(ends[0::2], ends[1::2])
    builder.check_promise(vertices, "vertices", int(header.line[0]))
    builder.end_pairs()
    return builder.finish(vertices, first, problem="ds" if kind == "ds" else "mis")
