"""A cover of a graph's edges by maximal cliques: fewer constraints, and a far tighter LP."""

import numpy as np

from kernelpipe.core.deadline import SLICE, Deadline
from kernelpipe.core.graphs.adjacency import Adjacency, edges_of_graph
from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry, prefetch
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.marks import Marks, mark_only, marked
from kernelpipe.core.structures.rng import Rng, below
from kernelpipe.core.structures.sorting import position


class CliqueCover(State):
    """It grows the `stated` edges first, as an instance's own cliques mostly make the best LP.

    They need not be cliques any longer.
    """

    graph: Hypergraph
    stated: Hypergraph
    stated_done: int
    covered: Bools  # per entry of the adjacency lists
    rng: Rng
    members: Marks
    pair: Int32s
    candidates: Int32s
    gain: Int32s  # per candidate: uncovered edges to the clique so far
    start: Int64s
    pins: Int32s
    cliques: int
    vertex: int
    work: int

    def __init__(self, graph: Adjacency, stated: Hypergraph, seed: int = 0) -> None:
        self.stated = stated.with_edges(np.flatnonzero(stated.sizes > 2))
        self.graph, self.covered, self.rng = graph, np.zeros(len(graph.pins), np.bool_), Rng(seed)
        self.candidates, self.gain = np.empty((2, graph.vertices), np.int32)
        self.start = np.zeros(len(graph.pins) // 2 + self.stated.edges + 1, np.int64)
        self.pins = np.empty(len(graph.pins) + graph.vertices, np.int32)
        self.members, self.pair = Marks(graph.vertices), np.empty(2, np.int32)

    def advance(self) -> bool:
        """A slice of work. True once every edge is covered."""
        if (needed := int(self.start[self.cliques]) + self.graph.vertices) > len(self.pins):
            self.pins = grown(self.pins, 2 * needed)
        return _advance(self, SLICE)

    def result(self) -> Hypergraph:
        start = self.start[: self.cliques + 1]
        found = Hypergraph(self.graph.vertices, start, self.pins[: start[-1]])
        return found.distinct() if self.stated.edges else found


@compiled
def _narrow(c: CliqueCover, v: int, count: int) -> int:
    """Keep the candidates that are adjacent to v. Both lists ascend."""
    around, left, at = row(c.graph, v), 0, 0
    search = len(around) > 8 * count
    for i in range(count):
        u = c.candidates[i]
        if search:
            at = max(position(around, u), 0)
        while not search and at < len(around) - 1 and around[at] < u:
            at += 1
        if around[at] == u:
            c.candidates[left], c.gain[left] = u, c.gain[i] + (not c.covered[c.graph.start[v] + at])
            left += 1
    c.work += 4 * count
    return left


@compiled
def _mark_covered(c: CliqueCover, clique: Int32s) -> None:
    mark_only(c.members, clique)
    for v in clique:
        around, first = row(c.graph, v), c.graph.start[v]
        c.work += min(len(around), 16 * len(clique))
        if len(around) < 16 * len(clique):
            for i, u in enumerate(around):
                c.covered[first + i] |= marked(c.members, u)
            continue
        for u in clique:
            if u != v:
                c.covered[first + position(around, u)] = True


@compiled
def _grow(c: CliqueCover, seed: Int32s) -> None:
    """Add a maximal clique: those of these vertices that fit, then the most uncovered edges."""
    v = seed[0]
    for u in seed:
        v = u if len(row(c.graph, u)) < len(row(c.graph, v)) else v
    first, at = c.start[c.cliques], 0
    c.pins[first], end, count = v, first + 1, len(row(c.graph, v))
    for i, x in enumerate(row(c.graph, v)):
        c.candidates[i], c.gain[i] = x, not c.covered[c.graph.start[v] + i]
    while count > 0:
        best = -1
        while best < 0 and at < len(seed):
            best, at = position(c.candidates[:count], seed[at]), at + 1
        if best < 0:
            best = below(c.rng, count)
            for i in range(count):
                if c.gain[i] > c.gain[best]:
                    best = i
        c.pins[end], end = c.candidates[best], end + 1
        count = _narrow(c, c.candidates[best], count)
    _mark_covered(c, c.pins[first:end])
    c.cliques += end > first + 1
    c.start[c.cliques] = end if end > first + 1 else first


@compiled
def _may_grow(c: CliqueCover, work: int) -> bool:
    return c.work <= work and c.start[c.cliques] + c.graph.vertices <= len(c.pins)


@entry
def _advance(c: CliqueCover, work: int) -> bool:
    graph, c.work = c.graph, 0
    while c.stated_done < c.stated.edges:
        if not _may_grow(c, work):
            return False
        _grow(c, row(c.stated, c.stated_done))
        c.stated_done += 1
    while c.vertex < graph.vertices:
        for u in row(graph, min(c.vertex + 1, graph.vertices - 1)):
            prefetch(graph.pins, graph.start[u])
            prefetch(c.covered, graph.start[u])
        for i, u in enumerate(row(graph, c.vertex)):
            if not c.covered[graph.start[c.vertex] + i]:
                if not _may_grow(c, work):
                    return False
                c.pair[0], c.pair[1] = c.vertex, u
                _grow(c, c.pair)
        c.vertex += 1
    return True


def clique_cover(graph: Adjacency, stated: Hypergraph, deadline: Deadline) -> Hypergraph:
    """If time runs out, the bare edges."""
    cover = CliqueCover(graph, stated)
    while not cover.advance():
        if deadline.has_passed():
            return edges_of_graph(graph)
    return cover.result()
