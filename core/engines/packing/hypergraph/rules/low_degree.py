"""Vertices in at most one edge."""

from kernelpipe.core.engines.packing.hypergraph.state import Packing, include, transfer, weigh
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_hypergraph import edges_of, pins_of

_MOST_TRANSFERS = 16  # through one edge, as each walks it and logs it


@compiled
def degree_zero(h: Packing, v: int) -> bool:
    """Take a vertex that lies in no edge."""
    if h.vertices.size[v] != 0:
        return False
    include(h, v)
    return True


@compiled
def degree_one(h: Packing, v: int) -> bool:
    """Take a vertex that lies in a single edge (Wagner 2025), or transfer its weight to that.

    A solution holds at most one vertex of that edge, and can swap it for v. With weights the
    heaviest such vertex goes first, which leaves the others worthless.
    """
    if h.vertices.size[v] != 1:
        return False
    if h.uniform:
        include(h, v)
        return True
    e, count = edges_of(h, v)[0], 0
    if h.transfers[e] == _MOST_TRANSFERS:
        return False
    h.transfers[e] += 1
    for u in pins_of(h, e):
        if h.vertices.size[u] == 1 and h.weight[u] > h.weight[v] and not h.frozen[u]:
            v = u
    for u in pins_of(h, e):
        h.near[count] = u
        count += u != v
    transfer(h, v, h.near[:count])
    weigh(h, e)
    return True
