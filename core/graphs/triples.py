"""The triangles and the induced paths of three vertices in a graph, as a stream."""

from collections.abc import Iterator

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.structures.marks import Marks, mark_only, marked
from kernelpipe.core.structures.sorting import position

_BATCH = (1 << 20) // 3 + 1  # which fills a row group, and so is not copied into one
_MARKS_PER_SEARCH = 8
_SAMPLES = 100_000


class _Cursor(State):
    """Goes through each vertex's list. For triangles, lists hold the higher-ranked neighbours."""

    graph: Hypergraph
    closed: bool
    seen: Marks
    vertex: int
    at: int
    out: Int32s


@compiled
def _emit(out: Int32s, end: int, a: int, b: int, c: int) -> int:
    out[end], out[end + 1], out[end + 2] = a, b, c
    return end + 3


@entry
def _advance(c: _Cursor, work: int) -> int:
    graph, end = c.graph, 0
    while c.vertex < graph.vertices and work > 0 and end < 3 * _BATCH:
        v, around = c.vertex, row(graph, c.vertex)
        if c.at == len(around):
            c.vertex, c.at, work = v + 1, 0, work - 1
            continue
        u = around[c.at]
        if c.closed:
            if c.at == 0:
                mark_only(c.seen, around)
            for w in row(graph, u):
                if marked(c.seen, w):
                    end = _emit(c.out, end, v, u, w)
            work -= len(row(graph, u))
        elif len(row(graph, u)) <= _MARKS_PER_SEARCH * c.at:
            mark_only(c.seen, row(graph, u))
            for w in around[: c.at]:
                end = _emit(c.out, end, v, u, w) - 3 * marked(c.seen, w)
            work -= c.at + len(row(graph, u))
        else:
            for w in around[: c.at]:
                if position(row(graph, u), w) < 0:
                    end = _emit(c.out, end, v, u, w)
            work -= 4 * c.at
        c.at += 1
    return end


def _upward(graph: Adjacency) -> Adjacency:
    """Each edge at its end of lower degree, which keeps every list under √(2m) long."""
    rank = graph.sizes << 32 | np.arange(graph.vertices)
    upward = np.repeat(rank, graph.sizes) < rank[graph.pins]
    return Hypergraph(graph.vertices, offsets(upward)[graph.start], graph.pins[upward])


def triples(graph: Adjacency, closed: bool) -> Iterator[Hypergraph]:
    """Batches, some empty, of triangles if `closed` and else of induced paths."""
    cursor = _Cursor()
    cursor.graph, cursor.closed, cursor.seen = (
        _upward(graph) if closed else graph,
        closed,
        Marks(graph.vertices),
    )
    cursor.out = np.empty(3 * (_BATCH + graph.vertices), np.int32)
    while cursor.vertex < graph.vertices:
        end = _advance(cursor, 8 * SLICE)
        yield Hypergraph(graph.vertices, np.arange(0, end + 1, 3), cursor.out[:end].copy())


@entry
def _are_adjacent(graph: Hypergraph, first: Int32s, second: Int32s, adjacent: Bools) -> None:
    for i in range(len(first)):
        adjacent[i] = position(row(graph, first[i]), second[i]) >= 0


def estimate_triples(graph: Adjacency, closed: bool) -> int:
    """From the share of sampled wedges that are closed (Seshadhri, Pinar and Kolda 2013)."""
    wedges = np.cumsum(graph.sizes * (graph.sizes - 1.0) / 2)
    if not len(wedges) or wedges[-1] == 0:
        return 0
    rng = np.random.default_rng(0)
    centre = np.searchsorted(
        wedges, np.sort(rng.random(min(_SAMPLES, 10 * int(wedges[-1])))) * wedges[-1], "right"
    )
    degree: Int64s = graph.sizes[centre]
    first = rng.integers(degree)
    ends = (
        graph.pins[graph.start[centre] + at]
        for at in (first, (first + rng.integers(1, degree)) % degree)
    )
    adjacent = np.empty(len(centre), np.bool_)
    _are_adjacent(graph, next(ends), next(ends), adjacent)
    return round(wedges[-1] * (adjacent.mean() / 3 if closed else 1 - adjacent.mean()))
