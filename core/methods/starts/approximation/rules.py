"""Rules that take a few vertices, and certify that the optimum has dropped by some of them.

Each certificate is a set of edges that needs that many vertices, all of which are left without
an edge. They follow Le (2024), after Brankovic and Fernau.
"""

import numpy as np

from kernelpipe.core.engines.covering.rules.pairs import partner
from kernelpipe.core.engines.covering.state import Covering, include
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Int32s, compiled
from kernelpipe.core.model.model import covering
from kernelpipe.core.reduction.agenda import Agenda
from kernelpipe.core.reduction.dynamic_hypergraph import HUB, contains, edges_of, pins_of
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.structures.marks import clear, mark, marked

_ABSENT = -1


class Approximation(Covering):
    covers: Int32s  # up to four pairs of vertices

    def __init__(self, h: Hypergraph, agenda: Agenda) -> None:
        super().__init__(covering(h), agenda, Limits())
        self.covers = np.empty(8, np.int32)


@compiled
def take_edge(h: Approximation, e: int) -> None:
    """A removed edge keeps its list."""
    for at in range(h.edges.size[e]):
        include(h, pins_of(h, e)[at])


@compiled
def small_edge(h: Approximation, e: int) -> bool:
    """Take both vertices of a pair, for one."""
    if h.edges.size[e] != 2:
        return False
    take_edge(h, e)
    return True


@compiled
def _edge_without(h: Approximation, x: int, a: int, b: int) -> int:
    """An edge at x that holds neither a nor b."""
    edges = edges_of(h, x)
    for i in range(len(edges)):
        e = edges[i >> 1] if i & 1 else edges[len(edges) - 1 - (i >> 1)]
        if not (contains(h, e, a) or contains(h, e, b)):
            return e
    return _ABSENT


@compiled
def _find_covers(h: Approximation, x: int) -> Int32s:
    """The pairs of other vertices, one after another, that between them hit every edge at x."""
    count = 0
    if 0 < h.vertices.size[x] <= HUB and h.edges.size[edges_of(h, x)[0]] <= 3:
        for a in pins_of(h, edges_of(h, x)[0]):
            e = _ABSENT if a == x else _edge_without(h, x, a, a)
            if e == _ABSENT or h.edges.size[e] > 3:
                continue
            for b in pins_of(h, e):
                if b != x and _edge_without(h, x, a, b) == _ABSENT:
                    h.covers[count], h.covers[count + 1] = a, b
                    count += 2
    return h.covers[:count]


@compiled
def approximate_vertex_domination(h: Approximation, x: int) -> bool:
    """Take y and z, for one, if {x, y, z} is an edge and they hit every edge at x."""
    covers = _find_covers(h, x)
    for at in range(0, len(covers), 2):
        y, z = covers[at], covers[at + 1]
        for e in edges_of(h, x):
            if h.edges.size[e] == 3 and contains(h, e, y) and contains(h, e, z):
                include(h, y)
                include(h, z)
                return True
    return False


@compiled
def approximate_double_domination(h: Approximation, x: int) -> bool:
    """Take a and b, for one, if {x, y, a} is an edge and they hit every edge at x and at y."""
    covers = _find_covers(h, x)
    for at in range(0, len(covers), 2):
        a, b = covers[at], covers[at + 1]
        for e in edges_of(h, x):
            for y in pins_of(h, e)[: 3 * (h.edges.size[e] == 3)]:
                if y != x and y != a and y != b and _edge_without(h, y, a, b) == _ABSENT:
                    include(h, a)
                    include(h, b)
                    return True
    return False


@compiled
def _degree_two(h: Approximation, v: int, size: int) -> bool:
    if h.vertices.size[v] != 2:
        return False
    e, f = edges_of(h, v)[0], edges_of(h, v)[1]
    if h.edges.size[e] != 2:
        e, f = f, e
    if h.edges.size[e] != 2 or h.edges.size[f] != 3:
        return False
    x = partner(h, e, v)
    for z in pins_of(h, f):
        for g in edges_of(h, z)[: min(h.vertices.size[z], HUB) * (z != v)]:
            h.work += 1
            if h.edges.size[g] == size and g != f and not contains(h, g, x):
                take_edge(h, g)
                include(h, x)
                return True
    return False


@compiled
def small_edge_degree_two_short(h: Approximation, v: int) -> bool:
    """For v in just {v, x} and {v, y, z}: take x and a pair at z without x, for two."""
    return _degree_two(h, v, 2)


@compiled
def small_edge_degree_two(h: Approximation, v: int) -> bool:
    """For v in just {v, x} and {v, y, z}: take x and a triple at z without x, for two."""
    return _degree_two(h, v, 3)


@compiled
def _is_searchable_pair(h: Approximation, e: int) -> bool:
    if h.edges.size[e] != 2:
        return False
    degrees = h.vertices.size[pins_of(h, e)[0]], h.vertices.size[pins_of(h, e)[1]]
    if max(degrees) > HUB:
        return False
    h.work += degrees[0] + degrees[1]
    return True


@compiled
def _mark_partners(h: Approximation, z: int, but: int) -> None:
    clear(h.seen)
    for g in edges_of(h, z):
        if partner(h, g, z) >= 0 and partner(h, g, z) != but:
            mark(h.seen, partner(h, g, z))


@compiled
def small_triangle(h: Approximation, e: int) -> bool:
    """Take the three vertices of a triangle of pairs, for two."""
    if not _is_searchable_pair(h, e):
        return False
    y, z = pins_of(h, e)[0], pins_of(h, e)[1]
    _mark_partners(h, z, y)
    for f in edges_of(h, y):
        x = partner(h, f, y)
        if x >= 0 and marked(h.seen, x):
            take_edge(h, e)
            include(h, x)
            return True
    return False


@compiled
def _closes(h: Approximation, f: int, y: int, z: int) -> bool:
    """Whether some edge at z lies within {z} ∪ f but avoids y. `seen` holds z's partners."""
    v, x = pins_of(h, f)[0], pins_of(h, f)[1]
    v, x = (pins_of(h, f)[2] if v == y else v), (pins_of(h, f)[2] if x == y else x)
    if marked(h.seen, v) or marked(h.seen, x):
        return True
    if h.vertices.size[x] < h.vertices.size[v]:
        v, x = x, v
    for g in edges_of(h, v)[: min(h.vertices.size[v], 32)]:
        if h.edges.size[g] == 3 and contains(h, g, z) and contains(h, g, x):
            return True
    return False


@compiled
def extended_triangle(h: Approximation, e: int) -> bool:
    """Take all of {y, z}, {y, v, x} and an edge within {z, v, x}, for two.

    That third edge must not hold y. The thesis's pseudocode lets it be {y, z} itself, and then
    y alone hits all three: the certificate would be false.
    """
    if not _is_searchable_pair(h, e):
        return False
    y, z = pins_of(h, e)[0], pins_of(h, e)[1]
    for _ in range(2):
        _mark_partners(h, z, y)
        for f in edges_of(h, y):
            if h.edges.size[f] == 3 and not contains(h, f, z) and _closes(h, f, y, z):
                take_edge(h, f)
                include(h, z)
                return True
        y, z = z, y
    return False
