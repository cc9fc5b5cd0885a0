"""A graph as adjacency lists: a `Hypergraph` whose row v lists v's neighbours, ascending."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, coming, row
from kernelpipe.core.jit import Int32s, Int64s, entry, prefetch
from kernelpipe.core.structures.sorting import sort

Adjacency = Hypergraph


def adjacency(h: Hypergraph) -> Adjacency:
    """The clique expansion. The caller has seen to it that the pairs fit in memory."""
    start = np.zeros(h.vertices + 2, np.int64)
    lists = np.empty(_count(h, start), np.int32)
    size = _fill(h, start, lists, np.zeros(h.vertices, np.int32))
    return Hypergraph(h.vertices, start[:-1], lists[:size])


def pair_count(h: Hypergraph) -> int:
    return h.edges if h.is_graph else (int(h.sizes @ h.sizes) - h.pin_count) // 2


def edges_of_graph(graph: Adjacency) -> Hypergraph:
    own = np.repeat(np.arange(graph.vertices, dtype=np.int32), graph.sizes)
    upward = own < graph.pins
    return Hypergraph.of_pairs(graph.vertices, np.column_stack([own[upward], graph.pins[upward]]))


@entry
def _count(h: Hypergraph, start: Int64s) -> int:
    # Counts sit two places up, so that filling leaves each start where it belongs.
    for e in range(h.edges):
        for v in row(h, e):
            start[v + 2] += len(row(h, e)) - 1
    for v in range(h.vertices):
        start[v + 2] += start[v + 1]
    return start[h.vertices + 1]


@entry
def _fill(h: Hypergraph, start: Int64s, lists: Int32s, seen_from: Int32s) -> int:
    for e in range(h.edges):
        for at in range(h.start[e], h.start[e + 1]):
            v = h.pins[at]
            prefetch(lists, start[coming(h, at) + 1])
            for u in row(h, e):
                if u != v:
                    lists[start[v + 1]] = u
                    start[v + 1] += 1
    end = 0  # now drop repeats and sort, in place
    for v in range(h.vertices):
        first = end
        for u in lists[start[v] : start[v + 1]]:
            if seen_from[u] <= v:
                seen_from[u], lists[end] = v + 1, u
                end += 1
        start[v] = first
        sort(lists[first:end])
    start[h.vertices] = end
    return end


def closed(lists: Hypergraph, first: int = 0) -> Hypergraph:
    """The neighbours of the vertices from `first` on, with each vertex before its own."""
    own = np.arange(lists.edges + 1)
    pins = np.insert(lists.pins, lists.start[:-1], own[:-1] + first)
    return Hypergraph(lists.vertices, lists.start + own, pins)
