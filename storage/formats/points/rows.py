"""A table's rows as points. They are held in memory; only their pairs stream."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.errors import InputError
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.storage.building.attributes import ELEMENTS, THINGS
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import describe
from kernelpipe.storage.formats.options import Amount, Columns, ReadOptions
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.conditions import columns_in, filtered
from kernelpipe.storage.formats.parsing.numbers import Notation, is_number
from kernelpipe.storage.formats.parsing.tidy import Tidy
from kernelpipe.storage.formats.points.columns import coordinates, geometry_column, likely_labels
from kernelpipe.storage.formats.points.geometry import (
    are_all_in_reach,
    may_be_degrees,
    placed,
    points_in,
)
from kernelpipe.storage.formats.tabular.attributes import gather
from kernelpipe.storage.formats.tabular.layout import (
    column_of,
    has_header,
    positions,
)
from kernelpipe.storage.formats.tabular.unused import review_unused
from kernelpipe.storage.lake.accounts import Side
from kernelpipe.storage.lake.places import PLANE, SPHERE

_GEOMETRY = "geometry"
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
        return self.table.names(self.header)[column]


def _columns(
    table: Table, options: ReadOptions, role: Columns, weighs: bool, valued: bool
) -> _Columns:
    amounts = [
        options.aim.weights if weighs else Amount(),
        options.aim.values if valued else Amount(),
    ]
    header = has_header(table, options, role, options.coordinates, *(a.own_column for a in amounts))
    header |= options.header is None and not any(map(is_number, table.first_row))
    if (shapes := geometry_column(table, options)) is None:
        found, on_sphere = coordinates(table, options, header)
        axes = dict(zip(SPHERE if on_sphere else PLANE, found, strict=False))
    else:
        axes = {_GEOMETRY: shapes}
    (weight, value), told = (column_of(table, own) for own in amounts), positions(table, role)
    taken = [*axes.values(), *weight, *value]
    labels = [told] if told else [[i] for i in likely_labels(table, header, taken)]
    return _Columns(table, header, axes, weight, value, labels, bool(told))


def _batches(table: Table, columns: _Columns) -> tuple[list[int], list[Cells], Bools]:
    """The columns that are read, the rows that count, and which of all those are."""
    used = [*columns.axes.values(), *columns.weight, *columns.value]
    used += [i for way in columns.labels for i in way]
    # A row of a text file is passed over if nothing that is asked for is given.
    asked = used + [i for i in range(len(table.first_row)) if table.sample and i not in used]
    found, kept = [], [np.empty(0, np.bool_)]
    for cells in table.read(asked, columns.header, False):
        kept.append(np.ones(len(cells.line), np.bool_) if cells.kept is None else cells.kept)
        own = [column.filter(kept[-1]) for column in cells.columns[: len(used)]]
        found.append(replace(cells, columns=own, line=cells.line[kept[-1]]))
    return used, found, np.concatenate(kept)


def _coordinate(cells: Cells, at: int, axis: str, notation: Notation) -> Floats:
    values, word = cells.numbers(at, notation), notation.what
    cells.refuse(cells.columns[at], np.isnan(values), f"this point has no {word}")
    if most := _MOST_DEGREES.get(axis):
        cause = f"the {word} {{}} is beyond {most} degrees; see --coordinates and --model plane"
        cells.refuse(cells.columns[at], np.abs(values) > most, cause)
    return values


def _labels(batches: list[Cells], places: list[int], word: str) -> pa.Array:
    """They must tell the points apart."""
    parts = [cells.label(places, word) for cells in batches]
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


def _further(
    table: Table, header: bool, kept: Bools, names: pa.Array, sides: list[str], more: list[int]
) -> Iterator[tuple[dict[str, pa.Array], Cells]]:
    rows = done = 0
    others = [i for i in range(len(table.first_row)) if table.sample and i not in more]
    for cells in table.read(more + others, header, False):  # the same rows as `_batches` has
        own = kept[rows : (rows := rows + len(cells.line))]
        labels = names[done : (done := done + int(own.sum()))]
        yield (
            dict.fromkeys(sides, labels),
            replace(cells, columns=cells.columns[: len(more)]).only(own),
        )


def points_of(
    table: Table, builder: Builder, options: ReadOptions, role: Columns, weighs: bool, noun: str
) -> Points:
    """`role` names their labels. It `weighs` if they are what is chosen."""
    columns = _columns(table, options, role, weighs, noun == "point")
    header, axes = columns.header, list(columns.axes.values())
    numbers = [[i] for i in axes * (_GEOMETRY not in columns.axes) + columns.weight + columns.value]
    marks = [*(columns.labels or [[]])[0], axes[0]]  # totals have a name, and no place
    tidy = Tidy(table, builder, options, header, marks, numbers).table
    used, batches, kept = _batches(filtered(tidy, builder, options, header), columns)

    def gathered(values: list[Floats]) -> Floats:
        return np.concatenate([np.empty(0), *values])

    if _GEOMETRY in columns.axes:
        xy = [points_in(cells, 0) for cells in batches if len(cells.line)]
        places = placed(np.vstack([np.empty((0, 2)), *xy]), table, builder, options)
    else:
        places = {
            axis: gathered([_coordinate(cells, at, axis, tidy.notation(i)) for cells in batches])
            for at, (axis, i) in enumerate(columns.axes.items())
        }
        is_flat = list(places) == ["x", "y"] and not options.model and noun == "point"
        if (
            is_flat
            and may_be_degrees(**places)
            and are_all_in_reach(**places, radius=options.within or 0)
        ):
            cure = "give --coordinates LAT,LON and --model sphere, and else --model plane"
            builder.ask(f"all points are in reach of each other; if they are in degrees, {cure}")
    amounts: dict[str, Floats] = {}
    for name, own in ("weights", columns.weight), ("values", columns.value):
        for i in own:
            at = len(axes) + len(amounts)
            amounts[name] = gathered([cells.numbers(at, tidy.notation(i)) for cells in batches])
            builder.heeded.add(getattr(options.aim, name).role)
    way, labels = _labelled(columns, used, batches, builder)
    if labels is None:
        first = int(not table.is_frame)
        labels = first if kept.all() else pa.array(np.flatnonzero(kept) + first)
    if options.where is not None:
        builder.heeded.add("where")
        builder.leave_out(f"{noun}s that fail the condition", np.count_nonzero(~kept))
    words = list(map(columns.word, axes))
    if header and noun == "point":
        builder.inferred["coordinates"] = words
    builder.note(f"{', '.join(words)}: read as {', '.join(places)}", words != list(places))
    used = used[: len(axes) + len(amounts)] + way + columns_in(options.where, table, header)
    side = "edges" if options.aim.chooses_sets == weighs else "vertices"
    review_unused(table, builder, options, header, used, {side: axes})
    word = ":".join(map(columns.word, way)) * columns.header
    named = Side(word or noun, describe(list(map(table.type_of, way))) if way else "")
    weight, value = amounts.get("weights"), amounts.get("values")
    points = Points(table.source, pa.table(places), labels, named, weight, value)
    sides = [THINGS] * weighs + [ELEMENTS] * (noun == "point")
    gather(tidy, builder, options, partial(_further, tidy, header, kept, points.names, sides))
    return points
