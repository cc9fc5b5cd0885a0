"""A first solution and a first bound in linear time, so that every run has an answer."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry
from kernelpipe.core.search.parts import Part, Search, batches


def size_of(chosen: Bools) -> int:
    return int(np.count_nonzero(chosen))


def first_fit(h: Hypergraph) -> Bools:
    """A maximal solution that prefers vertices of low degree."""
    dual = h.dual()
    return first_fit_in_order(
        dual, np.argsort(np.minimum(dual.sizes, 255).astype(np.uint8), kind="stable")
    )


def first_fit_in_order(sets: Hypergraph, order: Int64s) -> Bools:
    """Marks disjoint sets: each that meets none before it."""
    chosen = np.zeros(sets.edges, np.bool_)
    _first_fit(sets, order.astype(np.int32), np.zeros(sets.vertices, np.bool_), chosen)
    return chosen


def cover_bound(h: Hypergraph) -> int:
    """The size of a greedy cover of the vertices by edges: each holds one chosen vertex at most."""
    most = int(h.sizes.max(initial=0))
    first, after = np.full(most + 1, -1, np.int32), np.empty(h.edges, np.int32)
    return _cover(h, first, after, np.zeros(h.vertices, np.bool_))


def open_search(search: Search, kernel: Hypergraph) -> None:
    for vertices, h in batches(kernel):
        search.parts.append(Part(vertices, h, size_of, first_fit(h), cover_bound(h)))
    search.record("start")


@entry
def _first_fit(dual: Hypergraph, order: Int32s, used: Bools, chosen: Bools) -> None:
    for v in order:
        blocked = False
        for e in row(dual, v):
            blocked |= used[e]
        if not blocked:
            chosen[v] = True
            for e in row(dual, v):
                used[e] = True


@entry
def _cover(h: Hypergraph, first: Int32s, after: Int32s, covered: Bools) -> int:
    # Edges wait in a list per count of uncovered vertices, and sink when that proves outdated.
    for e in range(h.edges):
        size = len(row(h, e))
        after[e], first[size] = first[size], e
    bound = h.vertices
    for size in range(len(first) - 1, 1, -1):
        while first[size] >= 0:
            e = first[size]
            first[size] = after[e]
            uncovered = 0
            for v in row(h, e):
                uncovered += not covered[v]
            if uncovered < size:
                after[e], first[uncovered] = first[uncovered], e
                continue
            bound -= size - 1
            for v in row(h, e):
                covered[v] = True
    return bound
