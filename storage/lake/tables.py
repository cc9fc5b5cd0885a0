"""An instance's three tables, as Parquet files or in memory."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, renumbering
from kernelpipe.core.jit import Floats, Int32s
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.background import begun
from kernelpipe.storage.lake.media.medium import Item
from kernelpipe.storage.lake.parquet import (
    ROW_GROUP,
    as_arrow,
    read_table,
    stored_file,
)

DIRECTED_DS = "directed-ds"
"""The `problem` of a digraph that is stored as each vertex with the tails of its arcs."""


def labels_in(source: PathLike[str] | pa.Array, rows: NDArray[Any]) -> pa.ChunkedArray:
    """Those of rows that are given in ascending order."""
    if not isinstance(source, PathLike):
        found = source.take(as_arrow(rows))
        return pa.chunked_array([found if found.type == pa.string() else found.cast(pa.string())])
    found, first = [], 0
    with stored_file(source) as file:
        for group in range(file.num_row_groups):
            last = first + file.metadata.row_group(group).num_rows
            low, high = np.searchsorted(rows, [first, last])
            if low < high:
                labels = file.read_row_group(group, ["label"], use_threads=False).column(0)
                found += labels.take(as_arrow(rows[low:high] - first)).cast(pa.string()).chunks
            first = last
    return pa.chunked_array(found, pa.string())


def first_label(source: PathLike[str] | pa.Array) -> str:
    if not isinstance(source, PathLike):
        return str(source[0].as_py())
    with stored_file(source) as file:
        return str(next(file.iter_batches(1, columns=["label"], use_threads=False))[0][0].as_py())


def _groups(file: pq.ParquetFile, column: str) -> Iterator[NDArray[Any]]:
    for group in range(file.num_row_groups):
        yield file.read_row_group(group, [column], False).column(0).to_numpy()


class Batch(NamedTuple):
    """Some edges. NaN, or None, stands where they have no penalty or weight."""

    edges: Hypergraph
    penalty: Floats | None
    weight: Floats | None

    def numbers(self, name: str) -> Floats:
        values = self.penalty if name == "penalty" else self.weight
        return np.full(self.edges.edges, np.nan) if values is None else values


@dataclass(frozen=True)
class Held:
    """What the tables would hold, in memory."""

    batches: list[Batch]
    labels: pa.Array
    weight: Floats
    loops: Int32s
    more: Mapping[str, pa.Table] = field(default_factory=dict)  # demands and constraints


@dataclass(frozen=True)
class Tables:
    """`vertices`, `edges` and `incidence`, and what is known about them."""

    content: Item | Path | Held  # a path while they are a draft
    instance_id: str
    vertices: int
    edges: int
    pins: int
    min_edge_size: int
    max_edge_size: int
    repeated_edges: int
    removable_edges: int
    weighted: bool
    problem: str  # the one that its format implies
    loops: int = 0  # vertices with a self-loop that counts; they are in a table of their own
    paired: bool = False  # it was read as a graph, so its edges are sorted and known by their ends
    demands: str | None = None  # "vertices" or "edges", if those say how often they are to be met
    constant: float | None = None  # of a program's objective
    constraints: str | None = None  # the side that is chosen, if it has `schemas.CONSTRAINTS`
    set_names: PathLike[str] | pa.Array | None = None  # they are no part of the content,
    places: PathLike[str] | pa.Table | None = None  # nor these: of the vertices, then of any sets
    _read: Future[list[Hypergraph]] | None = field(default=None, compare=False, repr=False)

    @property
    def is_graph(self) -> bool:
        return self.edges == 0 or self.min_edge_size == self.max_edge_size == 2

    @property
    def is_simple_graph(self) -> bool:
        return self.is_graph and self.repeated_edges == 0

    @property
    def is_held(self) -> bool:
        return isinstance(self.content, Held)

    @property
    def folder(self) -> Item:
        assert isinstance(self.content, Item)
        return self.content

    @property
    def draft(self) -> Path:
        assert isinstance(self.content, Path)
        return self.content

    def path(self, table: str) -> Path:
        assert not isinstance(self.content, Held)
        return self.content / f"{table}.parquet"

    def _column(self, table: str, name: str) -> pa.ChunkedArray:
        return read_table(self.path(table), [name]).column(0)

    @cached_property
    def _small(self) -> dict[tuple[str, str], Floats]:
        """A run asks for its weights a dozen times."""
        return {}

    @cached_property
    def exact_scales(self) -> dict[tuple[bool, bool], Any]:
        """Those that `Scale.fit` has found, each in a pass over all the numbers."""
        return {}

    def numbers(self, table: str, name: str) -> Floats:
        """A column of weights or penalties, with NaN where there is none. It is read-only."""
        if not isinstance(held := self.content, Held):
            if (values := self._small.get((table, name))) is None:
                values = self._column(table, name).to_numpy()
                values.flags.writeable = False
                self._small.update({(table, name): values} if len(values) <= ROW_GROUP else {})
            return values
        if table == "vertices":
            return held.weight
        return np.concatenate([np.empty(0), *(batch.numbers(name) for batch in held.batches)])

    def located(self) -> pa.Table | None:
        return read_table(self.places) if isinstance(self.places, PathLike) else self.places

    @cached_property
    def _more(self) -> dict[str, pa.Table]:
        return dict(self.content.more) if isinstance(self.content, Held) else {}

    def further(self, table: str) -> pa.Table:
        """Its `demands`, or one of `schemas.CONSTRAINTS`, which is empty if it has none."""
        if table in schemas.CONSTRAINTS and not self.constraints:
            return schemas.CONSTRAINTS[table].empty_table()
        if table not in self._more:
            self._more[table] = read_table(self.path(table))
        return self._more[table]

    @property
    def has_repeats(self) -> bool:
        """Whether a solution has counts, in the place of flags."""
        if not self.constraints:
            return False
        most = self.further("choices")["most"]
        return most.null_count < len(most)

    def looped(self) -> Int32s:
        if isinstance(self.content, Held):
            return self.content.loops
        return self._column("loops", "vertex").to_numpy() if self.loops else np.empty(0, np.int32)

    def labels(self, vertices: NDArray[Any] | None = None) -> pa.ChunkedArray:
        """Of all, or of vertices that are given in ascending order."""
        held = self.content if isinstance(self.content, Held) else None
        if vertices is None:
            return pa.chunked_array([held.labels]) if held else self._column("vertices", "label")
        return labels_in(held.labels if held else self.path("vertices"), vertices)

    def read_once(self) -> "Tables":
        """For one run, which would pass over the files several times. A thread begins at once."""
        return replace(self, _read=begun(lambda: list(self._row_groups()), self.pins))

    def _row_groups(self) -> Iterator[Hypergraph]:
        if self._read:
            yield from self._read.result()
            return
        if isinstance(self.content, Held):
            yield from (batch.edges for batch in self.content.batches)
            return
        with stored_file(self.path("edges")) as edges, stored_file(self.path("incidence")) as pins:
            # Arrow splits a row group of over 2^26 rows, so the two files need not keep step.
            coming, held = _groups(pins, "vertex"), np.empty(0, np.int32)
            for start in map(offsets, _groups(edges, "size")):
                while len(held) < start[-1]:
                    if (more := next(coming, None)) is None:
                        raise OSError("it has fewer pins than its edges say")
                    held = np.append(held, more) if len(held) else more
                yield Hypergraph(self.vertices, start, held[: start[-1]])
                held = held[start[-1] :]

    def batches(self) -> Iterator[tuple[int, Hypergraph]]:
        """The edges in order, a row group at a time, each batch with the id of its first."""
        first = 0
        for h in self._row_groups():
            yield first, h
            first += h.edges

    def penalties(self) -> Iterator[Floats]:
        """For each of the `batches`, with NaN where there is none."""
        if isinstance(self.content, Held):
            yield from (batch.numbers("penalty") for batch in self.content.batches)
            return
        with stored_file(self.path("edges")) as edges:
            yield from _groups(edges, "penalty")

    def load(self, kept: Int32s | None = None) -> Hypergraph:
        """The whole instance; or its edges cut down to the kept vertices, if not empty."""
        parts = (batch for _, batch in self.batches())
        if kept is None:
            return Hypergraph.collected(self.vertices, parts, self.edges, self.pins)
        new = renumbering(kept, self.vertices)
        parts = (batch.renamed(new, len(kept), smallest=1) for batch in parts)
        return Hypergraph.collected(len(kept), parts, self.edges, self.pins)
