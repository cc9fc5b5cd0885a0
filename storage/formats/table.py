"""Tables (CSV, TSV, Parquet, records and frames), with an account of each of their columns."""

from dataclasses import replace
from typing import Any

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.matrices import NOT_ZERO
from kernelpipe.storage.formats.options import ROLES, ReadOptions, columns_of
from kernelpipe.storage.formats.parsing.cells import Table, parquet_table
from kernelpipe.storage.formats.parsing.conditions import columns_in, filtered
from kernelpipe.storage.formats.parsing.delimited import text_table
from kernelpipe.storage.formats.parsing.review import rereading
from kernelpipe.storage.formats.parsing.tidy import Tidy
from kernelpipe.storage.formats.tabular import edges, incidences, wide
from kernelpipe.storage.formats.tabular.attributes import set_aside
from kernelpipe.storage.formats.tabular.layout import Layout, find_column, layout_of, positions
from kernelpipe.storage.formats.tabular.unused import review_unused
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_COLUMNS = {
    "edges": ("source_column", "target_column"),
    "incidences": ("edge_column", "vertex_column"),
}
_AS_WRITTEN: dict[str, Any] = {"labels": "keep", "na": "", "split": "", "footer": 0}


def _infer_options(table: Table, builder: Builder, options: ReadOptions, layout: Layout) -> None:
    roles, sides = _COLUMNS[layout.kind], [layout.first, layout.second]
    if options.has_roles:
        roles = "choose", options.aim.members_role
        sides = sides if options.aim.chooses_sets else sides[::-1]
    builder.heeded |= {*roles, *ROLES}
    for role, columns in zip(roles, sides, strict=True):
        words = layout.words(table, columns)
        by_name = table.sample is None or not any(map(str.isdecimal, words))
        builder.inferred[role] = words if by_name else [i + 1 for i in columns]


@rereading
def read_table(table: Table, builder: Builder, options: ReadOptions) -> Tables:
    ignored = [
        own for own in columns_of(options.ignore) if options.sites is None or own in table.first_row
    ]
    table = set_aside(replace(table, ignored=tuple(positions(table, ignored))), options)
    builder.heeded.add("ignore")
    if table.is_exact:
        options = replace(options, **_AS_WRITTEN | options.given)
    if options.within is not None:
        from kernelpipe.storage.formats.points.neighbours import read_points

        return read_points(table, builder, options)
    if options.amount == "value" and options.where is None and find_column(table, "value") is None:
        options = replace(options, where=NOT_ZERO)
    layout, aim = layout_of(table, options), options.aim
    builder.note(layout.guess, bool(layout.guess))
    if table.sample is not None:
        builder.heeded.add("header")
        builder.inferred["header"] = layout.header
    builder.heeded |= {aim.values.role} if layout.value and layout.kind != "edges" else set()
    if layout.kind == "wide":
        builder.heeded |= {aim.weights.role} if layout.weight else set()
        return wide.read(table, builder, options, layout)
    builder.variant = layout.kind
    _infer_options(table, builder, options, layout)
    reader, labels = edges if layout.kind == "edges" else incidences, layout.first + layout.second
    values = reader.values_of(table, layout, options)
    builder.heeded |= {aim.weights.role} if values and values == layout.weight else set()
    used = labels + values + layout.value + columns_in(options.where, table, layout.header)
    sides = {"edges": layout.first, "vertices": layout.second} if reader is incidences else None
    table = review_unused(table, builder, options, layout.header, used, sides or {"edges": labels})
    numbers = [[i] for i in values + layout.value]
    table = Tidy(table, builder, options, layout.header, labels, numbers).table
    tables: Tables = reader.read(
        filtered(table, builder, options, layout.header), builder, options, layout
    )
    return tables


def read_text(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    return read_table(text_table(source, builder, options), builder, options)


def read_parquet(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    return read_table(parquet_table(source), builder, options)
