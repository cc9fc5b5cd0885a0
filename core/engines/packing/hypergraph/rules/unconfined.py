"""Vertices that cannot be in every maximum solution."""

from kernelpipe.core.engines.packing.hypergraph.sketches import (
    add_around,
    begin_sketch,
    beyond_sketch,
    least_neighbours,
)
from kernelpipe.core.engines.packing.hypergraph.state import Packing, exclude
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_hypergraph import HUB, edges_of, pins_of
from kernelpipe.core.structures.marks import clear, mark, marked

_NO_WAY_OUT, _MANY_WAYS_OUT = -1, -2


@compiled
def _assume(h: Packing, s: int, count: int) -> int:
    """Add s to S. `seen` is N[S], `near` lists N(S), and `other` holds those that are no child.

    Returns the new length of `near`, or -1 if s has too many neighbours.
    """
    if h.vertices.size[s] > HUB:
        return -1
    before, near, parent, most = count, h.near, h.found, h.unconfined_neighbours
    mark(h.seen, s)
    add_around(h.sketches, s)
    for e in edges_of(h, s):
        if h.edges.size[e] > most + 1:
            return -1
        h.work += h.edges.size[e]
        for u in pins_of(h, e):
            if mark(h.seen, u):
                near[count], parent[u] = u, s
                count += 1
            elif u != s and parent[u] != s:
                mark(h.other, u)
        if count - before > most:
            return -1
    return count


@compiled
def _way_out(h: Packing, u: int) -> int:
    """The only neighbour of u outside N[S]."""
    if beyond_sketch(h.sketches, u) > 1:
        return _MANY_WAYS_OUT
    way = _NO_WAY_OUT
    for e in edges_of(h, u):
        h.work += 4
        for w in pins_of(h, e):
            if w != way and not marked(h.seen, w):
                if way != _NO_WAY_OUT:
                    return _MANY_WAYS_OUT
                way = w
    return way


@compiled
def unconfined(h: Packing, v: int) -> bool:
    """Exclude a vertex that some maximum solution can do without (Xiao and Nagamochi 2013).

    Suppose that all of them hold S = {v}. A child, a vertex with one neighbour in S, must then
    have a chosen neighbour outside N[S], or it could replace its parent. With one such
    neighbour, that joins S; with none, the supposition is false.
    """
    if least_neighbours(h.sketches, v) > h.unconfined_neighbours:
        return False
    clear(h.seen)
    clear(h.other)
    begin_sketch(h.sketches)
    count, s = 0, v
    for _ in range(h.unconfined_set):
        count = _assume(h, s, count)
        if count < 0:
            return False
        s = -1
        for u in h.near[:count]:
            if marked(h.other, u) or h.frozen[u]:
                continue
            way = _way_out(h, u)
            if way == _NO_WAY_OUT:
                exclude(h, v)
                for w in h.near[:count]:  # this rule goes on before they are redrawn
                    h.sketches.is_exact[w] = False
                return True
            if way >= 0 and s < 0:
                s = way
        if s < 0:
            return False
    return False
