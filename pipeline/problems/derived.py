"""The instances that problems give rise to for their engines, written as tables in a stream."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.adjacency import adjacency, closed
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.triples import estimate_triples, triples
from kernelpipe.core.jit import Int32s
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.storage.building.builder import cleaned
from kernelpipe.storage.building.grouping import grouped
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.parquet import ROW_GROUP
from kernelpipe.storage.lake.scratch import Folder, made
from kernelpipe.storage.lake.streamed import ahead
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.writer import TableWriter

_BYTES_PER_PIN = 20  # to turn an instance in memory, with room to spare
_LEAST_AT_ONCE, _MOST_AT_ONCE = 1 << 18, 1 << 24  # pins; more would only miss the cache

PairsOf = Callable[[int, Hypergraph], tuple[Int32s, Int32s]]


@dataclass(frozen=True)
class Means:
    """What a derivation may use."""

    writer: TableWriter
    scratch: Folder
    memory: int
    limits: Limits
    deadline: Deadline


def _written(graph: Tables, batches: Iterable[Hypergraph], writer: TableWriter) -> Tables:
    for batch in batches:
        writer.add(batch)
    weight = graph.numbers("vertices", "weight") if graph.weighted else None
    return writer.finish(graph.vertices, 1, weight, "hs", repeated=0)


def listed_triples(
    closed: bool, tables: Tables, limits: Limits, deadline: Deadline
) -> Iterator[Hypergraph]:
    graph, what = adjacency(tables.load()), "triangles" if closed else "induced paths"

    def refuse(count: str) -> UsageError:
        return UsageError(
            f"the graph has {count} {what}, over the limit of {limits.derived_edges:,}; "
            "--limit derived_edges=N raises it"
        )

    # The margin is for the error of sampling.
    if (estimate := estimate_triples(graph, closed)) > 1.2 * limits.derived_edges:
        raise refuse(f"about {estimate:,}")
    found = 0
    for batch in triples(graph, closed):
        if (found := found + batch.edges) > limits.derived_edges:
            raise refuse(f"at least {found:,}")
        if deadline.interrupt.is_set():
            raise KeyboardInterrupt  # there is no solution to save yet
        deadline.progress(f"listing {what}", found, estimate)
        yield batch


def triangles(tables: Tables, means: Means) -> Tables:
    return _written(
        tables, listed_triples(True, tables, means.limits, means.deadline), means.writer
    )


def induced_paths(tables: Tables, means: Means) -> Tables:
    return _written(
        tables, listed_triples(False, tables, means.limits, means.deadline), means.writer
    )


def _has_room(tables: Tables, means: Means) -> bool:
    return _BYTES_PER_PIN * tables.pins <= means.memory


def _by_vertex(tables: Tables, means: Means, pairs_of: PairsOf) -> Iterator[Hypergraph]:
    """For each vertex, what the batches pair with it."""

    def pairs() -> Iterator[tuple[Int32s, Int32s]]:
        for first, batch in ahead(tables.batches()):
            if means.deadline.interrupt.is_set():
                raise KeyboardInterrupt  # there is no solution to save yet
            means.deadline.progress("turning the table", first, tables.edges)
            yield pairs_of(first, batch)

    most = min(_MOST_AT_ONCE, max(_LEAST_AT_ONCE, means.memory // _BYTES_PER_PIN))
    lists = grouped(pairs, tables.vertices, made(means.scratch), most)
    return (piece for h in lists for piece in h.pieces(ROW_GROUP))


def _both_ways(first: int, batch: Hypergraph) -> tuple[Int32s, Int32s]:
    return batch.pins, batch.pins.reshape(-1, 2)[:, ::-1].ravel()


def _closed(lists: Iterable[Hypergraph]) -> Iterator[Hypergraph]:
    first = 0
    for h in lists:
        yield closed(h, first)
        first += h.edges


def closed_neighbourhoods(tables: Tables, means: Means) -> Tables:
    """Each vertex stands first in its own."""
    if _has_room(tables, means):
        lists = adjacency(tables.load()).pieces(ROW_GROUP)
    else:
        lists = (cleaned(h)[0] for h in _by_vertex(tables, means, _both_ways))
    return _written(tables, _closed(lists), means.writer)


def _with_edges(first: int, batch: Hypergraph) -> tuple[Int32s, Int32s]:
    return batch.pins, np.arange(first, first + batch.edges, dtype=np.int32).repeat(batch.sizes)


def transposed(tables: Tables, means: Means) -> Tables:
    """Each set becomes a vertex, and each vertex the edge of the sets that hold it."""
    if _has_room(tables, means):
        lists = tables.load().dual().pieces(ROW_GROUP)
    else:
        lists = _by_vertex(tables, means, _with_edges)
    for h in lists:
        means.writer.add(h)
    return means.writer.finish(tables.edges, 1, Items(tables, True).weights(), "hs", repeated=1)
