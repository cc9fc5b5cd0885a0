"""Hypergraphs that stay on disk, and are read a chunk of edges at a time."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.storage.lake.tables import Held, Tables

T = TypeVar("T")
Chunks = Callable[[], Iterable[Hypergraph]]


class Streamed(Hypergraph):
    """It has its counts and `chunks`, and no arrays."""

    def __init__(
        self, vertices: int, chunks: Chunks, counts: tuple[int, int] | None = None
    ) -> None:
        """Without the `counts` of edges and pins, it makes a pass for them."""
        self.vertices, self._chunks = vertices, chunks
        if counts is None:
            sizes = [(chunk.edges, chunk.pin_count) for chunk in chunks()]
            counts = sum(edges for edges, _ in sizes), sum(pins for _, pins in sizes)
        self.edges, self._pins = counts

    @property
    def pin_count(self) -> int:
        return self._pins

    @property
    def is_graph(self) -> bool:
        return self._pins == 2 * self.edges and all(chunk.is_graph for chunk in self.chunks())

    def chunks(self) -> Iterator[Hypergraph]:
        return iter(self._chunks())

    def loaded(self) -> Hypergraph:
        return Hypergraph.collected(self.vertices, self.chunks(), self.edges, self._pins)


class Stored(Streamed):
    """An instance's edges as its tables hold them."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.vertices, self.edges, self._pins = tables.vertices, tables.edges, tables.pins

    @property
    def is_graph(self) -> bool:
        return self.tables.is_graph

    def loaded(self) -> Hypergraph:
        """A copy, so that no rule can touch what the solution is checked against."""
        held = self.tables.content
        if not (isinstance(held, Held) and len(held.batches) == 1):
            return super().loaded()
        h = held.batches[0].edges
        return Hypergraph(self.vertices, h.start.copy(), h.pins.copy())

    def chunks(self) -> Iterator[Hypergraph]:
        return (batch for _, batch in self.tables.batches())


def ahead(items: Iterator[T]) -> Iterator[T]:
    """The same items. A second thread makes the next while this one is in use."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = reader.submit(next, items, None)
            yield item


def read_ahead(h: Hypergraph, threads: int) -> Iterator[Hypergraph]:
    return ahead(h.chunks()) if threads > 1 and isinstance(h, Streamed) else h.chunks()
