"""Neighbours that see all that a vertex sees."""

from kernelpipe.core.engines.packing.graph.state import Graph, exclude, include, strangers
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_graph import neighbours
from kernelpipe.core.structures.marks import mark_only


@compiled
def simplicial(g: Graph, v: int) -> bool:
    """Take a vertex whose neighbours form a clique (Butenko et al. 2002)."""
    if g.degree[v] > g.clique_neighbours or g.frozen[v]:
        return False
    around = neighbours(g, v)
    for u in around:
        if g.degree[u] < len(around):
            return False
    mark_only(g.seen, around)
    for u in around:
        if strangers(g, u, around, 0) > 0:
            return False
    include(g, v)
    return True


@compiled
def vertex_domination(g: Graph, v: int) -> bool:
    """Exclude each u with N[v] ⊆ N[u] (Weihe 1998; Wagner 2025).

    A solution can swap u for v.
    """
    if g.degree[v] > g.domination_neighbours or g.frozen[v]:
        return False
    around = neighbours(g, v)
    mark_only(g.seen, around)
    count = 0
    for u in around:
        if g.degree[u] >= len(around) and strangers(g, u, around, 0) == 0:
            g.found[count] = u
            count += 1
    for u in g.found[:count]:
        exclude(g, u)
    return count > 0
