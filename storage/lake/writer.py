"""Clean edges become tables, named by a hash of their content."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Floats, Int32s
from kernelpipe.storage.lake.parquet import ROW_GROUP, as_arrow
from kernelpipe.storage.lake.scratch import Folder, made
from kernelpipe.storage.lake.table_files import TableFiles
from kernelpipe.storage.lake.tables import Batch, Held, Tables

_NO_LOOPS = np.empty(0, np.int32)


def _joined(batches: list[Batch]) -> Batch:
    if len(batches) == 1:
        return batches[0]
    penalty, weight = (
        np.concatenate([batch.numbers(name) for batch in batches])
        if any(getattr(batch, name) is not None for batch in batches)
        else None
        for name in ("penalty", "weight")
    )
    return Batch(Hypergraph.union(0, [batch.edges for batch in batches]), penalty, weight)


def _as_text(labels: pa.Array | Iterable[pa.Array] | int, vertices: int) -> Iterator[pa.Array]:
    batches, firsts = labels, range(0, vertices, ROW_GROUP)
    if isinstance(labels, int):
        batches = (as_arrow(np.arange(v, min(v + ROW_GROUP, vertices)) + labels) for v in firsts)
    elif isinstance(labels, pa.Array):
        batches = (labels[v : min(v + ROW_GROUP, vertices)] for v in firsts)
    assert not isinstance(batches, int)
    for batch in batches:
        own = pa.concat_arrays([batch])
        yield own if own.type == pa.string() else own.cast(pa.string())


class TableWriter:
    """Up to `hold` vertices, edges and pins in all stay in memory. More go to the folder.

    It keeps the arrays that it is given.
    """

    def __init__(self, folder: Folder, hold: int = -1) -> None:
        self._folder, self._hold = folder, hold
        self.edges = self.pins = 0
        self.first_label: str | None = None
        self._written = self._removable = self._largest = self._waiting_rows = 0
        self._smallest = 2**31
        self._waiting: list[Batch] = []
        self._held: list[Batch] = []
        self._files: TableFiles | None = None
        self._digests: dict[str, Any] = {}

    def _digest(self, name: str, values: Any) -> None:
        # One digest a column, so that the hash does not depend on how the stream was cut.
        self._digests.setdefault(name, hashlib.sha256()).update(values)

    def _digest_sparse(self, name: str, first: int, values: Floats | None, default: float) -> int:
        if values is None:
            return 0
        given = np.flatnonzero(~np.isnan(values) & (values != default))
        if len(given):
            self._digest(name, np.column_stack([given + first, values[given] + 0.0]))
        return len(given)

    def add(
        self, h: Hypergraph, penalty: Floats | None = None, weight: Floats | None = None
    ) -> None:
        if h.edges == 0:
            return
        self._waiting.append(Batch(h, penalty, weight))
        self.edges += h.edges
        self.pins += len(h.pins)
        self._waiting_rows += max(h.edges, len(h.pins))
        if self._waiting_rows >= ROW_GROUP:
            self._flush()

    def _flush(self, vertices: int = 0) -> None:
        waiting, self._waiting, self._waiting_rows = self._waiting, [], 0
        if waiting:
            self._held.append(batch := _joined(waiting))
            h, first = batch.edges, self._written
            sizes, self._written = h.sizes.astype(np.int32), first + h.edges
            self._smallest = min(self._smallest, int(sizes.min()))
            self._largest = max(self._largest, int(sizes.max()))
            self._digest("size", sizes)
            self._digest("pins", h.pins)
            self._removable += self._digest_sparse("penalty", first, batch.penalty, np.nan)
            self._digest_sparse("edge weight", first, batch.weight, np.nan)
        if vertices + self.edges + self.pins > self._hold:
            self._files = self._files or TableFiles(made(self._folder))
            while self._held:
                self._files.add_edges(self._held.pop(0))

    def finish(
        self,
        vertices: int,
        labels: pa.Array | Iterable[pa.Array] | int,
        weight: Floats | None,
        problem: str,
        repeated: int,
        loops: Int32s = _NO_LOOPS,
        paired: bool = False,
    ) -> Tables:
        """`labels` are those of all vertices, at once or in batches, or the number of the first."""
        self._flush(vertices)
        weighted = self._digest_sparse("vertex weight", 0, weight, 1.0) > 0
        first, texts = 0, []
        for text in _as_text(labels, vertices):
            _, places, letters = text.buffers()
            ends, last = np.frombuffer(places, np.int32, len(text) + 1), first + len(text)
            self.first_label = text[0].as_py() if len(text) and not first else self.first_label
            self._digest("label length", ends[1:] - ends[:-1])
            self._digest("label", letters[ends[0] : ends[-1]])
            if self._files:
                own = np.ones(len(text)) if weight is None else weight[first:last]
                self._files.add_vertices(text, own)
            else:
                texts.append(text)
            first = last
        if len(loops):
            self._digest("loops", loops)
        digests = sorted((name, digest.hexdigest()) for name, digest in self._digests.items())
        name = hashlib.sha256(repr((problem, digests)).encode()).hexdigest()[:32]
        smallest = self._smallest if self.edges else 0
        counts = vertices, self.edges, self.pins, smallest, self._largest, repeated, self._removable
        facts = name, *counts, weighted, problem, len(loops)
        if self._files:
            return Tables(self._files.finish(loops), *facts, paired=paired)
        held = Held(
            [Batch(Hypergraph(vertices, h.start, h.pins), *values) for h, *values in self._held],
            texts[0] if len(texts) == 1 else pa.chunked_array(texts, pa.string()).combine_chunks(),
            np.ones(vertices) if weight is None else np.array(weight, np.float64),
            loops,
        )
        held.weight.flags.writeable = False
        return Tables(held, *facts, paired=paired)

    def close(self) -> None:
        if self._files:
            self._files.close()
