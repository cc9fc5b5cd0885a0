"""Vertices with the same edges."""

from kernelpipe.core.engines.packing.hypergraph.state import Packing, exclude
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_hypergraph import contains, edges_of
from kernelpipe.core.structures.hashing import file_under, lookalike


@compiled
def sunflower(h: Packing, v: int) -> bool:
    """Keep the heaviest of the vertices that lie in exactly the same edges (Wagner 2025).

    They are adjacent and interchangeable. A running hash of each incidence list finds them
    without a walk through any edge.
    """
    if h.vertices.size[v] == 0 or h.vertices.hash[v] == 0:
        return False
    if h.same_edges.key[v] == h.vertices.hash[v]:  # it is filed, so its like will find it
        return False
    u = lookalike(h.same_edges, v, h.vertices.hash)
    if u < 0 or not h.vertices.alive[u] or h.vertices.size[u] != h.vertices.size[v]:
        return False
    for e in edges_of(h, v):
        if not contains(h, e, u):
            return False
    if h.weight[v] <= h.weight[u]:
        exclude(h, v)
    else:
        exclude(h, u)
        file_under(h.same_edges, v, h.vertices.hash[v])
    return True
