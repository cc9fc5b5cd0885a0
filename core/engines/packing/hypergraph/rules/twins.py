"""Non-adjacent vertices with the same neighbours."""

from kernelpipe.core.engines.packing.hypergraph.sketches import least_neighbours
from kernelpipe.core.engines.packing.hypergraph.state import (
    Packing,
    exclude,
    gather,
    include,
    weigh,
)
from kernelpipe.core.jit import Int32s, compiled
from kernelpipe.core.reduction.agenda import wake_vertex
from kernelpipe.core.reduction.dynamic_hypergraph import edges_of, pins_of, rarest
from kernelpipe.core.reduction.undo import end_choice, put, put_all
from kernelpipe.core.structures.hashing import file_under, mix
from kernelpipe.core.structures.marks import clear, mark, marked


@compiled
def _has_neighbours(h: Packing, t: int, v: int, count: int) -> bool:
    """Whether N(t) is N(v), whose `count` vertices are in `seen` along with v."""
    clear(h.other)
    for e in edges_of(h, t):
        for u in pins_of(h, e):
            if u == v or (u != t and not marked(h.seen, u)):
                return False
            if u != t and mark(h.other, u):
                count -= 1
    return count == 0


@compiled
def _merge(h: Packing, v: int, others: Int32s) -> None:
    put(h.log, v)
    put_all(h.log, others)
    end_choice(h.log, 1, len(others), 0)
    for t in others:
        h.weight[v] += h.weight[t]
        exclude(h, t)
    for e in edges_of(h, v):
        weigh(h, e)
    wake_vertex(h.agenda, v)


@compiled
def twins(h: Packing, v: int) -> bool:
    """Take twins that are at least as many as the edges of one of them (Wagner 2025).

    Those edges cover the common neighbours, so a solution holds no more neighbours than there
    are twins to replace them. With weights they are merged instead, as a best solution holds all
    or none. Twins are looked for only once a hash has been seen twice.
    """
    if least_neighbours(h.sketches, v) > h.twin_neighbours:
        return False
    count = gather(h, v, h.twin_neighbours)
    if count <= 0:
        return False
    key = 0
    for u in h.near[:count]:
        key ^= mix(u)
    if file_under(h.same_neighbours, v, key) < 0:
        return False
    h.found[0] = v
    size, degree = 1, h.vertices.size[v]
    for e in edges_of(h, rarest(h.vertices, h.near[:count])):
        if h.edges.size[e] > count + 1:
            continue
        h.work += h.edges.size[e]
        for t in pins_of(h, e):
            fresh = h.same_neighbours.key[t] == key and not marked(h.seen, t)
            if fresh and not h.frozen[t] and _has_neighbours(h, t, v, count):
                h.same_neighbours.key[t] = 0  # so that another edge does not list it again
                h.found[size] = t
                size, degree = size + 1, min(degree, h.vertices.size[t])
    for t in h.found[:size]:
        h.same_neighbours.key[t] = key
    if size > 1 and not h.uniform:
        _merge(h, v, h.found[1:size])
        return True
    if size < max(2, degree):
        return False
    for t in h.found[:size]:
        include(h, t)
    return True
