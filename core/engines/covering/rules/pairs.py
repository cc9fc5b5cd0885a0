"""Rules that start from edges of two vertices, which act like a graph's."""

from kernelpipe.core.engines.covering.state import (
    LONGEST_FOLD,
    Covering,
    drop_edge,
    exclude,
    include,
    may_replace,
)
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_hypergraph import (
    HUB,
    add_pin,
    contains,
    edges_of,
    pins_of,
    remove_vertex,
)
from kernelpipe.core.reduction.undo import end_choice, put, put_all
from kernelpipe.core.structures.marks import clear, mark, mark_only, marked


@compiled
def partner(h: Covering, e: int, v: int) -> int:
    """The other vertex of e if that is a pair, else -1."""
    return pins_of(h, e)[0] + pins_of(h, e)[1] - v if h.edges.size[e] == 2 else -1


@compiled
def _is_spared(h: Covering, v: int) -> bool:
    """Whether each edge at v holds another vertex that is in `seen`."""
    for f in edges_of(h, v):
        if h.edges.size[f] > h.domination_neighbours:
            return False
        h.work += h.edges.size[f]
        spared = False
        for x in pins_of(h, f):
            spared |= x != v and marked(h.seen, x)
        if not spared:
            return False
    return True


@compiled
def pair_domination(h: Covering, u: int) -> bool:
    """Take u if a partner's edges all hold u or another of its partners.

    A solution without u has all of u's partners, so it can swap that one for u. This is the
    domination rule of vertex cover.
    """
    if h.vertices.size[u] > HUB:
        return False
    clear(h.seen)
    mark(h.seen, u)
    count = 0
    h.work += h.vertices.size[u]
    for e in edges_of(h, u):
        if partner(h, e, u) >= 0 and mark(h.seen, partner(h, e, u)):
            h.near[count] = partner(h, e, u)
            count += 1
    for v in h.near[:count]:
        if (
            h.vertices.size[v] <= HUB
            and not h.frozen[v]
            and may_replace(h, u, v)
            and _is_spared(h, v)
        ):
            include(h, u)
            return True
    return False


@compiled
def counting(h: Covering, v: int) -> bool:
    """Take v if its r partners have under r other edges (van Rooij and Bodlaender 2011).

    A solution without v has all r, and v with one vertex for each of those edges is no larger.
    """
    if h.vertices.size[v] > HUB or not h.uniform:
        return False
    clear(h.seen)
    count = 0
    h.work += h.vertices.size[v]
    for e in edges_of(h, v):
        if partner(h, e, v) >= 0 and mark(h.seen, partner(h, e, v)):
            h.near[count] = partner(h, e, v)
            count += 1
    if count == 0:
        return False
    mark_only(h.seen_edges, edges_of(h, v))
    others = 0
    for u in h.near[:count]:
        if h.frozen[u]:
            return False
        for e in edges_of(h, u):
            others += mark(h.seen_edges, e)
            if others >= count:
                return False
    include(h, v)
    return True


@compiled
def _may_fold(h: Covering, v: int, e: int, f: int) -> bool:
    a, added = partner(h, e, v), h.edges.size[f] - 1
    if a < 0 or not 0 < added <= LONGEST_FOLD or h.vertices.size[a] > HUB or contains(h, f, a):
        return False
    replaceable = False
    for b in pins_of(h, f):
        replaceable |= b != v and may_replace(h, b, v)
    if h.frozen[v] or h.frozen[a] or h.cost[v] != h.cost[a] or not replaceable:
        return False
    for g in edges_of(h, a):
        if g != e and h.edges.size[g] - 1 + added > h.largest_edge:
            return False
    return True


@compiled
def degree_two(h: Covering, v: int) -> bool:
    """Fold a vertex whose only edges are {v, a} and {v} ∪ B.

    Some minimum solution holds exactly one of v and a, and a only if it also hits B. So both
    go, and B takes the place of a in its other edges. No edge grows past the instance's largest.
    With costs, v and a must cost the same, and some vertex of B no more.
    """
    if h.vertices.size[v] != 2:
        return False
    e, f = edges_of(h, v)[0], edges_of(h, v)[1]
    both = h.edges.size[e] == h.edges.size[f] == 2
    if h.edges.size[e] != 2 or (
        both and h.vertices.size[partner(h, e, v)] > h.vertices.size[partner(h, f, v)]
    ):
        e, f = f, e
    if not _may_fold(h, v, e, f):
        return False
    a = partner(h, e, v)
    exclude(h, v)
    drop_edge(h, e)
    drop_edge(h, f)
    put_all(h.log, pins_of(h, f))
    put(h.log, a)
    put(h.log, v)
    end_choice(h.log, h.edges.size[f], 1, 1)
    h.offset += h.cost[v]
    for g in edges_of(h, a):
        for b in pins_of(h, f):
            if not contains(h, g, b):
                add_pin(h, g, b)
    remove_vertex(h, a)
    return True
