"""Weights from a second file or from Python, matched to an instance's vertices or sets."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.core.graphs.adjacency import adjacency, closed
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.storage.building.spellings import (
    ONE_OR_TWO,
    are_totals,
    folded,
    tidied,
    without_point,
)
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.parquet import ROW_GROUP, write_table
from kernelpipe.storage.lake.scratch import Folder, made
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables
from kernelpipe.storage.lake.writer import TableWriter

Ask = Callable[[str], None]


@dataclass(frozen=True)
class WeightTable:
    """Its results have NaN where it gives no weight."""

    source: str
    labels: pa.Array | None  # None: by position
    weight: Floats
    line: Int64s | None = None
    typed: pa.Array | None = None  # the labels, as a typed table would spell them
    spelling: str | None = None  # as --labels has it

    def spelled_like(self, known: pa.Array, ask: Ask) -> "WeightTable":
        """With the instance's spellings, such as 7 for 7.0, and without rows of totals."""
        if self.labels is None:
            return self
        labels, known = self.labels, known.cast(self.labels.type)
        if not (strange := pc.invert(pc.is_in(labels, known))).true_count:
            return self
        own = without_point((labels if self.typed is None else self.typed).filter(strange))
        own = pc.coalesce(own, labels.filter(strange))
        lacking = known.filter(pc.invert(pc.is_in(known, labels)))
        found = lacking.take(pc.index_in(tidied(own), without_point(tidied(lacking))))
        keys = folded(pa.concat_arrays([own, lacking]))
        alike = lacking.take(pc.index_in(keys[: len(own)], keys[len(own) :]))
        if self.spelling == "fold":
            found = pc.coalesce(found, alike)
        elif self.spelling is None and alike.null_count < found.null_count:
            at = pc.index(pc.and_(alike.is_valid(), found.is_null()), True).as_py()
            here, there = alike[at].as_py(), own[at].as_py()
            ask(f"it has {here!r}, and {self.source} has {there!r}; {ONE_OR_TWO}")
        labels = pc.replace_with_mask(labels, strange, pc.coalesce(found, own))
        kept = ~self._totals(labels, ~np.array(pc.is_in(labels, known)), ask)
        line = None if self.line is None else self.line[kept]
        return WeightTable(self.source, labels.filter(kept), self.weight[kept], line)

    def _totals(self, labels: pa.Array, is_strange: Bools, ask: Ask) -> Bools:
        """Of the rows that name nothing of the instance: they are named so, and one adds up."""
        named = are_totals(labels) & is_strange & (self.spelling != "keep")
        if len(plain := self.weight[~named]) < 2:
            return named
        sums = np.array([np.nansum(plain), np.nansum(plain) / len(plain)])
        if np.isclose(self.weight[named, None], sums, 2e-3, 0.011).any():
            return named
        is_sum = len(plain) > 2 and is_strange[-1] and np.isclose(2 * plain[-1], sums[0])
        if self.line is not None and self.spelling != "keep" and (named.any() or is_sum):
            label = labels[int(named.argmax()) if named.any() else -1].as_py()
            cure = "if it holds totals, remove it, and else give --labels keep"
            ask(f"only {self.source} has {label[:40]!r}; {cure}")
        return np.zeros_like(named)

    def strangers(self, known: pa.Array) -> pa.Array:
        """What only this table names. If that is all, it is not about this instance."""
        labels = pa.array([], pa.string()) if self.labels is None else self.labels
        more = labels.filter(pc.invert(pc.is_in(labels, known.cast(labels.type))))
        if len(more) == len(labels) > 0 < len(known):
            cause = f"it names nothing of the instance: {more[0]} here, but {known[0]} there"
            raise InputError(self.source, cause, None if self.line is None else int(self.line[0]))
        return more.unique()

    def _matched(self, known: pa.Array, noun: str) -> Floats:
        labels: pa.Array = self.labels
        found = pc.index_in(labels, known.cast(labels.type)).fill_null(-1).to_numpy()
        weight = np.full(len(known) + 1, np.nan)
        given = ~np.isnan(self.weight)
        weight[found[given][::-1]] = self.weight[given][::-1]
        for bad, cause in [
            (found < 0, f"is not a {noun} of the instance"),
            (given & (weight[found] != self.weight), "is given a second, different weight"),
        ]:
            if bad.any():
                line = None if self.line is None else int(self.line[bad.argmax()])
                raise InputError(self.source, f"{labels[bad.argmax()].as_py()!r} {cause}", line)
        return weight[:-1]

    def _expect(self, count: int, what: str) -> None:
        if len(self.weight) != count:
            raise InputError(self.source, f"{len(self.weight):,} weights for {count:,} {what}")

    def of_vertices(self, count: int, labels: pa.Array | int, ask: Ask) -> Floats:
        """An array has no labels, so for one the vertices must be numbered, from zero or one."""
        known = pa.arange(labels, labels + count) if isinstance(labels, int) else labels
        if self.labels is not None:
            table = self.spelled_like(known, ask)
            return table._matched(known, "vertex")
        self._expect(count, "vertices")
        if isinstance(labels, int):
            return self.weight
        for first in 0, 1:
            numbers = pa.arange(first, first + count).cast(known.type)
            if not (place := pc.index_in(known, numbers)).null_count:
                return self.weight[place.to_numpy()]
        raise InputError(
            self.source, "the vertices have labels, so give a mapping and not an array"
        )

    def of_names(self, known: pa.Array, may_add: bool, ask: Ask) -> tuple[Floats, pa.Array]:
        """Of sets. It may name more, which come last."""
        table = self.spelled_like(known, ask)
        more = table.strangers(known) if may_add else pa.array([], pa.string())
        return table._matched(pa.concat_arrays([known, more]), "set"), more

    def of_sets(self, tables: Tables, named: bool, ask: Ask) -> tuple[Floats, pa.Array]:
        if self.labels is not None:
            return self.of_names(Items(tables, True).labels().combine_chunks(), named, ask)
        if tables.paired:
            raise InputError(self.source, "a graph's edges have no order; give them as sets")
        self._expect(tables.edges, "sets")
        return self.weight, pa.array([], pa.string())


def as_neighbourhoods(tables: Tables, value: Floats, folder: Folder, hold: int) -> Tables:
    """A vertex has one weight, so the value of dominating it becomes that of its neighbourhood."""
    h = tables.load()
    if tables.problem != DIRECTED_DS:
        if not tables.is_graph:
            raise UsageError("ds needs a graph, but not all of these edges are pairs")
        h = closed(adjacency(h))
    with closing(TableWriter(folder, hold)) as writer:
        for first, last in h.ranges(ROW_GROUP):
            writer.add(h.slice(first, last), None, value[first:last])
        labels, own = filter(len, tables.labels().chunks), tables.numbers("vertices", "weight")
        return writer.finish(tables.vertices, labels, own, DIRECTED_DS, 0)


def with_set_weights(
    tables: Tables, weight: Floats, more: pa.Array, folder: Folder, hold: int
) -> Tables:
    """Names are known only once all edges are written, so those are written again.

    `more` are the names of empty sets to add.
    """
    with closing(TableWriter(folder, hold)) as writer:
        for (first, h), penalty in zip(tables.batches(), tables.penalties(), strict=True):
            writer.add(h, penalty, weight[first : first + h.edges])
        empty = Hypergraph(0, np.zeros(len(more) + 1, np.int64), np.empty(0, np.int32))
        writer.add(empty, None, weight[tables.edges :])
        labels, own = tables.labels().chunks, tables.numbers("vertices", "weight")
        repeated = tables.repeated_edges + max(0, len(more) - (tables.min_edge_size > 0))
        facts = tables.problem, repeated, tables.looped()
        new = writer.finish(tables.vertices, filter(len, labels), own, *facts)
    names = tables.set_names
    if len(more):
        names = pa.concat_arrays([*Items(tables, True).labels().chunks, more])
        if not new.is_held:
            path = made(folder).with_name("all_set_names.parquet")
            write_table(path, pa.table({"label": names}))
            names = path
    return replace(new, paired=tables.paired, set_names=names)
