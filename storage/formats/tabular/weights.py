"""A table of weights, beside an instance."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from kernelpipe.storage.building.label_types import joined
from kernelpipe.storage.building.weight_table import WeightTable
from kernelpipe.storage.formats.options import ReadOptions, columns_of
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.cells import Table
from kernelpipe.storage.formats.parsing.numbers import is_missing, is_number
from kernelpipe.storage.formats.tabular.layout import own_columns, positions, shown


def _is_numeric(table: Table, column: int) -> bool:
    cells = [cell for cell in table.head([column])[0] if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _named_labels(table: Table, options: ReadOptions, of_sets: bool) -> list[int]:
    """Columns that are called as in the instance's table, or as labels usually are."""
    given = options.choose or (options.edge_column if of_sets else options.vertex_column)
    for words in columns_of(given), ",".join(columns_of(given)).split(","):
        found = [names.find(table.first_row, (names.plain(word),)) for word in words]
        if found and None not in found and all(word and not word.isdecimal() for word in words):
            return [at or 0 for at in found]
    usual = names.find(
        table.first_row, (*(names.EDGES if of_sets else names.VERTICES), "label", "id", "name")
    )
    return [] if usual is None else [usual]


def _columns(table: Table, options: ReadOptions, of_sets: bool) -> tuple[list[int], int]:
    """By their names; or else the weights are the numbers, and the labels the first of the rest."""
    labels, usual = (
        _named_labels(table, options, of_sets),
        names.find(table.first_row, names.WEIGHTS),
    )
    weight = positions(table, options.weight_column) or ([] if usual is None else [usual])
    labels = [] if set(labels) & set(weight) else labels
    own = own_columns(table)
    rest = [
        i
        for i in (own if len(own) > 1 else range(len(table.first_row)))
        if i not in labels + weight
    ]
    numeric = [i for i in rest if _is_numeric(table, i)]
    if not weight:
        weight = numeric if len(numeric) == 1 else rest[-1:] * (len(rest) == 2 - bool(labels))
    if not weight or not (labels or set(rest) - set(weight)):
        cause = f"cannot tell which of {shown(table)} holds the weights"
        raise table.error(f"{cause}; name it with --weight-column")
    others = sorted((i for i in rest if i not in weight), key=numeric.__contains__)
    return labels or others[:1], weight[0]


def read_weights(
    table: Table, options: ReadOptions, of_sets: bool, note: Callable[[str], None]
) -> WeightTable:
    columns, weight = _columns(table, options, of_sets)
    first = table.first_row
    header = table.sample is None or not (is_number(first[weight]) and first[columns[0]])
    if unused := [i for i in own_columns(table) if i not in (*columns, weight)]:
        words = [first[i] if header else f"column {i + 1}" for i in (weight, *unused)]
        note(f"{words[0]} is the weight, and not {', '.join(words[1:])}; see --weight-column")
    labels, weights, lines = [pa.array([], pa.string())], [np.empty(0)], [np.empty(0, np.int64)]
    for cells in table.read([*columns, weight], header, False):
        for at in range(len(columns)):
            cells.require(at, "set" if of_sets else "vertex")
        cells.require(-1, "weight")
        labels.append(joined(list(map(cells.labels, range(len(columns))))).cast(pa.string()))
        weights.append(cells.numbers(-1, "weight"))
        lines.append(cells.line)
    return WeightTable(
        table.source, pa.concat_arrays(labels), np.concatenate(weights), np.concatenate(lines)
    )
