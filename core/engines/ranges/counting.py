"""Rules that count: what an edge forces, what no edge objects to, and what repeats."""

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, renumbering, row
from kernelpipe.core.graphs.ranged import UNLIMITED, Ranged, surplus_twins
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.reduction.rounds import Found
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.reduction.undo import Undo, takes


def decide(h: Ranged, taken: Bools, dropped: Bools) -> Found:
    if (free := ~(taken | dropped)).all():
        return None
    undo, rest = Undo(h.vertices, h.vertices, ids(free), takes(ids(taken))), h.decided(taken, free)
    return Reduction(rest, int(h.weight @ taken), (undo,)), h.vertices - rest.vertices


def drop(h: Ranged, dropped: Bools) -> Found:
    return decide(h, np.zeros_like(dropped), dropped)


def impossible_edge(h: Ranged, budget: Budget) -> Found:
    """Leave nothing but an empty edge that asks for a vertex, if some edge cannot be satisfied."""
    if not h.impossible.any() or (h.vertices, h.edges) == (0, 1):
        return None
    nothing, one = np.empty(0, np.int32), np.ones(1, np.int64)
    rest = Ranged(Hypergraph(0, np.zeros(2), nothing), one[:0], one, one)
    return Reduction(rest, 0, (Undo(h.vertices, h.vertices, nothing, nothing),)), 1


def idle_edge(h: Ranged, budget: Budget) -> Found:
    """Drop an edge that every choice satisfies."""
    rest = h.binding()[0]
    return None if rest is h else (Reduction(rest), h.edges - rest.edges)


class _Forcing(State):
    h: Ranged
    columns: Hypergraph
    taken: Bools
    dropped: Bools
    room: Int64s  # per edge: how many more may be taken,
    spare: Int64s  # and dropped
    queue: Int32s
    end: int


@compiled
def _force(f: _Forcing, v: int, take: bool) -> None:
    f.taken[v], f.dropped[v], left = take, not take, f.room if take else f.spare
    for e in row(f.columns, v):
        left[e] -= 1
        if left[e] == 0:
            f.queue[f.end] = e
            f.end += 1


@entry
def _follow(f: _Forcing) -> None:
    at = 0
    while at < f.end:
        e, at = f.queue[at], at + 1
        take = f.room[e] > 0
        for v in row(f.h, e):
            if not (f.taken[v] or f.dropped[v]):
                _force(f, v, take)


def forced(h: Ranged) -> tuple[Bools, Bools]:
    """What is taken and what is dropped, with all that follows. It may violate edges."""
    f = _Forcing()
    f.h, f.room, f.spare = h, h.high.copy(), h.sizes - h.low
    f.taken, f.dropped = np.zeros((2, h.vertices), np.bool_)
    if len(first := ids(((f.room == 0) | (f.spare == 0)) & (h.sizes > 0))):
        f.columns, f.queue, f.end = h.columns, np.resize(first, 3 * h.edges), len(first)
        _follow(f)
    return f.taken, f.dropped


def forced_edge(h: Ranged, budget: Budget) -> Found:
    """Take all of an edge that needs them all, and drop all of one that is full."""
    return decide(h, *forced(h))


def _lies_in(h: Ranged, edges: Bools) -> Bools:
    return h.columns.hits(edges) > 0


def free_vertex(h: Ranged, budget: Budget) -> Found:
    """Take a vertex that gains and can fill no edge; drop one that loses and no edge needs."""
    dropped = (h.weight <= 0) & ~_lies_in(h, h.low > 0)
    return decide(h, (h.weight >= 0) & ~_lies_in(h, h.capped) & ~dropped, dropped)


def duplicate_edge(h: Ranged, budget: Budget) -> Found:
    """Keep one of equal edges, with what their ranges have in common."""
    first = h.originals()
    if len(kept := ids(first == np.arange(h.edges))) == h.edges:
        return None
    new, low, high = renumbering(kept, h.edges)[first], h.low[kept], h.high[kept]
    np.maximum.at(low, new, h.low)
    np.minimum.at(high, new, h.high)
    return Reduction(Ranged(h.with_edges(kept), h.weight, low, high)), h.edges - len(kept)


def duplicate_vertex(h: Ranged, budget: Budget) -> Found:
    """Of the vertices with the same edges, keep the best, as many as those can use."""
    kind, found = h.columns.originals(), np.zeros(h.vertices, np.bool_)
    if len(members := ids(np.bincount(kind, minlength=1)[kind] > 1)):
        h.limit_twins(most := np.full(h.vertices, UNLIMITED), needed := np.zeros_like(h.weight))
        found[surplus_twins(members, kind[members], h.weight, most, needed)] = True
    return drop(h, found)


def _heavy(h: Ranged) -> Bools:
    """No two of them share an edge that can be full, so none is put out by another."""
    capped = h.permanent().with_edges(edges := ids(h.capped))
    if not (h.weight > 0).any() or not len(edges) or h.high[edges].min() < 1:
        return np.zeros(h.vertices, np.bool_)
    order, columns = np.argsort(-h.weight, kind="stable"), capped.dual()
    ranked, weight = columns.with_edges(order).dual(), np.maximum(h.weight[order], 0)
    at = ranked.start[:-1] + h.high[edges]
    within = np.arange(ranked.pin_count) < np.repeat(at, ranked.sizes)
    last, following = (np.repeat(weight[ranked.pins[at - i]], ranked.sizes) for i in (1, 0))
    loss = np.bincount(ranked.pins, np.where(within, following, last), h.vertices)
    rigid = columns.hits(capped.hits(_lies_in(h, h.low > 0)) > 0)[order] > 0
    able = (weight >= loss) & (weight > 0) & ~rigid
    places = np.flatnonzero(able[ranked.pins])
    edge = np.searchsorted(ranked.start, places, "right")
    able[ranked.pins[places[1:][edge[1:] == edge[:-1]]]] = False
    return able[np.argsort(order)]


def heavy_vertex(h: Ranged, budget: Budget) -> Found:
    """Take a vertex that is worth the most that it could put out of its edges; or the reverse.

    An edge that is full with k others loses their lightest, which is no heavier than its k-th
    heaviest (Großmann et al. 2024). On the mirror image, that drops a dear vertex of a cover.
    """
    if (taken := _heavy(h)).any():
        return decide(h, taken, np.zeros_like(taken))
    return drop(h, _heavy(h.mirrored()))
