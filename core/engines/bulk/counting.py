"""Rules that count: what an edge forces, what no edge objects to, and what repeats."""

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.model.fixing import binding, merged
from kernelpipe.core.model.model import UNLIMITED, Model
from kernelpipe.core.reduction.rounds import Found
from kernelpipe.core.reduction.stage import Reduction, decided
from kernelpipe.core.reduction.undo import Undo


def decide(model: Model, taken: Bools, dropped: Bools) -> Found:
    if (free := ~(taken | dropped)).all():
        return None
    reduction = decided(model, taken, free)
    return reduction, model.vertices - reduction.kernel.vertices


def drop(model: Model, dropped: Bools) -> Found:
    return decide(model, np.zeros_like(dropped), dropped)


def _with_fewer_edges(model: Model, rest: Model) -> Found:
    return None if rest is model else (Reduction(rest), model.edges - rest.edges)


def impossible_edge(model: Model, deadline: Deadline) -> Found:
    """Leave nothing but an empty edge that asks for a vertex, if some edge cannot be satisfied."""
    if not model.is_refuted or (model.vertices, model.edges) == (0, 1):
        return None
    nothing, one = np.empty(0, np.int32), np.ones(1, np.int64)
    rest = Model(Hypergraph(0, np.zeros(2), nothing), one[:0], lows=one, highs=one)
    return Reduction(rest, 0, (Undo(model.vertices, model.vertices, nothing, nothing),)), 1


def idle_edge(model: Model, deadline: Deadline) -> Found:
    """Drop an edge that every choice satisfies, or that can add no value."""
    return _with_fewer_edges(model, binding(model)[0])


class _Forcing(State):
    h: Hypergraph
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


def _forced_by_amounts(model: Model, amounts: Int64s) -> tuple[Bools, Bools]:
    """By the least and the greatest sum that the others can have (Savelsbergh 1994)."""
    h, size = model.h, np.abs(amounts)
    cannot_raise = size > np.repeat(model.high - model.least, h.sizes)
    cannot_lower = size > np.repeat(model.capacity - model.low, h.sizes)
    taken = model.mask(h.pins[np.where(amounts > 0, cannot_lower, cannot_raise)])
    return taken, model.mask(h.pins[np.where(amounts > 0, cannot_raise, cannot_lower)]) & ~taken


def forced(model: Model) -> tuple[Bools, Bools]:
    """What is taken and what is dropped, with all that follows. It may violate edges."""
    if model.amounts is not None:
        return _forced_by_amounts(model, model.amounts)
    f, h = _Forcing(), model.h
    f.h, f.room, f.spare = h, model.high, h.sizes - model.low
    f.taken, f.dropped = np.zeros((2, h.vertices), np.bool_)
    if len(first := ids(((f.room == 0) | (f.spare == 0)) & (h.sizes > 0))):
        f.columns, f.queue, f.end = model.dual, np.resize(first, 3 * h.edges), len(first)
        _follow(f)
    return f.taken, f.dropped


def forced_edge(model: Model, deadline: Deadline) -> Found:
    """Take what an edge cannot do without, and drop what it has no room for."""
    return decide(model, *forced(model))


def _lies_in(model: Model, edges: Bools) -> Bools:
    return model.dual.hits(edges) > 0


def locks(model: Model) -> tuple[Bools, Bools]:
    """The vertices to whose taking some edge may object, and those to whose dropping."""
    if model.amounts is None:
        return _lies_in(model, model.capped), _lies_in(model, model.needy)
    h, adds = model.h, model.amounts > 0
    capped, needy = np.repeat(model.capped, h.sizes), np.repeat(model.needy, h.sizes)
    taking, dropping = np.where(adds, capped, needy), np.where(adds, needy, capped)
    return model.mask(h.pins[taking]), model.mask(h.pins[dropping])


def free_vertex(model: Model, deadline: Deadline) -> Found:
    """Take a vertex that costs nothing and can fill no edge; drop one that costs and none needs."""
    may_harm, may_help = locks(model)
    dropped = (model.cost >= 0) & ~may_help
    return decide(model, (model.cost <= 0) & ~may_harm & ~dropped, dropped)


def duplicate_edge(model: Model, deadline: Deadline) -> Found:
    """Keep one of equal edges, with what their ranges have in common, or their values added."""
    return _with_fewer_edges(model, merged(model)[0])


def surplus_twins(model: Model, members: Int32s, kind: Int32s, kept: int = 0) -> Int32s:
    """Those that come after as many better ones of their kind as a solution can use, or `kept`."""
    most, needed = np.full(model.vertices, UNLIMITED), np.full(model.vertices, kept)
    for chunk in model.chunks():
        high, h = np.where(chunk.capped, np.maximum(chunk.high, kept), UNLIMITED), chunk.h
        np.minimum.at(most, h.pins, np.repeat(high, h.sizes))
        np.maximum.at(needed, h.pins, np.repeat(chunk.low, h.sizes))
    order = np.lexsort((members, model.cost[members], kind))
    members, kind = members[order], kind[order]
    rank = np.arange(len(kind)) - np.searchsorted(kind, kind)
    return members[(rank >= most[members]) | (rank >= needed[members]) & (model.cost[members] >= 0)]


def duplicate_vertex(model: Model, deadline: Deadline) -> Found:
    """Of the vertices with the same edges, keep the best, as many as those can use."""
    kind = model.dual.originals()
    if not len(members := ids(np.bincount(kind, minlength=1)[kind] > 1)):
        return None
    return drop(model, model.mask(surplus_twins(model, members, kind[members])))


def _heavy(model: Model) -> Bools:
    """No two of them share an edge that can be full, so none is put out by another."""
    capped = model.h.with_edges(edges := ids(model.capped))
    if not (model.profit > 0).any() or not len(edges) or model.high[edges].min() < 1:
        return np.zeros(model.vertices, np.bool_)
    order, columns = np.argsort(-model.profit, kind="stable"), capped.dual()
    ranked, weight = columns.with_edges(order).dual(), np.maximum(model.profit[order], 0)
    at = ranked.start[:-1] + model.high[edges]
    within = np.arange(ranked.pin_count) < np.repeat(at, ranked.sizes)
    last, following = (np.repeat(weight[ranked.pins[at - i]], ranked.sizes) for i in (1, 0))
    loss = np.bincount(ranked.pins, np.where(within, following, last), model.vertices)
    rigid = columns.hits(capped.hits(_lies_in(model, model.low > 0)) > 0)[order] > 0
    able = (weight >= loss) & (weight > 0) & ~rigid
    places = np.flatnonzero(able[ranked.pins])
    edge = np.searchsorted(ranked.start, places, "right")
    able[ranked.pins[places[1:][edge[1:] == edge[:-1]]]] = False
    return able[np.argsort(order)]


def heavy_vertex(model: Model, deadline: Deadline) -> Found:
    """Take a vertex that is worth the most that it could put out of its edges; or the reverse.

    An edge that is full with k others loses their lightest, which is no heavier than its k-th
    heaviest (Großmann et al. 2024). On the mirror image, that drops a dear vertex of a cover.
    """
    if (taken := _heavy(model)).any():
        return decide(model, taken, np.zeros_like(taken))
    sizes = model.h.sizes
    mirrored = Model(model.h, model.cost, lows=sizes - model.high, highs=sizes - model.low)
    return drop(model, _heavy(mirrored))
