"""Edges that are hit anyway, and vertices that another can replace (Weihe 1998)."""

from kernelpipe.core.engines.covering.state import Covering, drop_edge, exclude, may_replace
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_hypergraph import (
    HUB,
    contains_all,
    edges_of,
    keep_within,
    pins_of,
    rarest,
)
from kernelpipe.core.structures.hashing import lookalike

_SAMPLE = 8


@compiled
def duplicate_edge(h: Covering, e: int) -> bool:
    """Keep one of equal edges."""
    f = lookalike(h.same_pins, e, h.edges.hash)
    if f < 0 or not h.edges.alive[f] or not contains_all(h, e, pins_of(h, f)):
        return False
    drop_edge(h, e)
    return True


@compiled
def edge_domination(h: Covering, e: int) -> bool:
    """Drop the larger edges that contain an edge (Weihe 1998).

    Whatever hits it hits them. They all pass through its vertex of least degree.
    """
    if not 0 < h.edges.size[e] <= min(h.edge_size, h.largest_edge - 1):
        return False
    pivot = rarest(h.vertices, pins_of(h, e))
    if h.vertices.size[pivot] > HUB:
        return False
    fired = False
    h.work += h.vertices.size[pivot]
    for at in range(h.vertices.size[pivot] - 1, -1, -1):  # a removal moves only the last entry
        f = edges_of(h, pivot)[at]
        if h.edges.size[f] > h.edges.size[e] and contains_all(h, f, pins_of(h, e)):
            drop_edge(h, f)
            fired = True
    return fired


@compiled
def vertex_domination(h: Covering, v: int) -> bool:
    """Drop a vertex whose edges all hold some other, no dearer vertex (Weihe 1998).

    The candidates come from a small edge at v, and each further edge narrows them.
    """
    edges = edges_of(h, v)
    if len(edges) == 0 or h.frozen[v]:
        return False
    smallest = rarest(h.edges, edges[: min(len(edges), _SAMPLE)])
    if len(edges) == 1 and h.edges.size[smallest] > 1 and h.uniform:
        exclude(h, v)
        return True
    if h.edges.size[smallest] > h.domination_neighbours + 1:
        return False
    count = 0
    for u in pins_of(h, smallest):
        h.near[count] = u
        count += u != v and h.vertices.size[u] >= len(edges) and may_replace(h, u, v)
    for i in range(len(edges)):
        if count == 0:
            return False
        # Edges that stand together are alike, so alternate between the ends.
        e = edges[i >> 1] if i & 1 else edges[len(edges) - 1 - (i >> 1)]
        count = keep_within(h, e, h.near[:count])
    if count > 0:
        exclude(h, v)
    return count > 0
