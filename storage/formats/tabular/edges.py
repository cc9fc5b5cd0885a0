"""A table with a row for each edge of a graph."""

from collections import Counter

import numpy as np
import pyarrow as pa

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import describe, is_numeric, value_type
from kernelpipe.storage.building.numbering import Numbering
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.cells import Table
from kernelpipe.storage.formats.sides import Sides, ask_if_points
from kernelpipe.storage.formats.tabular.layout import Layout
from kernelpipe.storage.formats.tabular.pairs import PairReader, Pairs
from kernelpipe.storage.lake.accounts import Side
from kernelpipe.storage.lake.tables import Tables

_AS_GRAPH = "--source-column and --target-column"


def _ends(pairs: Pairs) -> list[pa.Array]:
    """Source and target in turn. Beside an empty list, a vertex stands twice."""
    ends, count = pairs.labels, len(pairs.cells.line)
    if ends[0].type != ends[1].type:
        ends = [end.cast(pa.string()) for end in ends]
    if ends[0].null_count or ends[1].null_count:
        ends = [ends[0].fill_null(ends[1]), ends[1].fill_null(ends[0])]
        pairs.cells.refuse(ends[0], np.array(ends[0].is_null()), "the source is missing")
    return [pa.concat_arrays(ends).take(np.arange(2 * count).reshape(2, count).T.ravel())]


def _common(a: pa.DataType, b: pa.DataType) -> pa.DataType:
    a, b = value_type(a), value_type(b)
    if a == b or not (is_numeric(a) and is_numeric(b)):
        return a if a == b else pa.string()
    if not (pa.types.is_integer(a) and pa.types.is_integer(b)):
        return pa.float64()
    return pa.uint64() if pa.uint64() in (a, b) else pa.int64()


def _doubt_counts(table: Table, builder: Builder, labels: int, edges: int) -> None:
    other = table.first_row[table.first_row[0] == str(edges)]
    if other.isdecimal() and labels - 1 <= int(other):
        builder.ask("the first row may count the others; give --header if so, and else --no-header")


def values_of(table: Table, layout: Layout, options: ReadOptions) -> list[int]:
    """The column of the edges' own weights, or else that of their penalties."""
    if layout.weight and options.aim.chooses_sets:
        return layout.weight
    penalty = names.find(table.first_row, names.PENALTIES) if layout.header else None
    return [] if penalty is None else [penalty]


def read(table: Table, builder: Builder, options: ReadOptions, layout: Layout) -> Tables:
    named = layout.header and names.known_columns(table.first_row, table.sample)
    guessed = not (options.names_columns or table.edge_list)
    if guessed and not named:
        top = [[] if layout.header else [table.first_row[i]] for i in layout.first + layout.second]
        cells = list(map(list.__add__, top, table.head(layout.first + layout.second)))
        ask_if_points(builder, cells, _AS_GRAPH)
    if layout.header and (kind := names.find(table.first_row, ("type",))) is not None:  # Gephi's
        builder.directed = set(map(str.lower, table.head([kind])[0])) == {"directed"} or None
    values = values_of(table, layout, options)
    penalties = bool(values) and not (layout.weight and options.aim.chooses_sets)
    reader, sides = PairReader(table, layout, options, values), Sides(guessed)
    numbering, facts, rows = Numbering(builder, reader, _ends, table.rows), Counter[str](), 0
    for pairs, (ends,) in numbering.batches():
        rest, facts, kept = pairs.cells, pairs.facts, pairs.cells.kept
        u, v, rows = ends[0::2], ends[1::2], rows + len(rest.line)
        if pairs.labels[0].null_count or pairs.labels[1].null_count:
            both = np.array(pairs.labels[0].is_valid()) & np.array(pairs.labels[1].is_valid())
            kept = both if kept is None else kept & both
        value = rest.numbers(0, table.notation(*values)) if values else None
        reader.count_first(ends, 2)
        sides.add(u, v)
        some = slice(None) if kept is None else kept
        builder.add_pairs(u[some], v[some], None if value is None else value[some])
    labels = numbering.dictionary(0)
    if (
        options.header is None
        and not layout.header
        and rows > 2
        and str(rows - 1) in table.first_row[:2]
    ):
        _doubt_counts(table, builder, labels.count, rows - 1)
    if guessed and (sides.apart or not named or options.where is not None):
        has_other_names = layout.header and not named and table.first_row[layout.first[0]] != "0"
        sides.doubt(builder, _AS_GRAPH, has_other_names)
    reader.finish(builder, facts, labels)
    ends_types = (map(table.type_of, columns) for columns in (layout.first, layout.second))
    word = "/".join(":".join(layout.words(table, c)) for c in (layout.first, layout.second))
    builder.account.vertices = Side(word * layout.header, describe(list(map(_common, *ends_types))))
    builder.end_pairs(penalties=penalties, labels=labels)
    return builder.finish_labelled(labels, problem="gis" if penalties else "mis")
