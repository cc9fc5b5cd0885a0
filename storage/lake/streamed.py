"""Hypergraphs that stay on disk, and are read a chunk of edges at a time."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TypeVar

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Int64s
from kernelpipe.storage.lake.tables import Held, Tables
from kernelpipe.storage.lake.units import Scale

T = TypeVar("T")
Chunks = Callable[[], Iterable[Hypergraph]]


class Streamed(Hypergraph):
    """It has its counts and `chunks`, and no arrays. Its chunks may be `Weighted`."""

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
        values = []

        def chunks() -> Iterator[Hypergraph]:
            for chunk in self.chunks():
                if isinstance(chunk, Weighted):
                    values.append((chunk.weight, chunk.penalty))
                yield chunk

        h = Hypergraph.collected(self.vertices, chunks(), self.edges, self._pins)
        if not values:
            return h
        return Weighted(h, values[0][0], np.concatenate([penalty for _, penalty in values]))


class Stored(Streamed):
    """An instance as its tables hold it. With a `scale`, its weights count."""

    def __init__(self, tables: Tables, scale: Scale | None = None) -> None:
        self.tables, self.scale = tables, scale
        self.vertices, self.edges, self._pins = tables.vertices, tables.edges, tables.pins

    @property
    def is_graph(self) -> bool:
        return self.tables.is_graph

    @cached_property
    def weight(self) -> Int64s:
        assert self.scale
        return self.scale.weight_units(self.tables.numbers("vertices", "weight"))

    def loaded(self) -> Hypergraph:
        """A copy, so that no rule can touch what the solution is checked against."""
        held = self.tables.content
        if self.scale or not (isinstance(held, Held) and len(held.batches) == 1):
            return super().loaded()
        h = held.batches[0].edges
        return Hypergraph(self.vertices, h.start.copy(), h.pins.copy())

    def chunks(self) -> Iterator[Hypergraph]:
        if self.scale:
            return self.scale.chunks(self.tables, self.weight)
        return (batch for _, batch in self.tables.batches())


class StreamedRanges(Streamed):
    """The edges `h` stream, and their ranges are in memory."""

    def __init__(self, h: Hypergraph, profit: Int64s, low: Int64s, high: Int64s) -> None:
        self.h, self.profit, self.low, self.high = h, profit, low, high
        self.vertices, self.edges, self._pins = h.vertices, h.edges, h.pin_count

    def chunks(self) -> Iterator[Ranged]:
        first = 0
        for chunk in self.h.chunks():
            own = slice(first, first := first + chunk.edges)
            yield Ranged(chunk, self.profit, self.low[own], self.high[own])
        if not self.edges:
            yield Ranged(Hypergraph.union(self.vertices, []), self.profit, self.low, self.high)

    def loaded(self) -> Ranged:
        return Ranged(self.h.loaded(), self.profit, self.low, self.high)


def with_weights(h: Hypergraph, weight: Int64s) -> Hypergraph:
    if not isinstance(h, Streamed):
        return Weighted(h, weight)
    return Streamed(
        h.vertices, lambda: (Weighted(c, weight) for c in h.chunks()), (h.edges, h.pin_count)
    )


def ahead(items: Iterator[T]) -> Iterator[T]:
    """The same items. A second thread makes the next while this one is in use."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = reader.submit(next, items, None)
            yield item


def read_ahead(h: Hypergraph, threads: int) -> Iterator[Hypergraph]:
    return ahead(h.chunks()) if threads > 1 and isinstance(h, Streamed) else h.chunks()
