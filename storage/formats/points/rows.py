"""A table's rows as points. They are held in memory; only their pairs stream."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.errors import InputError
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import describe, joined
from kernelpipe.storage.formats.options import Columns, ReadOptions
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.conditions import columns_in, filtered, names_of
from kernelpipe.storage.formats.parsing.numbers import is_number
from kernelpipe.storage.formats.points.columns import coordinates, likely_labels
from kernelpipe.storage.formats.tabular.layout import (
    has_header,
    positions,
    value_column,
    weight_column,
)
from kernelpipe.storage.formats.tabular.unused import note_unused
from kernelpipe.storage.lake.accounts import Side
from kernelpipe.storage.lake.places import PLANE, SPHERE

_MOST_DEGREES = {"lat": 90, "lon": 360}


@dataclass(frozen=True)
class Points:
    source: str
    places: pa.Table
    labels: pa.Array | int  # or the number of the first
    side: Side
    weight: Floats | None
    value: Floats | None  # of covering it

    @property
    def names(self) -> pa.Array:
        first = self.labels
        return pa.arange(first, first + len(self.places)) if isinstance(first, int) else first


@dataclass(frozen=True)
class _Columns:
    table: Table
    header: bool
    axes: dict[str, int]
    weight: list[int]
    value: list[int]
    labels: list[list[int]]  # the ways to label the points
    told: bool  # by the user

    def word(self, column: int) -> str:
        return names_of(self.table, self.header)[column]


def _columns(
    table: Table, options: ReadOptions, role: Columns, weighs: bool, valued: bool
) -> _Columns:
    own = options.own_weights if weighs else None, options.own_values if valued else None
    header = has_header(table, options, role, options.coordinates, *own)
    header |= options.header is None and not any(map(is_number, table.first_row))
    found, on_sphere = coordinates(table, options, header)
    weight, told = weight_column(table, options) if weighs else [], positions(table, role)
    value = value_column(table, options) if valued else []
    labels = [told] if told else [[i] for i in likely_labels(table, header, found + weight + value)]
    axes = dict(zip(SPHERE if on_sphere else PLANE, found, strict=False))
    return _Columns(table, header, axes, weight, value, labels, bool(told))


def _batches(columns: _Columns, where: str | None) -> tuple[list[int], list[Cells], Bools]:
    """The columns that are read, the rows that count, and which of all those are."""
    table = columns.table
    used = [*columns.axes.values(), *columns.weight, *columns.value]
    used += [i for way in columns.labels for i in way]
    # A row of a text file is passed over if nothing that is asked for is given.
    asked = used + [i for i in range(len(table.first_row)) if table.sample and i not in used]
    table = table if where is None else filtered(table, where, columns.header)
    found, kept = [], [np.empty(0, np.bool_)]
    for cells in table.read(asked, columns.header, False):
        kept.append(np.ones(len(cells.line), np.bool_) if cells.kept is None else cells.kept)
        own = [column.filter(kept[-1]) for column in cells.columns[: len(used)]]
        found.append(replace(cells, columns=own, line=cells.line[kept[-1]]))
    return used, found, np.concatenate(kept)


def _coordinate(cells: Cells, at: int, axis: str, word: str) -> Floats:
    cells.refuse(cells.columns[at], ~cells.given(at), f"this point has no {word}")
    values = cells.numbers(at, word)
    if most := _MOST_DEGREES.get(axis):
        cause = f"the {word} {{}} is beyond {most} degrees; see --coordinates and --model plane"
        cells.refuse(cells.columns[at], np.abs(values) > most, cause)
    return values


def _labels(batches: list[Cells], places: list[int], word: str) -> pa.Array:
    """They must tell the points apart."""
    for cells in batches:
        for at in places:
            cells.require(at, word)
    parts = [joined(list(map(cells.labels, places))) for cells in batches]
    labels = pa.concat_arrays(parts) if parts else pa.array([], pa.string())
    if pc.count_distinct(labels).as_py() < len(labels):
        again = pc.index_in(labels, labels).to_numpy() != np.arange(len(labels))
        for cells, part in zip(batches, parts, strict=True):
            cells.refuse(part, again[: len(part)], f"an earlier point has the {word} {{}} too")
            again = again[len(part) :]
    return labels


def _labelled(
    columns: _Columns, used: list[int], batches: list[Cells], builder: Builder
) -> tuple[list[int], pa.Array | None]:
    for way in columns.labels:
        try:
            word = ":".join(map(columns.word, way))
            return way, _labels(batches, list(map(used.index, way)), word or "index")
        except InputError as error:
            if columns.told:
                raise
            builder.note(f"{word or 'the index'} is not taken for the labels, as in {error}")
    return [], None


def points_of(
    table: Table, builder: Builder, options: ReadOptions, role: Columns, weighs: bool, noun: str
) -> Points:
    """`role` names their labels. It `weighs` if they are what is chosen."""
    columns = _columns(table, options, role, weighs, noun == "point")
    used, batches, kept = _batches(columns, options.where)

    def gathered(values: list[Floats]) -> Floats:
        return np.concatenate([np.empty(0), *values])

    places = {
        axis: gathered([_coordinate(cells, at, axis, columns.word(i)) for cells in batches])
        for at, (axis, i) in enumerate(columns.axes.items())
    }
    amounts: dict[str, Floats] = {}
    for name, own in ("weight", columns.weight), ("value", columns.value):
        for i in own:
            at = len(places) + len(amounts)
            amounts[name] = gathered([cells.numbers(at, columns.word(i)) for cells in batches])
            builder.heeded.add("weight_column" if name == "weight" else name)
            missing = np.count_nonzero(np.isnan(amounts[name]))
            builder.note(f"{noun}s without a {name}, given 1", missing)
    way, labels = _labelled(columns, used, batches, builder)
    if labels is None:
        first = int(not table.is_frame)
        labels = first if kept.all() else pa.array(np.flatnonzero(kept) + first)
    if options.where is not None:
        builder.heeded.add("where")
        note = f"{noun}s that --where leaves out"
        builder.leave_out(f"{noun}s that fail the condition", note, np.count_nonzero(~kept))
    words = list(map(columns.word, columns.axes.values()))
    if columns.header and noun == "point":
        builder.inferred["coordinates"] = words
    is_plain = "lat" in places or list(map(str.lower, words)) == list(places)
    if not (options.coordinates or (columns.header and is_plain)):
        builder.note(f"{', '.join(words)} are read as {', '.join(places)}; see --coordinates")
    tested = columns_in(options.where, table, columns.header)
    note_unused(table, builder, columns.header, used[: len(places) + len(amounts)] + way + tested)
    word = ":".join(map(columns.word, way)) * columns.header
    side = Side(word or noun, describe(list(map(table.type_of, way))) if way else "")
    return Points(
        table.source, pa.table(places), labels, side, *map(amounts.get, ("weight", "value"))
    )
