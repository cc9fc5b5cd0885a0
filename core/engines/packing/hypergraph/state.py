"""The verbs that the hypergraph rules are written in."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Int32s, compiled
from kernelpipe.core.reduction.agenda import Agenda
from kernelpipe.core.reduction.dynamic_hypergraph import (
    HUB,
    DynamicHypergraph,
    contains,
    edges_of,
    pins_of,
    remove_vertex,
)
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.undo import Log, log_take
from kernelpipe.core.structures.hashing import Lookalikes
from kernelpipe.core.structures.marks import Marks, clear, mark


class Packing(DynamicHypergraph):
    log: Log
    offset: int

    edge_size: int
    twin_neighbours: int
    clique_neighbours: int
    domination_neighbours: int
    unconfined_neighbours: int
    unconfined_set: int

    same_edges: Lookalikes
    same_neighbours: Lookalikes
    seen: Marks
    other: Marks
    near: Int32s
    found: Int32s
    skipped: Int32s

    def __init__(self, h: Hypergraph, agenda: Agenda, limits: Limits, scope: Scope = WHOLE) -> None:
        super().__init__(h, agenda, scope)
        self.log = Log(2 * h.vertices)
        for name, value in vars(limits).items():
            if name in self.layout:
                setattr(self, name, value)
        self.same_edges, self.same_neighbours = Lookalikes(h.vertices), Lookalikes(h.vertices)
        self.seen, self.other = Marks(h.vertices), Marks(h.vertices)
        self.near, self.found = np.empty((2, h.vertices), np.int32)
        self.skipped = np.empty(HUB, np.int32)


@compiled
def exclude(h: Packing, v: int) -> None:
    h.same_edges.key[v] = h.same_neighbours.key[v] = 0
    remove_vertex(h, v)


@compiled
def include(h: Packing, v: int) -> None:
    log_take(h.log, v)
    h.offset += 1
    exclude(h, v)
    for e in edges_of(h, v):
        while h.edges.size[e] > 0:
            exclude(h, pins_of(h, e)[0])


@compiled
def gather(h: Packing, v: int, limit: int) -> int:
    """Put N(v) in `near` and N[v] in `seen`. Its size, or -1 if that is over the limit."""
    if h.vertices.size[v] > HUB:
        return -1
    clear(h.seen)
    mark(h.seen, v)
    count = 0
    for e in edges_of(h, v):
        if h.edges.size[e] > limit + 1:
            return -1
        h.work += h.edges.size[e]
        for u in pins_of(h, e):
            if mark(h.seen, u):
                h.near[count] = u
                count += 1
        if count > limit:
            return -1
    return count


@compiled
def surely_adjacent(h: Packing, u: int, v: int) -> bool:
    """Whether the two share an edge. Between hubs it answers no without looking."""
    if h.vertices.size[u] > h.vertices.size[v]:
        u, v = v, u
    if h.vertices.size[u] > HUB:
        return False
    for e in edges_of(h, u):
        if min(h.edges.size[e], h.vertices.size[v]) <= HUB and contains(h, e, v):
            return True
    return False
