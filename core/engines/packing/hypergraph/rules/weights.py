"""Rules that only differing weights give rise to. A solution has one vertex of each edge."""

from kernelpipe.core.engines.packing.hypergraph.state import Packing, best_rival, exclude, include
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_hypergraph import HUB, contains, edges_of, pins_of
from kernelpipe.core.structures.marks import clear, mark


@compiled
def outweighs_edges(h: Packing, v: int) -> bool:
    """Take a vertex that is worth the heaviest others of all its edges together."""
    slack = h.weight[v]
    for e in edges_of(h, v):
        slack -= best_rival(h, e, v)
        h.work += 1
        if slack < 0:
            return False
    include(h, v)
    return True


@compiled
def replacement(h: Packing, v: int) -> bool:
    """Exclude a vertex that a neighbour can replace, with the best of that one's other edges.

    So must go any that lies in all the edges of v and is no heavier. It must lie in each edge
    whose best is too much for v, so the smallest of those has all the candidates.
    """
    if h.vertices.size[v] > HUB:
        return False
    pivot, count, skipped, slack = -1, 0, 0, h.weight[v]
    for e in edges_of(h, v):
        needed = best_rival(h, e, v) >= h.weight[v]
        if needed and (pivot < 0 or h.edges.size[e] < h.edges.size[pivot]):
            pivot = e
    clear(h.seen)
    for e in edges_of(h, v):
        if h.edges.size[e] > h.domination_neighbours + 1 or e != pivot >= 0:
            h.skipped[skipped], skipped = e, skipped + 1
            continue
        slack -= best_rival(h, e, v)
        h.work += h.edges.size[e]
        for u in pins_of(h, e):
            if u != v and h.weight[u] <= h.weight[v] and mark(h.seen, u):
                h.near[count], h.shared[u], count = u, 0, count + 1
            h.shared[u] += best_rival(h, e, v) * (u != v and h.weight[u] <= h.weight[v])
    before = h.vertices.living
    for u in h.near[:count]:
        left = slack + h.shared[u] - h.weight[u]
        for e in h.skipped[:skipped]:
            if left < 0:
                break
            left -= best_rival(h, e, v) * (not contains(h, e, u))
        if left >= 0:
            exclude(h, u)
    return h.vertices.living < before
