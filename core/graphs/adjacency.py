"""A graph as adjacency lists: a `Hypergraph` whose row v lists v's neighbours, ascending."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.jit import Int32s, Int64s, entry
from kernelpipe.core.structures.sorting import sort

Adjacency = Hypergraph


def adjacency(h: Hypergraph) -> Adjacency:
    """The clique expansion. The caller has seen to it that the pairs fit in memory."""
    start = np.zeros(h.vertices + 1, np.int64)
    _count(h, start)
    start = offsets(start[:-1])
    lists = np.empty(start[-1], np.int32)
    _fill(h, start.copy(), lists)
    size = _tidy(start, lists, np.full(h.vertices, -1, np.int32))
    return Hypergraph(h.vertices, start, lists[:size])


def pair_count(h: Hypergraph) -> int:
    sizes = h.sizes
    return int((sizes * (sizes - 1)).sum()) // 2


def edges_of_graph(graph: Adjacency) -> Hypergraph:
    own = np.repeat(np.arange(graph.vertices, dtype=np.int32), graph.sizes)
    upward = own < graph.pins
    return Hypergraph.of_pairs(graph.vertices, np.column_stack([own[upward], graph.pins[upward]]))


@entry
def _count(h: Hypergraph, count: Int64s) -> None:
    for e in range(h.edges):
        for v in row(h, e):
            count[v] += len(row(h, e)) - 1


@entry
def _fill(h: Hypergraph, end: Int64s, lists: Int32s) -> None:
    for e in range(h.edges):
        for v in row(h, e):
            for u in row(h, e):
                if u != v:
                    lists[end[v]] = u
                    end[v] += 1


@entry
def _tidy(start: Int64s, lists: Int32s, seen_from: Int32s) -> int:
    """Drop repeats and sort, in place."""
    end = 0
    for v in range(len(start) - 1):
        first = end
        for u in lists[start[v] : start[v + 1]]:
            if seen_from[u] != v:
                seen_from[u], lists[end] = v, u
                end += 1
        start[v] = first
        sort(lists[first:end])
    start[len(start) - 1] = end
    return end


def closed(lists: Hypergraph, first: int = 0) -> Hypergraph:
    """The neighbours of the vertices from `first` on, with each vertex before its own."""
    own = np.arange(lists.edges + 1)
    pins = np.insert(lists.pins, lists.start[:-1], own[:-1] + first)
    return Hypergraph(lists.vertices, lists.start + own, pins)
