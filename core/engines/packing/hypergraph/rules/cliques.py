"""Vertices whose neighbours are all adjacent. A solution can swap its one neighbour for them.

With weights, such a vertex is eliminated by a transfer (Lamm et al. 2019).
"""

from kernelpipe.core.engines.packing.hypergraph.sketches import (
    may_lie_around,
    take_sketch,
)
from kernelpipe.core.engines.packing.hypergraph.state import (
    Packing,
    gather,
    surely_adjacent,
    transfer,
)
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_hypergraph import (
    HUB,
    contains,
    contains_all,
    edges_of,
    pins_of,
    rarest,
)


@compiled
def isolated_triangle(h: Packing, v: int) -> bool:
    """Take a vertex in two edges whose unshared vertices lie in a third (Wagner 2025)."""
    if h.vertices.size[v] != 2:
        return False
    e, f = edges_of(h, v)[0], edges_of(h, v)[1]
    if max(h.edges.size[e], h.edges.size[f]) > h.domination_neighbours:
        return False
    take_sketch(h.sketches, h.sketches.within, f)
    other = pins_of(h, e)[0] if pins_of(h, e)[0] != v else pins_of(h, e)[h.edges.size[e] - 1]
    if not may_lie_around(h.sketches, other):
        return False
    count = 0
    for _ in range(2):
        for u in pins_of(h, e):
            if not contains(h, f, u):
                h.near[count] = u
                count += 1
        e, f = f, e
    if count == 0:
        return False
    pivot = rarest(h.vertices, h.near[:count])
    if h.vertices.size[pivot] > HUB:
        return False
    for third in edges_of(h, pivot):
        if contains_all(h, third, h.near[:count]):
            transfer(h, v, h.near[: 0 if h.uniform else gather(h, v, len(h.near))])
            return True
    return False


@compiled
def isolated_clique(h: Packing, v: int) -> bool:
    """Take a vertex whose neighbours form a clique (Butenko et al. 2002).

    Pairs from different edges are tried first, as they are the ones that can fail.
    """
    count = gather(h, v, h.clique_neighbours)
    if count < 0:
        return False
    for i in range(count):
        for j in range(count - 1, i, -1):
            if not surely_adjacent(h, h.near[i], h.near[j]):
                return False
    transfer(h, v, h.near[:count])
    return True
