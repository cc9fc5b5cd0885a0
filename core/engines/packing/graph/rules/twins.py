"""Two vertices with the same three neighbours."""

from kernelpipe.core.engines.packing.graph.state import Graph, include, merge
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_graph import adjacent, neighbours, remove
from kernelpipe.core.reduction.undo import end_choice, put

_LONGEST_SEARCH = 256


@compiled
def _twin_of(g: Graph, v: int, a: int, b: int, c: int) -> int:
    """Sought among the neighbours of c, which has the fewest."""
    if g.degree[c] <= _LONGEST_SEARCH:
        for u in neighbours(g, c):
            if (
                g.degree[u] == 3
                and u != v
                and not g.frozen[u]
                and adjacent(g, u, a)
                and adjacent(g, u, b)
            ):
                return u
    return -1


@compiled
def twins(g: Graph, v: int) -> bool:
    """Reduce two vertices with the same three neighbours (Xiao and Nagamochi 2013).

    Only all three neighbours together beat the twins. If they are adjacent the twins are taken;
    otherwise they merge into one vertex, the gadget.
    """
    if g.degree[v] != 3 or g.frozen[v]:
        return False
    around = neighbours(g, v)
    a, b, c = around[0], around[1], around[2]
    if g.degree[b] > g.degree[a]:
        a, b = b, a
    if g.degree[c] > g.degree[a]:
        a, c = c, a
    if g.degree[c] > g.degree[b]:
        b, c = c, b
    u = _twin_of(g, v, a, b, c)
    if u < 0:
        return False
    if adjacent(g, a, b) or adjacent(g, a, c) or adjacent(g, b, c):
        include(g, v)
        include(g, u)
        return True
    if g.frozen[b] or g.frozen[c]:
        return False
    for word in a, b, c, u, v:
        put(g.log, word)
    end_choice(g.log, 1, 2, 2)
    g.offset += 2
    remove(g, v)
    remove(g, u)
    merge(g, a, b)
    merge(g, a, c)
    return True
