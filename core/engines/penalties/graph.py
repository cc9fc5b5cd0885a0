"""A weighted graph that changes, with the sums that the rules compare kept up to date.

`best(v)`, the w̃ of Liu et al., is the most that v can add: its profit and its negative
penalties. Each vertex publishes that to its neighbours' sums. A published value is never too
low, and a hub publishes only large changes, so it does not pay its degree for each small one.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, renumbering
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.model.model import PERMANENT, Model
from kernelpipe.core.reduction.agenda import Agenda, wake_edge, wake_vertex
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.hashing import mix

MOST_NEW_EDGES = 4096
"""That one rule may add."""
HUB = 256
_SCAN = 24  # a longer list is entered into the table of pairs when it is first searched


class WeightedGraph(State):
    low: Int32s  # per edge
    high: Int32s
    penalty: Int64s
    edge_alive: Bools
    edge_slots: int
    edges: int

    pool: Int32s  # lists of edges, which may hold removed ones
    pool_end: int
    start: Int64s
    length: Int32s
    capacity: Int32s
    table: Int32s  # edge + 1, by a hash of its ends
    indexed: Bools

    alive: Bools
    living: int
    weight: Int64s
    degree: Int32s
    permanent_degree: Int32s
    permanent_hash: Int64s
    bonus: Int64s  # the negative penalties, negated
    cost: Int64s  # the positive ones
    published: Int64s
    permanent_sum: Int64s  # of what the neighbours have published
    removable_sum: Int64s

    agenda: Agenda
    work: int

    def __init__(self, model: Model, agenda: Agenda) -> None:
        """The edges must be distinct pairs."""
        h, n, self.agenda = model.h, model.vertices, agenda
        self.low, self.high = h.pins[0::2].copy(), h.pins[1::2].copy()
        self.penalty = model.penalty.copy()
        self.edge_alive, self.edge_slots = np.ones(h.edges, np.bool_), h.edges
        dual = h.dual()
        self.pool, self.pool_end, self.start = dual.pins, len(dual.pins), dual.start[:-1]
        self.length, self.capacity = dual.sizes.astype(np.int32), dual.sizes.astype(np.int32)
        self.alive, self.living, self.weight = np.ones(n, np.bool_), n, model.profit.copy()
        self.degree, self.permanent_degree = np.zeros((2, n), np.int32)
        self.permanent_hash, self.bonus, self.cost = np.zeros((3, n), np.int64)
        self.published, self.permanent_sum, self.removable_sum = np.zeros((3, n), np.int64)
        self.make_room()
        _fill(self)

    def make_room(self) -> None:
        if self.edge_slots + MOST_NEW_EDGES > len(self.low):
            size = self.edge_slots * 5 // 4 + 4 * MOST_NEW_EDGES
            for name in "low", "high", "penalty", "edge_alive":
                setattr(self, name, grown(getattr(self, name), size))
            self.table = np.zeros(1 << (size * 3 // 2).bit_length(), np.int32)
            self.indexed = np.zeros(len(self.alive), np.bool_)
            self.agenda.resize(len(self.alive), size)
        if not has_room(self):
            self.pool = grown(self.pool[: self.pool_end], self.pool_end + 2 * _pool_room(self))

    def remainder(self) -> tuple[Int32s, Model]:
        kept, edges = ids(self.alive), ids(self.edge_alive)
        pairs = renumbering(kept, len(self.alive))[
            np.column_stack([self.low[edges], self.high[edges]])
        ]
        h, penalty = Hypergraph.of_pairs(len(kept), pairs), self.penalty[edges]
        is_soft = (penalty != PERMANENT).any()
        return kept, Model(h, self.weight[kept], penalties=penalty if is_soft else None)


@entry
def _pool_room(g: WeightedGraph) -> int:
    return 4 * g.edges + 32 * MOST_NEW_EDGES


@entry
def has_room(g: WeightedGraph) -> bool:
    return g.edge_slots + MOST_NEW_EDGES <= len(g.low) and g.pool_end + _pool_room(g) <= len(g.pool)


@compiled
def other(g: WeightedGraph, e: int, v: int) -> int:
    return g.low[e] + g.high[e] - v


@compiled
def best(g: WeightedGraph, v: int) -> int:
    return g.weight[v] + g.bonus[v]


@compiled
def edges_at(g: WeightedGraph, v: int) -> Int32s:
    """Valid until v's list is next read or grown."""
    items = g.pool[g.start[v] : g.start[v] + g.length[v]]
    g.work += len(items)
    if g.length[v] != g.degree[v]:
        g.length[v] = 0
        for e in items:
            items[g.length[v]] = e
            g.length[v] += g.edge_alive[e]
    return items[: g.length[v]]


@compiled
def _count(g: WeightedGraph, e: int, sign: int) -> None:
    """Enter an edge into the sums at both ends, or take it out."""
    p = g.penalty[e]
    g.edges += sign
    for v, u in (g.low[e], g.high[e]), (g.high[e], g.low[e]):
        g.degree[v] += sign
        if p == PERMANENT:
            g.permanent_degree[v] += sign
            g.permanent_hash[v] ^= mix(u)
            g.permanent_sum[v] += sign * g.published[u]
        else:
            g.bonus[v] += sign * max(0, -p)
            g.cost[v] += sign * max(0, p)
            g.removable_sum[v] += sign * g.published[u]


@entry
def _fill(g: WeightedGraph) -> None:
    for v in range(len(g.alive)):
        g.published[v] = g.weight[v]
        wake_vertex(g.agenda, v)
    for e in range(g.edge_slots):
        if g.penalty[e] < 0:
            g.published[g.low[e]] -= g.penalty[e]
            g.published[g.high[e]] -= g.penalty[e]
    for v in range(len(g.alive)):
        g.published[v] = max(0, g.published[v])
    for e in range(g.edge_slots):
        _count(g, e, 1)
        if g.penalty[e] != PERMANENT:
            wake_edge(g.agenda, e)


@compiled
def publish(g: WeightedGraph, v: int, value: int) -> None:
    change, g.published[v] = value - g.published[v], value
    for e in edges_at(g, v):
        u = other(g, e, v)
        if g.penalty[e] == PERMANENT:
            g.permanent_sum[u] += change
        else:
            g.removable_sum[u] += change
            if g.penalty[e] >= value:
                wake_edge(g.agenda, e)
        if change < 0:
            wake_vertex(g.agenda, u)


@compiled
def _changed(g: WeightedGraph, v: int) -> None:
    """A rise is published at once. A fall can wait for its turn on the agenda."""
    wake_vertex(g.agenda, v)
    if best(g, v) > g.published[v]:
        publish(g, v, best(g, v) + (best(g, v) // 4 if g.degree[v] > HUB else 0))


@compiled
def add_weight(g: WeightedGraph, v: int, amount: int) -> None:
    g.weight[v] += amount
    _changed(g, v)


@compiled
def _slot(g: WeightedGraph, u: int, v: int) -> int:
    """Where the table has the last edge between the two, or would put one."""
    mask = len(g.table) - 1
    slot = mix(min(u, v) << 32 | max(u, v)) & mask
    while g.table[slot] != 0:
        e = g.table[slot] - 1
        if (g.low[e] == u and g.high[e] == v) or (g.low[e] == v and g.high[e] == u):
            break
        slot = (slot + 1) & mask
    return slot


@compiled
def edge_between(g: WeightedGraph, u: int, v: int) -> int:
    """Or -1."""
    if g.degree[u] > g.degree[v]:
        u, v = v, u
    if g.degree[u] <= _SCAN:
        for e in edges_at(g, u):
            if other(g, e, u) == v:
                return e
        return -1
    g.work += 8
    if not (g.indexed[u] or g.indexed[v]):
        g.indexed[u] = True
        for e in edges_at(g, u):
            g.table[_slot(g, g.low[e], g.high[e])] = e + 1
    e = g.table[_slot(g, u, v)] - 1
    return e if e >= 0 and g.edge_alive[e] else -1


@compiled
def conflict(g: WeightedGraph, u: int, v: int) -> bool:
    e = edge_between(g, u, v)
    return e >= 0 and g.penalty[e] == PERMANENT


@compiled
def _list(g: WeightedGraph, v: int, e: int) -> None:
    if g.length[v] == g.capacity[v]:
        items = edges_at(g, v)
        if 4 * len(items) >= 3 * g.capacity[v]:
            for i, f in enumerate(items):
                g.pool[g.pool_end + i] = f
            g.start[v], g.capacity[v] = g.pool_end, 2 * len(items) + 4
            g.pool_end += g.capacity[v]
    g.pool[g.start[v] + g.length[v]] = e
    g.length[v] += 1


@compiled
def _enter(g: WeightedGraph, e: int, penalty: int) -> None:
    g.penalty[e] = penalty
    _count(g, e, 1)
    wake_edge(g.agenda, e)
    _changed(g, g.low[e])
    _changed(g, g.high[e])


@compiled
def set_penalty(g: WeightedGraph, e: int, penalty: int) -> None:
    _count(g, e, -1)
    _enter(g, e, penalty)


@compiled
def add_penalty(g: WeightedGraph, u: int, v: int, amount: int) -> None:
    """Between any two vertices. The amount may be PERMANENT, and a permanent edge stays so."""
    e = edge_between(g, u, v) if amount != 0 else -1
    if e >= 0 and g.penalty[e] != PERMANENT:
        set_penalty(g, e, amount if amount == PERMANENT else g.penalty[e] + amount)
    elif e < 0 and amount != 0:
        e = g.edge_slots
        g.edge_slots += 1
        g.low[e], g.high[e], g.edge_alive[e] = u, v, True
        _list(g, u, e)
        _list(g, v, e)
        if g.indexed[u] or g.indexed[v]:
            g.table[_slot(g, u, v)] = e + 1
        _enter(g, e, amount)


@compiled
def remove_edge(g: WeightedGraph, e: int) -> None:
    _count(g, e, -1)
    g.edge_alive[e] = False
    wake_vertex(g.agenda, g.low[e])
    wake_vertex(g.agenda, g.high[e])


@compiled
def remove(g: WeightedGraph, v: int) -> Int32s:
    """Returns the edges that v had; their ends and penalties stay readable."""
    edges = edges_at(g, v)
    for e in edges:
        remove_edge(g, e)
    g.alive[v] = False
    g.living -= 1
    return edges
