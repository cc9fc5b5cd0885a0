"""Tables (CSV, TSV, Parquet, records and frames), with an account of each of their columns."""

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ROLES, ReadOptions
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.cells import Table, parquet_table
from kernelpipe.storage.formats.parsing.conditions import columns_in, filtered
from kernelpipe.storage.formats.parsing.delimited import text_table
from kernelpipe.storage.formats.parsing.numbers import is_number
from kernelpipe.storage.formats.tabular import edges, incidences, wide
from kernelpipe.storage.formats.tabular.layout import HOW, Layout, layout_of
from kernelpipe.storage.formats.tabular.unused import note_unused
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_COLUMNS = {
    "edges": ("source_column", "target_column"),
    "incidences": ("edge_column", "vertex_column"),
}


def _doubt_first_row(table: Table, builder: Builder, layout: Layout) -> None:
    columns = layout.first + layout.second
    first = [table.first_row[i] for i in columns]
    recurs = any(set(first) & set(row) for row in table.sample or [])
    if layout.header:
        like_data = names.is_like_data(table.first_row, columns, table.sample)
        builder.note("the first row is read as names; if it is data, use --no-header", like_data)
    elif first == ["0", "1"]:
        builder.note("the first row, 0 and 1, is read as data; if pandas wrote it, use --header")
    elif not (recurs or any(map(is_number, first))):
        builder.note(
            f"the first row, {', '.join(first)}, is read as data; if it is a header, {HOW}"
        )


def _infer_options(table: Table, builder: Builder, options: ReadOptions, layout: Layout) -> None:
    roles, sides = _COLUMNS[layout.kind], [layout.first, layout.second]
    if options.has_roles:
        roles, sides = ("choose", options.members_role), sides[:: 1 if options.chooses_sets else -1]
    builder.heeded |= {*roles, *ROLES * options.has_roles}
    for role, columns in zip(roles, sides, strict=True):
        words = layout.words(table, columns)
        by_name = table.sample is None or not any(map(str.isdecimal, words))
        builder.inferred[role] = words if by_name else [i + 1 for i in columns]


def read_table(table: Table, builder: Builder, options: ReadOptions) -> Tables:
    if options.within is not None:
        from kernelpipe.storage.formats.points.neighbours import read_points

        return read_points(table, builder, options)
    layout = layout_of(table, options)
    builder.note(layout.guess, bool(layout.guess))
    if table.sample is not None:
        builder.heeded.add("header")
        builder.inferred["header"] = layout.header
    builder.heeded |= {"value"} if layout.value and layout.kind != "edges" else set()
    if layout.kind == "wide":
        builder.heeded |= {"weight_column"} if layout.weight else set()
        return wide.read(table, builder, options, layout)
    builder.variant = layout.kind
    _infer_options(table, builder, options, layout)
    if options.header is None:
        _doubt_first_row(table, builder, layout)
    reader = edges if layout.kind == "edges" else incidences
    values = reader.values_of(table, layout, options)
    builder.heeded |= {"weight_column"} if values and values == layout.weight else set()
    tested = columns_in(options.where, table, layout.header)
    used = layout.first + layout.second + values + layout.value + tested
    note_unused(table, builder, layout.header, used)
    if options.where is not None:
        table = filtered(table, options.where, layout.header)
    tables: Tables = reader.read(table, builder, options, layout)
    return tables


def read_text(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    return read_table(text_table(source, builder.note, options.column_names), builder, options)


def read_parquet(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    return read_table(parquet_table(source), builder, options)
