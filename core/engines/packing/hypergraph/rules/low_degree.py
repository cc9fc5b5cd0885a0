"""Vertices in at most one edge."""

from kernelpipe.core.engines.packing.hypergraph.state import Packing, include
from kernelpipe.core.jit import compiled


@compiled
def degree_zero(h: Packing, v: int) -> bool:
    """Take a vertex that lies in no edge."""
    if h.vertices.size[v] != 0:
        return False
    include(h, v)
    return True


@compiled
def degree_one(h: Packing, v: int) -> bool:
    """Take a vertex that lies in a single edge (Wagner 2025).

    A solution holds at most one vertex of that edge, and can swap it for v.
    """
    if h.vertices.size[v] != 1:
        return False
    include(h, v)
    return True
