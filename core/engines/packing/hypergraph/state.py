"""The verbs that the hypergraph rules are written in."""

import numpy as np

from kernelpipe.core.engines.packing.hypergraph.sketches import Sketches
from kernelpipe.core.jit import Bytes, Int32s, Int64s, compiled, entry
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.agenda import Agenda, wake_edge, wake_vertex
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
from kernelpipe.core.reduction.undo import CHOOSE_OVERHEAD, Log, end_choice, log_take, put, put_all
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.hashing import Lookalikes
from kernelpipe.core.structures.marks import Marks, clear, mark


class Packing(DynamicHypergraph):
    log: Log
    offset: int

    uniform: bool  # every weight is one, and stays so
    weight: Int64s  # the living are positive
    heaviest: Int32s  # per edge, as of its last `weigh`: only that vertex can exceed `second`,
    first: Int64s  # and none exceeds this
    second: Int64s
    transfers: Bytes  # per edge
    shared: Int64s  # per vertex in `near`

    edge_size: int
    twin_neighbours: int
    clique_neighbours: int
    domination_neighbours: int
    unconfined_neighbours: int
    unconfined_set: int

    sketches: Sketches
    same_edges: Lookalikes
    same_neighbours: Lookalikes
    seen: Marks
    other: Marks
    near: Int32s
    found: Int32s
    skipped: Int32s

    def __init__(self, model: Model, agenda: Agenda, limits: Limits, scope: Scope = WHOLE) -> None:
        h = model.h
        super().__init__(h, agenda, scope)
        self.log = Log(2 * h.vertices)
        for name, value in vars(limits).items():
            if name in self.layout:
                setattr(self, name, value)
        self.same_edges, self.same_neighbours = Lookalikes(h.vertices), Lookalikes(h.vertices)
        self.sketches = Sketches(h)
        self.seen, self.other = Marks(h.vertices), Marks(h.vertices)
        self.near, self.found = np.empty((2, h.vertices), np.int32)
        self.skipped = np.empty(HUB, np.int32)
        self.uniform, self.weight = model.profits is None, model.profit.copy()
        vertices, edges = (0, 0) if self.uniform else (h.vertices, h.edges)
        self.heaviest, self.transfers = np.empty(edges, np.int32), np.zeros(edges, np.uint8)
        self.first, self.second = np.empty((2, edges), np.int64)
        self.shared = np.empty(vertices, np.int64)

    def make_room(self) -> None:
        if not (self.uniform or has_log_room(self)):
            self.log.words = grown(self.log.written(), 2 * len(self.log.words) + CHOOSE_OVERHEAD)
            self.make_room()


@entry
def has_log_room(h: Packing) -> bool:
    """For any one rule."""
    return h.uniform or h.log.size + 6 * h.vertices.living <= len(h.log.words)


@compiled
def exclude(h: Packing, v: int) -> None:
    h.same_edges.key[v] = h.same_neighbours.key[v] = 0
    remove_vertex(h, v)


@compiled
def include(h: Packing, v: int) -> None:
    log_take(h.log, v)
    h.offset += h.weight[v]
    exclude(h, v)
    for e in edges_of(h, v):
        while h.edges.size[e] > 0:
            exclude(h, pins_of(h, e)[0])


@compiled
def transfer(h: Packing, v: int, clique: Int32s) -> None:
    """Eliminate v, whose neighbours are this clique: it is taken exactly when none of them is.

    So its weight passes to them, negated. Without weights, that is to take it.
    """
    if h.uniform:
        include(h, v)
        return
    h.offset += h.weight[v]
    exclude(h, v)
    count = 0
    for u in clique:
        h.weight[u] -= h.weight[v]
        if h.weight[u] <= 0:
            exclude(h, u)
            continue
        clique[count], count = u, count + 1
        wake_vertex(h.agenda, u)
        h.work += h.vertices.size[u]
        for e in edges_of(h, u):
            if h.heaviest[e] == u:
                wake_edge(h.agenda, e)
    put_all(h.log, clique[:count])
    put(h.log, v)
    end_choice(h.log, count, 0, 1)


@compiled
def weigh(h: Packing, e: int) -> None:
    heaviest, first, second = -1, 0, 0
    for u in pins_of(h, e):
        second = max(second, min(first, h.weight[u]))
        if h.weight[u] > first:
            heaviest, first = u, h.weight[u]
    h.heaviest[e], h.first[e], h.second[e] = heaviest, first, second
    h.work += h.edges.size[e]


@compiled
def best_rival(h: Packing, e: int, v: int) -> int:
    """No vertex of e but v weighs more."""
    return h.second[e] if h.heaviest[e] == v else h.first[e]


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
