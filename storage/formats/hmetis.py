"""hMETIS: `edges vertices [code]`, a line for each edge, then perhaps one for each weight."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kernelpipe.core.errors import InputError
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.rows import RowStream
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source


@dataclass(frozen=True)
class SetList:
    """What a header promises of the lines that follow."""

    edges: int
    vertices: int
    edge_weights: bool = False
    vertex_weights: bool = False
    problem: str = "mis"
    keyword: str | None = None  # that starts the header
    # Two things show only late in a file, and then it is read again:
    empty_edges: bool = False
    zero_error: InputError | None = None  # that an id of zero has caused


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    header = RowStream(source).header()
    header.expect_sizes(2, 3, "an hMETIS header, 'edges vertices [weight code]'")
    edges, vertices = header.counts(["edges", "vertices"])
    code = int(header.value[2]) if len(header.value) == 3 else 0
    if code not in (0, 1, 10, 11):
        raise header.error(f"the weight code must be 0, 1, 10 or 11, not {header.word(2)!r}")
    return read_sets(source, builder, SetList(edges, vertices, code % 10 == 1, code >= 10))


def read_sets(source: Source, builder: Builder, promise: SetList) -> Tables:
    def again(**found: Any) -> Tables:
        builder.restart()
        return read_sets(source, builder, replace(promise, **found))

    stream = RowStream(source)
    header = stream.header(promise.keyword)
    edges, first_id = 0, 0 if promise.zero_error else 1
    for rows in stream.take(promise.edges, blanks=promise.empty_edges):
        weight = None
        if promise.edge_weights:
            weight, rows = rows.column(0).numbers("edge weight"), rows.columns(1)
        try:
            pins = rows.ids(first_id, promise.vertices)
        except InputError as error:
            # Ids start at zero only if zero occurs and the last vertex does not.
            if promise.zero_error is None and (rows.value == 0).any():
                return again(zero_error=error)
            if promise.zero_error and (rows.value == promise.vertices).any():
                raise promise.zero_error from None
            raise
        builder.add_sets(rows.start, pins, weight)
        edges += len(rows)
        builder.note("empty edges kept", np.count_nonzero(rows.sizes == 0))
    blanks = stream.blank_rows
    weights = [np.empty(0)]
    for rows in stream.take(promise.vertices if promise.vertex_weights else 0):
        rows.expect_sizes(1, 1, "one vertex weight")
        weights.append(rows.numbers("vertex weight"))
    weight = np.concatenate(weights) if promise.vertex_weights else None
    missing = promise.edges - edges + (0 if weight is None else promise.vertices - len(weight))
    if 0 < missing <= blanks and not promise.empty_edges and not promise.edge_weights:
        return again(empty_edges=True)
    if edges < promise.edges:
        raise stream.truncated(edges, promise.edges, "edges")
    if weight is not None and missing:
        raise stream.truncated(len(weight), promise.vertices, "vertex weights")
    stream.expect_end(f"{promise.edges:,} edges")
    if weight is None:
        builder.check_promise(promise.vertices, "vertices", int(header.line[0]))
    builder.note("vertex ids start at zero, not one", first_id == 0)
    return builder.finish(promise.vertices, first_id, weight, promise.problem)
