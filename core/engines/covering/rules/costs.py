"""Rules that only differing costs give rise to."""

from kernelpipe.core.engines.covering.rules.pairs import partner
from kernelpipe.core.engines.covering.state import Covering, drop_edge, exclude, include
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.agenda import wake_vertex
from kernelpipe.core.reduction.dynamic_hypergraph import edges_of, pins_of
from kernelpipe.core.reduction.undo import end_choice, put
from kernelpipe.core.structures.marks import clear, mark


@compiled
def free_vertex(h: Covering, v: int) -> bool:
    """Take a vertex that costs nothing, or less."""
    if h.cost[v] > 0:
        return False
    include(h, v)
    return True


@compiled
def _cheapest(h: Covering, e: int) -> int:
    best = h.cheapest[e]
    if best < 0 or not h.vertices.alive[best]:
        best, size = pins_of(h, e)[0], h.vertices.size
        for u in pins_of(h, e):
            best = u if (h.cost[u], -size[u]) < (h.cost[best], -size[best]) else best
        h.cheapest[e] = best
        h.work += h.edges.size[e]
    return best


@compiled
def cost_domination(h: Covering, v: int) -> bool:
    """Drop a vertex that costs as much as the cheapest others of its edges (Beasley 1987)."""
    if h.frozen[v]:
        return False
    slack = h.cost[v]
    clear(h.seen)
    for e in edges_of(h, v):
        u = _cheapest(h, e)
        h.work += 1
        slack -= max(h.cost[u], 0) * mark(h.seen, u)
        if u == v or slack < 0:
            return False
    if slack >= 0:
        exclude(h, v)
    return slack >= 0


@compiled
def cost_transfer(h: Covering, v: int) -> bool:
    """Eliminate a vertex whose only edge is a pair.

    It is taken exactly when its partner is not, so its cost passes to that, negated.
    """
    if h.vertices.size[v] != 1 or h.frozen[v] or h.cost[v] <= 0 or h.uniform:
        return False
    e = edges_of(h, v)[0]
    u = partner(h, e, v)
    if u < 0:
        return False
    drop_edge(h, e)
    exclude(h, v)
    h.offset += h.cost[v]
    h.cost[u] -= h.cost[v]
    wake_vertex(h.agenda, u)
    put(h.log, u)
    put(h.log, v)
    end_choice(h.log, 1, 0, 1)
    return True
