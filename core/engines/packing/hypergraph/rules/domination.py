"""Vertices that a neighbour can always replace."""

from kernelpipe.core.engines.packing.hypergraph.sketches import (
    add_to_sketch,
    begin_sketch,
    bits_in,
    keep_sketch,
    may_lie_around,
    set_words,
    words_of,
)
from kernelpipe.core.engines.packing.hypergraph.state import Packing, exclude, surely_adjacent
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_hypergraph import (
    HUB,
    contains_all,
    edges_of,
    keep_within,
    pins_of,
)
from kernelpipe.core.structures.marks import clear, mark, marked

_OVERLAP = 16  # pins for each neighbour that the limit allows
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
def _sketch_neighbours(h: Packing, v: int) -> int:
    """Walked edges come first in `skipped`, and the others last. Returns how many are walked."""
    walked, last, reach = 0, len(h.skipped), 0
    begin_sketch(h.sketches)
    for e in edges_of(h, v):
        if max(h.edges.size[e] - 1, reach // _OVERLAP) > h.domination_neighbours:
            last -= 1
            h.skipped[last] = e
        else:
            add_to_sketch(h.sketches, pins_of(h, e))
            h.skipped[walked], walked, reach = e, walked + 1, reach + h.edges.size[e] - 1
    h.work += reach
    h.sketches.is_exact[v] = False
    if walked == h.vertices.size[v]:
        keep_sketch(h.sketches, v)
    return walked


@compiled
def _is_ruled_out(h: Packing, v: int) -> bool:
    """Whether the sketches of two neighbours from each edge have only v in common.

    That settles most vertices, and redraws theirs, without a walk through any edge.
    """
    s, edges, largest = h.sketches, h.edges, 0
    a = b = c = d = 0
    p = q = r = t = -1
    for e in edges_of(h, v):
        w, x, y, z = words_of(s.within, e)
        a, b, c, d, largest = a | w, b | x, c | y, d | z, max(largest, edges.size[e])
        for at in edges.start[e], edges.start[e] + edges.size[e] - 1:
            w, x, y, z = words_of(s.around, edges.items[at])
            p, q, r, t = p & w, q & x, r & y, t & z
    h.work += 2 * h.vertices.size[v]
    set_words(s.around, v, a, b, c, d)
    s.is_exact[v] = largest - 1 <= h.domination_neighbours
    return bits_in(a & p, b & q, c & r, d & t) <= 1 and not s.shares_bit[v]


@compiled
def vertex_domination(h: Packing, v: int) -> bool:
    """Exclude each u with N[v] ⊆ N[u] that is no heavier (Weihe 1998; Wagner 2025).

    A solution can swap u for v. The candidates are the neighbours whose sketches allow it, narrowed
    by one neighbour after another. An edge past the limit is never walked: u must lie in it.
    """
    if h.vertices.size[v] > HUB or _is_ruled_out(h, v):
        return False
    walked, candidates = _sketch_neighbours(h, v), 0
    skipped = h.skipped[HUB - h.vertices.size[v] + walked :]
    if len(skipped) and not h.uniform:  # `replacement` finds most of what is left, and far sooner
        return False
    clear(h.seen)
    mark(h.seen, v)
    for e in h.skipped[:walked]:
        for u in pins_of(h, e):
            if may_lie_around(h.sketches, u) and mark(h.seen, u) and h.weight[u] <= h.weight[v]:
                h.found[candidates] = u
                candidates += candidates < h.domination_neighbours
    for e in skipped:
        candidates = keep_within(h, e, h.found[:candidates])
    clear(h.seen)
    mark(h.seen, v)
    for e in h.skipped[: walked * (candidates > 0)]:
        if not contains_all(h, e, h.found[:candidates]):
            for x in pins_of(h, e):
                if mark(h.seen, x):
                    candidates = _keep_adjacent(h, x, candidates)
                if candidates == 0:
                    return False
    for u in h.found[:candidates]:
        exclude(h, u)
    return candidates > 0
