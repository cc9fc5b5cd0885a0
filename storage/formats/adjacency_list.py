"""A vertex and then its neighbours: NetworkX's adjacency lists, and SIF with a relation between."""

import re
from dataclasses import replace

import numpy as np

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.labels import Labels
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.labelled import unquoted
from kernelpipe.storage.formats.parsing.review import rereading, review
from kernelpipe.storage.formats.parsing.rows import Rows, RowStream
from kernelpipe.storage.formats.parsing.tokenizer import LABELS, WITH_COMMAS, Dialect
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_TABS = Dialect(labels=True, blanks=b"\t")


def _add(rows: Rows, labels: Labels, builder: Builder) -> None:
    builder.add_neighbours(rows.start, labels.encode_tokens(rows.text, rows.begin, rows.end))


@rereading
def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    labels = builder.merging(Labels())
    dialect = WITH_COMMAS if re.search(rb"(?m)^[^#\s]+:\s", source.head()) else LABELS
    for rows in RowStream(source, dialect).take():
        rows.refuse(rows.starts_with("{"), "{} marks a multiline adjacency list, which is not read")
        colon = np.zeros(len(rows.end), np.bool_)
        first = rows.column(0)
        colon[rows.start[:-1]] = first.ends_with(":") & (first.end - first.begin > 1)
        _add(unquoted(replace(rows, end=rows.end - colon)), labels, builder)
    builder.end_pairs()
    builder.left_out.pop("repeated edges", None)  # lists may name an edge at both ends
    review(labels, builder, options)
    return builder.finish_labelled(labels)


@rereading
def read_sif(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    """In a file with tabs, only they separate."""
    labels = builder.merging(Labels())
    for rows in RowStream(source, _TABS if b"\t" in source.head() else LABELS).take():
        rows = rows.trimmed()
        if (bad := rows.sizes == 2).any():
            raise rows.error("expected a node, a relation and then nodes", int(bad.argmax()))
        _add(unquoted(rows.without(rows.start[:-1][rows.sizes > 1] + 1)), labels, builder)
    builder.end_pairs()
    review(labels, builder, options)
    return builder.finish_labelled(labels)
