"""A table that is a matrix with labels: things of one kind in rows, and the others in columns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from kernelpipe.core.jit import Floats
from kernelpipe.storage.building.attributes import ELEMENTS, THINGS
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import UNTYPED, describe, spelled
from kernelpipe.storage.formats.matrices import Axis, Matrix, dense_entries
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.column_names import FLAGS, are_flags
from kernelpipe.storage.formats.parsing.numbers import is_missing
from kernelpipe.storage.formats.parsing.tidy import Tidy, matrix_of
from kernelpipe.storage.formats.parsing.totals import are_sums
from kernelpipe.storage.formats.tabular.attributes import gather
from kernelpipe.storage.formats.tabular.layout import Layout, are_words, own_columns, plain_cells
from kernelpipe.storage.lake.accounts import Side
from kernelpipe.storage.lake.tables import Tables


def _distinct(table: Table, labels: pa.Array, what: str) -> pa.Array:
    if len(counts := labels.value_counts()) < len(labels):
        label = counts.field("values")[int(np.argmax(counts.field("counts")))].as_py()
        raise table.error(f"several {what} of this matrix are labelled {label!r}")
    return labels.cast(pa.string())


def _rows(table: Table, layout: Layout) -> tuple[Axis, Floats | None]:
    labels, weights, count = [pa.array([], pa.string())], [np.empty(0)], 0
    for cells in table.read(layout.first + layout.weight or layout.second[:1], True, False):
        count += len(cells.line)
        if layout.first:
            labels.append(cells.label(range(len(layout.first)), "row's label").cast(pa.string()))
        if layout.weight:
            weights.append(cells.numbers(-1, table.notation(*layout.weight)))
    weight = np.concatenate(weights) if layout.weight else None
    if not layout.first:
        return Axis(count), weight
    word = ":".join(table.first_row[i] for i in layout.first)
    side = Side(word, describe(list(map(table.type_of, layout.first))))
    return Axis(count, _distinct(table, pa.concat_arrays(labels), "rows"), side), weight


def _columns(table: Table, layout: Layout) -> Axis:
    if table.typed_names is None:
        labels, kind = pa.array([table.first_row[i] for i in layout.second]), UNTYPED
    else:
        labels, kind = spelled(table.typed_names.take(layout.second)), table.typed_names.type
    return Axis(len(labels), _distinct(table, labels, "columns"), Side("", describe([kind])))


def _is_nothing(cell: str) -> bool:
    return is_missing(cell) or FLAGS.get(cell.lower()) == "0" or not cell.strip("0.,Ee+")


def _values(table: Table, builder: Builder, options: ReadOptions, layout: Layout) -> list[int]:
    """Its columns, but for totals and for numbers that stand beside flags."""
    heads = plain_cells(table, layout)
    texts = [i for i, cells in heads.items() if are_words(cells)]
    builder.leave_out("columns of text", len(texts))
    heads = {i: cells for i, cells in heads.items() if i not in set(texts)} if texts else heads
    layout = replace(layout, second=sorted(set(layout.second) - set(texts)))
    odd = [i for i, cells in heads.items() if not are_flags([cells, ["0"]])]
    full = [i for i in odd if heads[i] and not any(map(_is_nothing, heads[i]))]
    if options.where is None and full and 2 * len(odd) <= len(heads):
        words = ",".join(table.first_row[i] for i in full[:8])
        cure = f"give it a role such as --cost, or --ignore {words!r}, or --where 'value > 0'"
        builder.ask(f"its {words} holds no flags, as the other columns do; {cure}")
        return sorted(set(heads) - set(full))
    if totals := sorted(set(layout.second) - set(heads)):
        whole = replace(options, footer=0)
        table = Tidy(table, builder, whole, True, layout.first, [layout.second]).table
        if (cells := next(table.read([*heads, *totals], True, False), None)) is None:
            return layout.second
        block = matrix_of(cells, table.notation(*layout.second))
        sums = np.nansum(block[:, : len(heads)], axis=1)
        found = [i for at, i in enumerate(totals, len(heads)) if are_sums(block[:, at], sums)]
        builder.leave_out("columns of totals", len(found))
        for i in sorted(set(totals) - set(found)):
            name, (own,) = table.first_row[i], table.head([i])
            cure = f"give --ignore {name!r}, or --where 'value > 0' to keep it"
            is_open = options.where is None and not are_flags([own[:-1] or own, ["0"]])
            builder.ask(f"its {name} is named like totals, but has other numbers; {cure}", is_open)
        return sorted(set(layout.second) - set(found))
    return layout.second


def read(table: Table, builder: Builder, options: ReadOptions, layout: Layout) -> Tables:
    if layout.weight and not layout.rows_chosen:
        raise table.error("a column can weigh only the rows; give --choose rows, or a file")
    if layout.value and layout.rows_chosen is not False:
        raise table.error("a column can value only the rows; give --cover rows, or a file")
    layout = replace(layout, weight=layout.weight + layout.value)
    builder.leave_out(
        "the other columns",
        len({*layout.first, *layout.second, *layout.weight}) < len(own_columns(table)),
    )
    layout = replace(layout, second=_values(table, builder, options, layout))
    if not layout.second:
        raise table.error("this table has no columns of values, as a matrix would")
    table = Tidy(table, builder, options, True, layout.first, [layout.second]).table
    (rows, weight), columns = _rows(table, layout), _columns(table, layout)

    def labelled(more: list[int]) -> Iterator[tuple[dict[str, pa.Array], Cells]]:
        side, count = THINGS if layout.rows_chosen else ELEMENTS, len(more)
        names, done = rows.labels, 0
        names = pa.arange(0, rows.size) if isinstance(names, int) else names
        for cells in table.read(more + (layout.first or layout.second[:1]), True, False):
            own = names[done : (done := done + len(cells.line))]
            yield {side: own}, replace(cells, columns=cells.columns[:count])

    gather(table, builder, options, labelled)

    def blocks() -> Iterator[Floats]:
        batches, notation = table.read(layout.second, True, False), table.notation(*layout.second)
        return (matrix_of(cells, notation) for cells in batches if len(cells.line))

    entries = dense_entries(blocks, options)
    matrix = Matrix(rows, columns, entries, rows_chosen=layout.rows_chosen, row_weight=weight)
    return matrix.build(builder, options)
