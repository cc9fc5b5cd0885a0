"""The instances that problems give rise to for their engines, written as tables in a stream."""

from collections.abc import Iterable, Iterator

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.triples import estimate_triples, triples
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.writer import TableWriter


def _written(graph: Tables, batches: Iterable[Hypergraph], writer: TableWriter) -> Tables:
    for batch in batches:
        writer.add(batch)
    weight = graph.numbers("vertices", "weight") if graph.weighted else None
    return writer.finish(graph.vertices, 1, weight, "hs", repeated=0)


def _triples(closed: bool, tables: Tables, limits: Limits, budget: Budget) -> Iterator[Hypergraph]:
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
        if budget.interrupt.is_set():
            raise KeyboardInterrupt  # there is no solution to save yet
        budget.progress(f"listing {what}", found, estimate)
        yield batch


def triangles(tables: Tables, limits: Limits, writer: TableWriter, budget: Budget) -> Tables:
    return _written(tables, _triples(True, tables, limits, budget), writer)


def induced_paths(tables: Tables, limits: Limits, writer: TableWriter, budget: Budget) -> Tables:
    return _written(tables, _triples(False, tables, limits, budget), writer)


def closed_neighbourhoods(
    tables: Tables, limits: Limits, writer: TableWriter, budget: Budget
) -> Tables:
    graph, own = adjacency(tables.load()), np.arange(tables.vertices + 1)
    closed = Hypergraph(
        graph.vertices, graph.start + own, np.insert(graph.pins, graph.start[:-1], own[:-1])
    )
    return _written(tables, [closed], writer)


def transposed(tables: Tables, limits: Limits, writer: TableWriter, budget: Budget) -> Tables:
    """Each set becomes a vertex, and each vertex the edge of the sets that hold it."""
    writer.add(tables.load().dual())
    return writer.finish(tables.edges, 1, Items(tables, True).weights(), "hs", repeated=1)
