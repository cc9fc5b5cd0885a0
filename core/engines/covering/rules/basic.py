"""Vertices in no edge, and edges of one vertex."""

from kernelpipe.core.engines.covering.state import Covering, exclude, include
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_hypergraph import pins_of


@compiled
def degree_zero(h: Covering, v: int) -> bool:
    """Drop a vertex that lies in no edge."""
    if h.vertices.size[v] != 0 or h.frozen[v] or h.cost[v] < 0:
        return False
    exclude(h, v)
    return True


@compiled
def unit_edge(h: Covering, e: int) -> bool:
    """Take the only vertex of an edge."""
    if h.edges.size[e] != 1:
        return False
    include(h, pins_of(h, e)[0])
    return True
