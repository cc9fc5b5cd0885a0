"""The further columns of a table: groups, amounts, repeats, and second numbers for one side."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from kernelpipe.storage.building.attributes import GROUPS, Attribute
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.building.label_types import joined
from kernelpipe.storage.formats.options import ReadOptions, columns_of
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.lists import exploded, split
from kernelpipe.storage.formats.tabular.layout import find_column, has_columns, positions

Rows = Callable[[list[int]], Iterable[tuple[dict[str, pa.Array], Cells]]]
"""Gives these columns in batches, each with the labels of its things or elements."""


def group_columns(table: Table, options: ReadOptions) -> list[int]:
    given = options.groups
    is_here = given is not None and not isinstance(given, Mapping) and has_columns(table, given)
    return positions(table, given) if is_here else []


def _numbers(table: Table, options: ReadOptions) -> dict[str, int]:
    names = ((own.role, own.own_column) for own in options.aim.further)
    found = ((role, find_column(table, name)) for role, name in names if name is not None)
    return {role: at for role, at in found if at is not None}


def set_aside(table: Table, options: ReadOptions) -> Table:
    """So that no reader takes them for its own."""
    further = *group_columns(table, options), *_numbers(table, options).values()
    return replace(table, ignored=tuple(dict.fromkeys([*table.ignored, *further])))


def _separator(options: ReadOptions) -> str:
    column, mark, separator = (options.split or "").partition("=")
    if not (mark and separator and column):
        return options.split or ""
    return separator if column in columns_of(options.groups) else ""


def _batch(
    table: Table, labels: dict[str, pa.Array], cells: Cells, numbers: list[int], separator: str
) -> list[Attribute]:
    """One for each of the numbers, which the columns of groups follow; and last one without."""
    cells = replace(cells, columns=[*cells.columns, *labels.values()])
    groups = range(len(numbers), len(cells.columns) - len(labels))
    for at in groups:
        if separator and cells.columns[at].type == pa.string():
            cells.columns[at] = split(cells.columns[at], separator)
        cells = exploded(cells, at)
    labels = dict(zip(labels, cells.columns[groups.stop :], strict=True))
    if groups:
        labels[GROUPS] = joined(list(map(cells.labels, groups)))
    labels = {name: own.cast(pa.string()) for name, own in labels.items()}
    values = [cells.numbers(at, table.notation(i)) for at, i in enumerate(numbers)]
    return [Attribute(table.source, labels, own, cells.line) for own in (*values, None)]


def _joined(parts: tuple[Attribute, ...]) -> Attribute:
    first = parts[0]
    labels = {name: pa.concat_arrays([own.labels[name] for own in parts]) for name in first.labels}
    values = None if first.values is None else np.concatenate([own.values for own in parts])
    return Attribute(first.source, labels, values, np.concatenate([own.line for own in parts]))


def gather(table: Table, found: Findings, options: ReadOptions, rows: Rows) -> None:
    """Several tables may have a column of the same name, so each role gets a list."""
    numbers, groups = _numbers(table, options), group_columns(table, options)
    if not (numbers or groups):
        return
    columns, separator = [*numbers.values()], _separator(options)
    batches = [_batch(table, *batch, columns, separator) for batch in rows(columns + groups)]
    for role, parts in zip([*numbers, "uses"], zip(*batches, strict=True), strict=False):
        if role != "uses" or groups:
            found.attributes.setdefault(role, []).append(_joined(parts))
    found.heeded |= {"split"} if groups and separator else set()
