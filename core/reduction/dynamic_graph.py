"""A graph that loses vertices and gains edges and vertices, and can undo all of it.

A removed vertex stays in its neighbours' lists until one of them is read, so removing costs the
vertex's own degree. A list begins with a sorted part, which makes hubs cheap to search.
"""

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.reduction.agenda import Agenda, wake_vertex
from kernelpipe.core.structures.growth import grown, with_room
from kernelpipe.core.structures.sorting import position

MOST_NEW_EDGES, MOST_NEW_VERTICES = 1 << 15, 512
"""What one rule may add, beyond moving edges that exist."""

REMOVED, DROPPED, LINKED, CREATED = 0, 1, 2, 3
RECORD = 3  # words of the trail: what happened, to which vertex, and with which other
_PER_VERTEX = "start", "length", "ordered", "capacity", "degree", "alive", "changed", "excluded"
_SCAN = 16  # a list this short is faster to scan than to bisect


def slots_for(vertices: int) -> int:
    """With room for those that rules will add."""
    return vertices + vertices // 8 + 2 * MOST_NEW_VERTICES


class DynamicGraph(State):
    pool: Int32s
    pool_end: int
    start: Int64s
    length: Int32s  # with removed neighbours
    ordered: Int32s
    capacity: Int32s
    degree: Int32s
    alive: Bools
    changed: Bools
    excluded: Bools  # of a removed vertex: whether it is known to be out of the solution
    slots: int
    living: int
    edges: int

    trail: Int32s
    trail_end: int
    trailing: bool

    agenda: Agenda
    work: int

    def __init__(self, graph: Adjacency, agenda: Agenda) -> None:
        self.agenda, self.slots, self.living = agenda, graph.vertices, graph.vertices
        self.edges, self.pool_end = len(graph.pins) // 2, len(graph.pins)
        self.pool, self.trail = graph.pins, np.empty(0, np.int32)
        n, slots = graph.vertices, slots_for(graph.vertices)
        counts, flags = np.zeros((4, slots), np.int32), np.zeros((3, slots), np.bool_)
        counts[:, :n], flags[0, :n] = graph.sizes, True
        self.degree, self.length, self.ordered, self.capacity = counts
        self.alive, self.changed, self.excluded = flags
        self.start = grown(graph.start[:-1], slots)

    def make_room(self) -> None:
        """Afterwards `has_room` holds. Room that is never written to costs no memory."""
        if self.slots + MOST_NEW_VERTICES > len(self.alive):
            self.resize(slots_for(self.slots))
        pool_room, trail_room = _room_needed(self)
        if self.pool_end + pool_room > len(self.pool):
            pool = np.empty(self.pool_end + pool_room * 3 // 2, np.int32)
            _repack(self, pool)
            self.pool = pool
        if self.trailing and self.trail_end + trail_room > len(self.trail):
            self.trail = with_room(self.trail[: self.trail_end], 2 * (self.trail_end + trail_room))

    def resize(self, slots: int) -> None:
        """A subclass calls it once itself, for the arrays that it adds."""
        if slots > len(self.alive):
            for name in _PER_VERTEX:
                setattr(self, name, grown(getattr(self, name), slots))
        self.agenda.resize(slots)

    def remainder(self) -> tuple[Int32s, Hypergraph]:
        """The living vertices, and the edges between them."""
        kept, pairs = np.empty(self.living, np.int32), np.empty(2 * self.edges, np.int32)
        _copy_out(self, kept, np.empty(self.slots, np.int32), pairs)
        return kept, Hypergraph.of_pairs(len(kept), pairs)


@entry
def _room_needed(g: DynamicGraph) -> tuple[int, int]:
    """The most that one rule can write: every list may have to move, and to double."""
    pool = 6 * g.edges + 8 * g.living + 16 * MOST_NEW_EDGES
    return pool, RECORD * (g.pool_end + pool)


@compiled
def has_room(g: DynamicGraph) -> bool:
    pool, trail = _room_needed(g)
    if g.trailing and g.trail_end + trail > len(g.trail):
        return False
    return g.pool_end + pool <= len(g.pool) and g.slots + MOST_NEW_VERTICES <= len(g.alive)


@compiled
def listed(g: DynamicGraph, v: int) -> Int32s:
    """The neighbours of v, and perhaps some that are removed."""
    return g.pool[g.start[v] : g.start[v] + g.length[v]]


@entry
def _repack(g: DynamicGraph, pool: Int32s) -> None:
    end = 0
    for v in range(len(g.alive)):
        if not (g.alive[v] or (g.trailing and v < g.slots)):
            g.length[v] = g.capacity[v] = g.start[v] = 0
        for i, u in enumerate(listed(g, v)):
            pool[end + i] = u
        g.start[v] = end
        end += g.capacity[v]
    g.pool_end = end


@entry
def _copy_out(g: DynamicGraph, kept: Int32s, new: Int32s, pairs: Int32s) -> None:
    count = end = 0
    for v in range(g.slots):
        if g.alive[v]:
            kept[count], new[v] = v, count
            count += 1
    for v in kept:
        for u in listed(g, v):
            if u > v and g.alive[u]:
                pairs[end], pairs[end + 1] = new[v], new[u]
                end += 2


@compiled
def _note(g: DynamicGraph, what: int, v: int, u: int) -> None:
    if g.trailing:
        g.trail[g.trail_end], g.trail[g.trail_end + 1], g.trail[g.trail_end + 2] = what, v, u
        g.trail_end += RECORD


@compiled
def _compact(g: DynamicGraph, v: int) -> None:
    items = listed(g, v)
    kept = ordered = 0
    for i, u in enumerate(items):
        if g.alive[u]:
            items[kept] = u
            kept += 1
            ordered += i < g.ordered[v]
        else:
            _note(g, DROPPED, v, u)
    g.length[v], g.ordered[v] = kept, ordered


@compiled
def neighbours(g: DynamicGraph, v: int) -> Int32s:
    """Valid until v's list is next read or grown."""
    g.work += g.length[v]
    if g.length[v] != g.degree[v]:
        _compact(g, v)
    return listed(g, v)


@compiled
def adjacent(g: DynamicGraph, u: int, v: int) -> bool:
    """For two living vertices."""
    if g.length[u] > g.length[v]:
        u, v = v, u
    first = 0
    if g.length[u] > _SCAN:
        if g.length[u] - g.ordered[u] > g.length[v] - g.ordered[v]:
            u, v = v, u
        first = g.ordered[u]
        if position(listed(g, u)[:first], v) >= 0:
            return True
    g.work += 4 + g.length[u] - first
    for x in listed(g, u)[first:]:
        if x == v:
            return True
    return False


@compiled
def touch(g: DynamicGraph, v: int) -> None:
    g.changed[v] = True
    wake_vertex(g.agenda, v)


@compiled
def remove(g: DynamicGraph, v: int) -> None:
    for u in neighbours(g, v):
        g.degree[u] -= 1
        touch(g, u)
    g.alive[v] = g.excluded[v] = False
    g.living -= 1
    g.edges -= g.degree[v]
    _note(g, REMOVED, v, 0)


@compiled
def _append(g: DynamicGraph, v: int, u: int) -> None:
    if g.length[v] == g.capacity[v]:
        _compact(g, v)
        if 4 * g.length[v] >= 3 * g.capacity[v]:
            for i, x in enumerate(listed(g, v)):
                g.pool[g.pool_end + i] = x
            g.start[v], g.capacity[v] = g.pool_end, 2 * g.length[v] + 4
            g.pool_end += g.capacity[v]
    g.pool[g.start[v] + g.length[v]] = u
    g.length[v] += 1
    g.degree[v] += 1
    touch(g, v)


@compiled
def link(g: DynamicGraph, u: int, v: int) -> None:
    """Join two vertices that are not adjacent."""
    _append(g, u, v)
    _append(g, v, u)
    g.edges += 1
    g.work += 8
    _note(g, LINKED, u, v)


@compiled
def create(g: DynamicGraph) -> int:
    """A new vertex. After a rollback, its id and its storage are used again."""
    v = g.slots
    g.slots += 1
    g.living += 1
    g.alive[v] = True
    g.length[v] = g.ordered[v] = g.degree[v] = 0
    touch(g, v)
    _note(g, CREATED, v, 0)
    return v


@compiled
def _unlist(g: DynamicGraph, v: int, u: int) -> None:
    items = listed(g, v)
    at = len(items) - 1
    while items[at] != u:
        at -= 1
    items[at] = items[len(items) - 1]
    g.length[v] -= 1
    g.degree[v] -= 1


@compiled
def rollback(g: DynamicGraph, trail_end: int) -> None:
    """Undo everything since the trail had this length."""
    g.work += g.trail_end - trail_end
    while g.trail_end > trail_end:
        g.trail_end -= RECORD
        what, v, u = g.trail[g.trail_end], g.trail[g.trail_end + 1], g.trail[g.trail_end + 2]
        if what == DROPPED:
            g.pool[g.start[v] + g.length[v]] = u
            g.length[v] += 1
        elif what == REMOVED:
            g.alive[v] = True
            g.living += 1
            g.edges += g.degree[v]
            for x in listed(g, v):
                g.degree[x] += 1
        elif what == LINKED:
            _unlist(g, v, u)
            _unlist(g, u, v)
            g.edges -= 1
        else:
            g.alive[v] = False
            g.slots -= 1
            g.living -= 1
