"""Vertices that a neighbour can always replace."""

from kernelpipe.core.engines.packing.hypergraph.state import Packing, exclude, surely_adjacent
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_hypergraph import HUB, edges_of, keep_within, pins_of
from kernelpipe.core.structures.marks import clear, mark, marked

_CHEAP_WALK = 16  # pins walked per candidate, past which asking about each candidate is cheaper


@compiled
def _mark_neighbours(h: Packing, x: int, allowance: int) -> bool:
    """Put N[x] in `other`, unless that takes more steps than allowed."""
    clear(h.other)
    for e in edges_of(h, x):
        allowance -= h.edges.size[e]
        if allowance < 0:
            return False
        h.work += h.edges.size[e]
        for u in pins_of(h, e):
            mark(h.other, u)
    return True


@compiled
def _keep_adjacent(h: Packing, x: int, candidates: int) -> int:
    """Narrow the candidates in `found` to N[x]."""
    walked = _mark_neighbours(h, x, _CHEAP_WALK * (candidates + 4))
    left = 0
    for u in h.found[:candidates]:
        h.found[left] = u
        left += marked(h.other, u) if walked else (u == x or surely_adjacent(h, u, x))
    return left


@compiled
def vertex_domination(h: Packing, v: int) -> bool:
    """Exclude each u with N[v] ⊆ N[u] that is no heavier (Weihe 1998; Wagner 2025).

    A solution can swap u for v. The candidates are v's neighbours, narrowed by one neighbour
    after another. An edge past the limit is never walked: u must lie in it.
    """
    if h.vertices.size[v] > HUB:
        return False
    clear(h.seen)
    mark(h.seen, v)
    count = skipped = 0
    for e in edges_of(h, v):
        if max(count, h.edges.size[e] - 1) > h.domination_neighbours:
            h.skipped[skipped] = e
            skipped += 1
            continue
        for u in pins_of(h, e):
            if mark(h.seen, u):
                h.near[count] = h.found[count] = u
                count += 1
    candidates = count
    if not h.uniform:
        if skipped:  # `replacement` finds most of what is left to find, and far sooner
            return False
        candidates = 0
        for u in h.near[:count]:
            h.found[candidates] = u
            candidates += h.weight[u] <= h.weight[v]
    for i in range(count):
        # From both ends in turn: neighbours from different edges have the least in common.
        x = h.near[i >> 1] if i & 1 else h.near[count - 1 - (i >> 1)]
        candidates = _keep_adjacent(h, x, candidates)
        if candidates == 0:
            return False
    for e in h.skipped[:skipped]:
        candidates = keep_within(h, e, h.found[:candidates])
    for u in h.found[:candidates]:
        exclude(h, u)
    return candidates > 0
