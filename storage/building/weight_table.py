"""Weights from a second file or from Python, matched to an instance's vertices or sets."""

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.errors import InputError
from kernelpipe.core.jit import Floats, Int64s
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.writer import TableWriter


@dataclass(frozen=True)
class WeightTable:
    """Its results have NaN where it gives no weight."""

    source: str
    labels: pa.Array | None  # None: by position
    weight: Floats
    line: Int64s | None = None

    def _matched(self, labels: pa.Array, known: pa.Array, noun: str) -> Floats:
        found = pc.index_in(labels, known.cast(labels.type)).fill_null(-1).to_numpy()
        weight = np.full(len(known) + 1, np.nan)
        weight[found[::-1]] = self.weight[::-1]
        for bad, cause in [
            (found < 0, f"is not a {noun} of the instance"),
            (weight[found] != self.weight, "is given a second, different weight"),
        ]:
            if bad.any():
                line = None if self.line is None else int(self.line[bad.argmax()])
                raise InputError(self.source, f"{labels[bad.argmax()].as_py()!r} {cause}", line)
        return weight[:-1]

    def _expect(self, count: int, what: str) -> None:
        if len(self.weight) != count:
            raise InputError(self.source, f"{len(self.weight):,} weights for {count:,} {what}")

    def of_vertices(self, count: int, labels: pa.Array | int) -> Floats:
        """An array has no labels, so for one the vertices must be numbered, from zero or one."""
        known = pa.arange(labels, labels + count) if isinstance(labels, int) else labels
        if self.labels is not None:
            return self._matched(self.labels, known, "vertex")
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

    def of_sets(self, tables: Tables) -> Floats:
        if self.labels is not None:
            return self._matched(self.labels, Items(tables, True).labels().combine_chunks(), "set")
        if tables.paired:
            raise InputError(self.source, "a graph's edges have no order; give them as sets")
        self._expect(tables.edges, "sets")
        return self.weight


def with_set_weights(tables: Tables, weight: Floats, folder: Folder, hold: int) -> Tables:
    """Names are known only once all edges are written, so those are written again."""
    with closing(TableWriter(folder, hold)) as writer:
        for (first, h), penalty in zip(tables.batches(), tables.penalties(), strict=True):
            writer.add(h, penalty, weight[first : first + h.edges])
        labels, own = (
            tables.labels().chunks,
            tables.numbers("vertices", "weight"),
        )
        facts = tables.problem, tables.repeated_edges, tables.looped()
        new = writer.finish(tables.vertices, filter(len, labels), own, *facts)
    return replace(new, paired=tables.paired, set_names=tables.set_names)
