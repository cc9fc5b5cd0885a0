"""Rules that degrees and sizes decide. A scan applies them in turn, so they need no tie-break."""

from collections.abc import Callable
from functools import partial

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Int64s, entry
from kernelpipe.pipeline.columnar.columns import Columns
from kernelpipe.pipeline.columnar.signatures import LENGTH, Side, Signatures, degree


def unused_vertices(take: bool, bench: Columns) -> int:
    s = bench.signatures
    if len(found := ids(s.alive & (bench.lengths("vertex") == 0))):
        s.taken[found] = take if bench.cost is None else bench.model.profit[found] > 0
        bench.remove("vertex", found)
        bench.settle(vertices_only=True)
    return len(found)


def small_edges(bench: Columns) -> int:
    if len(found := ids(bench.signatures.edge_alive & (bench.lengths("edge") <= 1))):
        bench.remove("edge", found)
        bench.settle()
    return len(found)


@entry
def _take_lonely(s: Signatures, chunk: Hypergraph, first: int, count: Int64s) -> None:
    for e in range(chunk.edges):
        for v in row(chunk, e):
            if s.alive[v] and degree(s, v) == 1 and s.edge_alive[first + e]:
                s.taken[v] = True
                count[0] += 1
                for u in row(chunk, e):
                    s.alive[u] = False


@entry
def _drop_lonely(s: Signatures, chunk: Hypergraph, first: int, count: Int64s) -> None:
    for e in range(chunk.edges):
        size, keeper = s.of_edge[first + e] & LENGTH, -1
        for v in row(chunk, e)[: len(row(chunk, e)) * (len(s.cost) > 0)]:
            if s.alive[v] and (
                keeper < 0 or (s.cost[v], -degree(s, v)) < (s.cost[keeper], -degree(s, keeper))
            ):
                keeper = v
        for v in row(chunk, e):
            spare = keeper < 0 or (v != keeper and s.cost[v] >= 0)
            if size > 1 and s.alive[v] and degree(s, v) == 1 and spare:
                s.alive[v] = False
                size -= 1
                count[0] += 1


@entry
def _take_forced(s: Signatures, chunk: Hypergraph, first: int, count: Int64s) -> None:
    for e in range(chunk.edges):
        if s.of_edge[first + e] & LENGTH == 1:
            for v in row(chunk, e):
                count[0] += s.alive[v]
                s.taken[v] |= s.alive[v]
                s.alive[v] = False


def _by_scan(step: Callable[..., None], side: Side, bench: Columns) -> int:
    count = np.zeros(1, np.int64)
    if (bench.signatures.living(side) & (bench.lengths(side) == 1)).any():
        bench.scan(step, count)
    if count[0]:
        bench.settle()
    return int(count[0])


take_lonely = partial(_by_scan, _take_lonely, "vertex")
drop_lonely = partial(_by_scan, _drop_lonely, "vertex")
take_forced = partial(_by_scan, _take_forced, "edge")
