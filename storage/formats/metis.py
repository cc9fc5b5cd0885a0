"""METIS graphs: `vertices edges [code [weights]]`, then each vertex's neighbours on a line."""

import numpy as np

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import RowStream
from kernelpipe.storage.formats.parsing.survey import survey
from kernelpipe.storage.lake.accounts import VERTEX_WEIGHTS
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_CODES = (0, 1, 10, 11, 100, 101, 110, 111)


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    stream = RowStream(source)
    header = stream.header()
    header.expect_sizes(2, 4, "a METIS header, 'vertices edges [weight code [weights]]'")
    names = ["vertices", "edges", "weight code", "weights"][: len(header.value)]
    vertices, edges, code, weight_count = (*header.counts(names), 0, 0)[:4]
    if code not in _CODES:
        raise header.error(f"the weight code must be up to three binary digits, not {code}")
    has_size, has_weight, edge_weights = code >= 100, code % 100 >= 10, code % 10 == 1
    leading = has_size + has_weight * max(weight_count, 1)
    if has_weight and weight_count > 1 and not builder.weight_table:
        cure = "give those that count as --weights, or name a problem that has none"
        builder.doubt(f"each vertex has {weight_count} weights; {cure}", VERTEX_WEIGHTS)

    # An empty line is an isolated vertex, unless the other lines account for every vertex.
    shape = survey(source)
    seen = entries = loops = largest = 0
    weights = [np.empty(0)]
    for rows in stream.take(vertices, blanks=shape.rows < vertices and not leading):
        rows.expect_sizes(leading, 2**31, "a vertex weight, then neighbours")
        if has_weight:
            weights.append(rows.column(has_size).numbers("vertex weight"))
        rows = rows.columns(leading)
        weight = None
        if edge_weights:
            if (odd := rows.sizes % 2).any():
                raise rows.error("a neighbour lacks its edge weight", int(odd.argmax()))
            weight, rows = rows.columns(1, step=2).numbers("edge weight"), rows.columns(0, step=2)
        own, other = np.repeat(np.arange(seen, seen + len(rows)), rows.sizes), rows.ids(1, vertices)
        builder.add_pairs(own, other, weight)
        seen, entries = seen + len(rows), entries + len(other)
        loops, largest = loops + int((own == other).sum()), other.max(initial=largest)
    # The last vertex's empty line need not end with a line break of its own.
    last_is_isolated = not leading and seen == vertices - 1 > largest and source.ends_a_line()
    if seen + last_is_isolated < vertices:
        raise stream.truncated(seen, vertices, "vertex lines")
    stream.expect_end(f"{vertices:,} vertex lines")
    found = builder.end_pairs(both_ways=True)
    if edges not in (found, found + loops, entries / 2, (entries + loops) / 2):
        raise header.error(f"the header promises {edges:,} edges, but the lines hold {found:,}")
    return builder.finish(vertices, 1, np.concatenate(weights) if has_weight else None)
