"""A second table, with a number for each thing of one kind."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from kernelpipe.storage.building.attributes import ELEMENTS, THINGS
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.building.weight_table import WeightTable
from kernelpipe.storage.formats.options import Amount, Columns, ReadOptions, columns_of
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.numbers import is_missing, is_number
from kernelpipe.storage.formats.parsing.tidy import Tidy
from kernelpipe.storage.formats.tabular.attributes import gather, set_aside
from kernelpipe.storage.formats.tabular.layout import own_columns, positions, shown

_CALLED = {  # the names that leave no doubt
    "cost": ("cost", "costs", "weight"),
    "value": ("value", "profit", "weight"),
    "weights": ("weight", "weights"),
    "times": ("times", "demand"),
    "capacity": ("capacity",),
    "repeat": ("repeat", "repeats"),
}


def _is_numeric(table: Table, column: int) -> bool:
    cells = [cell for cell in table.head([column])[0] if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _named_labels(table: Table, given: Columns, of_sets: bool) -> list[int]:
    """Columns that are called as in the instance's table, or as labels usually are."""
    for words in columns_of(given), ",".join(columns_of(given)).split(","):
        found = [names.find(table.first_row, (names.plain(word),)) for word in words]
        if found and None not in found and all(word and not word.isdecimal() for word in words):
            return [at or 0 for at in found]
    known = names.EDGES if of_sets else names.VERTICES
    usual = names.find(table.first_row, (*known, "label", "id", "name"))
    return [] if usual is None else [usual]


def _columns(table: Table, amount: Amount, labels: list[int]) -> tuple[list[int], int]:
    """By their names; or else the weights are the numbers, and the labels the first of the rest."""
    usual = names.find(table.first_row, _CALLED[amount.role])
    weight = positions(table, amount.column) or ([] if usual is None else [usual])
    labels, own = [] if set(labels) & set(weight) else labels, own_columns(table)
    own = own if len(own) > 1 else list(range(len(table.first_row)))
    rest = [i for i in own if i not in labels + weight]
    numeric = [i for i in rest if _is_numeric(table, i)]
    if not weight:
        weight = numeric if len(numeric) == 1 else rest[-1:] * (len(rest) == 2 - bool(labels))
    if not weight or not (labels or set(rest) - set(weight)):
        cause = f"cannot tell which of {shown(table)} is for --{amount.role}"
        raise table.error(f"{cause}; name it with --weight-column")
    others = sorted((i for i in rest if i not in weight), key=numeric.__contains__)
    return labels or others[:1], weight[0]


def read_weights(
    table: Table, found: Findings, options: ReadOptions, amount: Amount, key: Columns, of_sets: bool
) -> WeightTable:
    """`key` names the labels in the instance's table. Further columns are gathered too."""
    labelled, aside = _named_labels(table, key, of_sets), set_aside(table, options)
    is_further = amount in options.aim.further
    has_room = not is_further and len(set(own_columns(aside)) - set(labelled)) > (not labelled)
    columns, weight = _columns(aside if has_room else table, amount, labelled)
    first = table.first_row
    is_data = table.sample is not None and is_number(first[weight]) and first[columns[0]]
    found.note(f"--{amount.role} is the {first[weight]} of {table.source}", not is_data)
    whole = replace(options, skip=None, footer=0)
    table = Tidy(table, found, whole, not is_data, columns, [[weight]]).table
    side = THINGS if amount is options.aim.weights else ELEMENTS

    def rows(more: list[int]) -> Iterator[tuple[dict[str, pa.Array], Cells]]:
        for cells in table.read([*columns, *more], not is_data, False):
            cells = cells.only(np.any(list(map(cells.given, range(len(columns)))), 0))
            label = cells.label(range(len(columns)), "set" if of_sets else "vertex")
            yield {side: label}, replace(cells, columns=cells.columns[len(columns) :])

    labels, weights, lines = [pa.array([], pa.string())], [np.empty(0)], [np.empty(0, np.int64)]
    for own, cells in rows([weight]):
        labels.append(own[side].cast(pa.string()))
        weights.append(cells.numbers(0, table.notation(weight)))
        lines.append(cells.line)
    if not (is_further or is_data):
        gather(table, found, options, rows)
    numbers = np.concatenate(weights), np.concatenate(lines)
    return WeightTable(table.source, pa.concat_arrays(labels), *numbers)
