"""A matrix, from any source, as a graph or as a row-net or column-net hypergraph."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.core.jit import Floats
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ROLES, ReadOptions
from kernelpipe.storage.formats.parsing.conditions import Condition, count_failures
from kernelpipe.storage.lake.accounts import SETS, UNNAMED, Side
from kernelpipe.storage.lake.tables import Tables

MODELS = ("graph", "row-net", "column-net")

NOT_ZERO = "value != 0"  # the condition of a matrix whose values are amounts

_CELLS = 1 << 20  # at a time
_ORIENT = "--choose rows or --choose columns"

Places = Iterable[tuple[NDArray[Any], NDArray[Any]]]
Stored = Callable[[], Iterable[tuple[NDArray[Any], NDArray[Any], NDArray[Any]]]]
"""The rows, columns and values of the entries. It may be asked twice."""


def dense_entries(blocks: Callable[[], Iterable[NDArray[Any]]], options: ReadOptions) -> Stored:
    """From blocks of rows. Only to a condition is a zero an entry, and NaN never is."""

    def stored() -> Iterator[tuple[NDArray[Any], NDArray[Any], NDArray[Any]]]:
        first = 0
        for block in blocks():
            step = max(1, _CELLS // max(1, block.shape[1]))
            for values in (block[at : at + step] for at in range(0, len(block), step)):
                given = values == values
                row, column = (given if options.where else given & (values != 0)).nonzero()
                yield row + first, column, values[row, column]
                first += len(values)

    return stored


@dataclass(frozen=True)
class Pattern:
    above: int
    below: int
    diagonal: int
    symmetric: bool

    @classmethod
    def of(cls, places: Places) -> "Pattern":
        counts, sums = np.zeros(3, np.int64), np.zeros(3, np.uint64)
        for row, column in places:
            side = np.sign(row.astype(np.int64) - column) + 1
            pair = np.minimum(row, column).astype(np.uint64) << 32 | np.maximum(row, column).astype(
                np.uint64
            )
            pair *= np.uint64(0x9E3779B97F4A7C15)
            counts += np.bincount(side, minlength=3)
            np.add.at(sums, side, (pair ^ pair >> 29) * np.uint64(0xBF58476D1CE4E5B9))
        above, diagonal, below = counts.tolist()
        return cls(above, below, diagonal, above == below and bool(sums[0] == sums[2]))

    @property
    def one_sided(self) -> bool:
        return (self.above > 0) != (self.below > 0)


@dataclass(frozen=True)
class Axis:
    size: int
    labels: pa.Array | int = 0  # or the number of the first
    side: Side = field(default_factory=Side)

    def has_labels_of(self, other: "Axis") -> bool:
        if isinstance(self.labels, int) or isinstance(other.labels, int):
            return False
        return bool(self.labels.cast(pa.string()).equals(other.labels.cast(pa.string())))


class _Counted:
    """The entries that count, and of the last pass, what was passed over."""

    def __init__(self, stored: Stored, where: str | None, zeros_count: bool) -> None:
        self.values: NDArray[Any] = np.empty(0)  # of the entries that it has just given
        self._stored, self._where, self._zeros_count = stored, where, zeros_count
        self._dropped = 0
        self._valued: list[tuple[int, int]] = []  # the first row and column with more than flags

    def __iter__(self) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        self._dropped, where = 0, self._where
        with nullcontext() if where is None else Condition(where, ["value"]) as condition:
            for row, column, value in self._stored():
                if condition is not None:
                    kept = condition.holds({"value": value.astype(value.dtype.newbyteorder("="))})
                else:
                    if (other := (value != 0) & (value != 1)).any():
                        self._valued.append((row[other].min(), column[other].min()))
                    kept = (value != 0) | self._zeros_count
                self._dropped += (dropped := len(kept) - int(np.count_nonzero(kept)))
                self.values = value[kept] if dropped else value
                yield (row[kept], column[kept]) if dropped else (row, column)

    def note(self, builder: Builder, height: int, width: int, has_labels: bool) -> None:
        if self._where is not None:
            count_failures(builder, "entries", self._dropped)
            return
        builder.leave_out("stored zeros", self._dropped)
        builder.leave_out("the entries' values", bool(self._valued))
        builder.note("its zeros count, as the distances of points at one place", self._zeros_count)
        if self._valued:
            cure = "say which count, as by --where 'value <= 5' or --where 'value != 0'"
            builder.if_all_pairs = f"nearly all its entries are numbers, as distances are; {cure}"
            builder.diagonal = min(height, width) if min(height, width) > 2 else 0
            rows, columns = np.min(self._valued, axis=0) + 1
            for what, is_last in ("row", rows == height > 2), ("column", columns == width > 2):
                cure = "if it holds totals, remove it, and else give --where 'value != 0'"
                builder.ask(
                    f"only its last {what} holds other numbers than flags; {cure}",
                    is_last and has_labels,
                )


@dataclass(frozen=True)
class Matrix:
    rows: Axis
    columns: Axis
    stored: Stored
    mirrored: bool = False  # only one half of a symmetric matrix is given
    is_graph: Callable[[Pattern], bool] = lambda _: False  # by the custom of its source
    line: int | None = None
    zeros_count: bool = False
    rows_chosen: bool | None = None
    row_weight: Floats | None = None

    def _asked(self, builder: Builder, options: ReadOptions) -> str:
        if not options.has_roles:
            builder.heeded.add("model")
            return options.model_among(MODELS, "")
        rows = options.chooses_rows if self.rows_chosen is None else self.rows_chosen
        if rows is None:
            raise UsageError(f"{builder.source} is a matrix; give {_ORIENT}")
        builder.heeded |= set(ROLES)
        return "row-net" if rows == options.aim.chooses_sets else "column-net"

    def _model(
        self, builder: Builder, options: ReadOptions, places: Places
    ) -> tuple[str, Pattern | None]:
        given, height, width = self._asked(builder, options), self.rows.size, self.columns.size
        if given.endswith("net"):
            return given, None
        alike = self.rows.has_labels_of(self.columns)
        if not (alike or isinstance(self.columns.labels, int)):
            cause = f"this is a matrix whose rows and columns are different things; give {_ORIENT}"
            raise InputError(builder.source, cause)
        if height != width:
            if given:
                raise UsageError(f"{builder.source}: a {height} × {width} matrix is not a graph's")
            builder.note("each row of this matrix is a set of columns")
            return "row-net", None
        pattern = None if self.mirrored else Pattern.of(places)
        if given or options.directed:
            return "graph", pattern
        if pattern and not (
            pattern.one_sided
            or self.is_graph(pattern)
            or _is_adjacency(pattern, alike, options, height)
        ):
            cure = "give --model graph if it has arcs, or --model row-net if its rows are sets"
            builder.doubt(f"this square matrix is not symmetric; {cure}", UNNAMED)
            return "row-net", pattern
        builder.doubt(f"give {_ORIENT}; or if its entries are to be chosen, --model graph", SETS)
        return "graph", pattern

    def build(self, builder: Builder, options: ReadOptions) -> Tables:
        has_amounts = options.amount == "value" and "amount" not in builder.attributes
        where = options.where or (NOT_ZERO if has_amounts else None)
        places = _Counted(self.stored, where, self.zeros_count)
        model, pattern = self._model(builder, options, places)
        builder.variant = model
        if not options.has_roles:
            builder.inferred["model"] = model
        if model == "graph" and (pattern is None or not pattern.one_sided):
            builder.directed = pattern is not None and not pattern.symmetric
            builder.arcs = bool(builder.arcs)  # the input does not say which way they point
        for row, column in places:
            if model == "graph":
                builder.add_pairs(row, column)
                continue
            edge, vertex = (row, column) if model == "row-net" else (column, row)
            for ends in [(edge, vertex), (vertex, edge)][: 1 + self.mirrored]:
                builder.add_incidences(*ends)
                builder.entries += [(*ends, places.values)] if has_amounts else []
        has_labels = model != "graph" and not isinstance(self.columns.labels, int)
        places.note(builder, self.rows.size, self.columns.size, has_labels)
        builder.check_promise(max(self.rows.size, self.columns.size), "rows or columns", self.line)
        edges, vertices = (self.columns, self.rows)[:: 1 if model == "column-net" else -1]
        if model == "graph":
            builder.end_pairs(both_ways=pattern is not None and not pattern.one_sided)
            builder.account.vertices = self.rows.side
            return builder.finish(vertices.size, vertices.labels)
        builder.end_incidences(edges.size, self.row_weight if model == "row-net" else None)
        if self.mirrored:  # its diagonal came twice
            builder.left_out.pop("repeated pins", None)
        self._name_axes(builder, options, edges, vertices)
        weight = self.row_weight if model == "column-net" else None
        return builder.finish(vertices.size, vertices.labels, weight, options.aim.implied)

    def _name_axes(
        self, builder: Builder, options: ReadOptions, edges: Axis, vertices: Axis
    ) -> None:
        if not isinstance(edges.labels, int):
            builder.name_sets([edges.labels.cast(pa.string())])
        elif options.has_roles:
            builder.name_sets([pa.arange(edges.labels, edges.labels + edges.size)])
            builder.numbered_sets = True
        words = ("rows", "columns")[:: 1 if builder.variant == "row-net" else -1]
        builder.account.edges, builder.account.vertices = (
            replace(axis.side, word=axis.side.word or word)
            for axis, word in zip((edges, vertices), words, strict=True)
        )


def is_closed_graph(pattern: Pattern, options: ReadOptions, size: int) -> bool:
    """To a problem about sets, a full diagonal makes the rows closed neighbourhoods."""
    return pattern.symmetric and (pattern.diagonal < size or not options.aim.about_sets)


def _is_adjacency(pattern: Pattern, alike: bool, options: ReadOptions, size: int) -> bool:
    if alike:
        return pattern.diagonal < size or not options.aim.about_sets
    return pattern.symmetric and pattern.above > 0 and not pattern.diagonal


def _are_distances(row: NDArray[Any], column: NDArray[Any], value: NDArray[Any], size: int) -> bool:
    """A point is at zero only from itself, and from one whose distances are the same."""
    zero = value == 0
    if not zero.any() or not (value[~zero] != 1).any() or (value < 0).any():
        return False
    sums = np.bincount(row, value * np.random.default_rng(0).random(size)[column], size)
    u, v = row[zero], column[zero]
    return bool(np.allclose(sums[u], sums[v], 1e-9, 0)) and (len(u) >= size or bool((u != v).any()))


def sparse_matrix(
    shape: tuple[int, int], row: NDArray[Any], column: NDArray[Any], value: NDArray[Any]
) -> Matrix:
    value = np.abs(value) if value.dtype.kind == "c" else value
    distances = shape[0] == shape[1] and _are_distances(row, column, value, shape[0])
    return Matrix(
        Axis(shape[0]), Axis(shape[1]), lambda: [(row, column, value)], zeros_count=distances
    )
