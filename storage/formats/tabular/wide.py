"""A table that is a matrix with labels: things of one kind in rows, and the others in columns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Floats
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import UNTYPED, describe, joined, spelled
from kernelpipe.storage.formats.matrices import Axis, Matrix, dense_entries
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.column_names import FLAGS
from kernelpipe.storage.formats.parsing.conditions import as_numbers
from kernelpipe.storage.formats.tabular.layout import Layout
from kernelpipe.storage.lake.accounts import Side
from kernelpipe.storage.lake.tables import Tables

_WORDS = [word for word in FLAGS if word]


def _values(cells: Cells) -> Floats:
    """An empty cell is NaN."""
    if all(
        pa.types.is_primitive(c.type) and not pa.types.is_temporal(c.type) for c in cells.columns
    ):
        return np.column_stack([np.array(c.cast(pa.float64(), safe=False)) for c in cells.columns])
    text = pa.concat_arrays([column.cast(pa.string()) for column in cells.columns])
    flags = pa.array(map(FLAGS.get, _WORDS)).take(
        pc.index_in(pc.utf8_lower(text), pa.array(_WORDS))
    )
    if flags.null_count == text.null_count:
        numbers = flags.cast(pa.float64())
    else:
        each = replace(cells, line=np.tile(cells.line, len(cells.columns)))
        numbers = as_numbers(each, pc.coalesce(flags, text), "value")
    return np.array(numbers).reshape(len(cells.columns), -1).T


def _distinct(table: Table, labels: pa.Array, what: str) -> pa.Array:
    if len(counts := labels.value_counts()) < len(labels):
        label = counts.field("values")[int(np.argmax(counts.field("counts")))].as_py()
        raise table.error(f"several {what} of this matrix are labelled {label!r}")
    return labels.cast(pa.string())


def _rows(table: Table, layout: Layout) -> tuple[Axis, Floats | None]:
    labels, weights, count = [pa.array([], pa.string())], [np.empty(0)], 0
    for cells in table.read(layout.first + layout.weight or layout.second[:1], True, False):
        count += len(cells.line)
        for at in range(len(layout.first)):
            cells.require(at, "row's label")
        if layout.first:
            parts = list(map(cells.labels, range(len(layout.first))))
            labels.append(joined(parts).cast(pa.string()))
        if layout.weight:
            cells.require(-1, "weight")
            weights.append(cells.numbers(-1, "weight"))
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


def read(table: Table, builder: Builder, options: ReadOptions, layout: Layout) -> Tables:
    if not layout.second:
        raise table.error("this table has no columns of values, as a matrix would")
    if layout.weight and not layout.rows_chosen:
        raise table.error("a column can weigh only the rows; give --choose rows, or a file")
    if layout.value and layout.rows_chosen is not False:
        raise table.error("a column can value only the rows; give --cover rows, or a file")
    layout = replace(layout, weight=layout.weight + layout.value)
    (rows, weight), columns = _rows(table, layout), _columns(table, layout)

    def blocks() -> Iterator[Floats]:
        return map(_values, (c for c in table.read(layout.second, True, False) if len(c.line)))

    entries = dense_entries(blocks, options)
    matrix = Matrix(rows, columns, entries, rows_chosen=layout.rows_chosen, row_weight=weight)
    return matrix.build(builder, options)
