"""Row weighting local search (Gao et al. 2015), with sampled removals (Cai 2015).

It looks for a cover with one vertex fewer than the best. Each step swaps a vertex in for an open
edge and the least useful vertex out, and then every open edge gains weight.
"""

import numpy as np

from kernelpipe.core.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.structures.bag import Bag, drop, has, put
from kernelpipe.core.structures.rng import Rng, below

_SAMPLE = 48


class Weighting(State):
    h: Hypergraph
    dual: Hypergraph
    weight: Int64s
    hits: Int32s
    hitters: Int32s  # per edge: the XOR of its chosen vertices, which names the only one
    score: Int64s  # the weight that a vertex alone covers, or else would cover
    moved_at: Int64s
    may_enter: Bools  # configuration checking: something has changed since it left
    chosen: Bag
    open: Bag
    step: int
    newest: int
    freed: int  # the chosen vertex that the last entry made the least useful

    best: Bools
    best_size: int
    unsaved: Bag  # vertices that have moved since `best` was written
    rng: Rng
    work: int

    def __init__(self, h: Hypergraph, dual: Hypergraph, seed: int) -> None:
        self.h, self.dual, self.rng = h, dual, Rng(seed)
        self.weight, self.score = np.ones(h.edges, np.int64), dual.sizes.copy()
        self.hits, self.hitters = np.zeros((2, h.edges), np.int32)
        self.moved_at, self.may_enter = (
            np.zeros(h.vertices, np.int64),
            np.ones(h.vertices, np.bool_),
        )
        self.chosen, self.unsaved, self.open = (
            Bag(h.vertices),
            Bag(h.vertices),
            Bag(h.edges, full=True),
        )
        self.best, self.best_size = np.zeros(h.vertices, np.bool_), h.vertices + 1
        self.newest = self.freed = -1


@compiled
def _cheaper(w: Weighting, u: int, v: int) -> bool:
    """Whether u is the better one to remove; v may be -1."""
    return (
        v < 0
        or w.score[u] < w.score[v]
        or (w.score[u] == w.score[v] and w.moved_at[u] < w.moved_at[v])
    )


@compiled
def _moved(w: Weighting, v: int) -> None:
    w.moved_at[v] = w.step
    w.work += len(row(w.dual, v))
    if not has(w.unsaved, v):
        put(w.unsaved, v)


@compiled
def _add(w: Weighting, v: int) -> None:
    put(w.chosen, v)
    score, freed = w.score[v], -1
    for e in row(w.dual, v):
        if w.hits[e] == 0:
            drop(w.open, e)
            for u in row(w.h, e):
                w.score[u] -= w.weight[e]
            w.work += len(row(w.h, e))
        elif w.hits[e] == 1:
            w.score[w.hitters[e]] -= w.weight[e]
            if _cheaper(w, w.hitters[e], freed):
                freed = w.hitters[e]
        w.hits[e] += 1
        w.hitters[e] ^= v
    w.score[v], w.newest, w.freed = score, v, freed
    _moved(w, v)


@compiled
def _remove(w: Weighting, v: int) -> None:
    drop(w.chosen, v)
    score = w.score[v]
    for e in row(w.dual, v):
        w.hits[e] -= 1
        w.hitters[e] ^= v
        if w.hits[e] == 0:
            put(w.open, e)
            for u in row(w.h, e):
                w.score[u] += w.weight[e]
                w.may_enter[u] = True
        elif w.hits[e] == 1:
            w.score[w.hitters[e]] += w.weight[e]
    w.score[v], w.may_enter[v] = score, False
    _moved(w, v)


@compiled
def _least_useful(w: Weighting) -> int:
    members = w.chosen
    best = w.freed if w.freed >= 0 and has(members, w.freed) else -1
    for i in range(min(members.size, _SAMPLE)):
        v = members.items[i if members.size <= _SAMPLE else below(w.rng, members.size)]
        if v != w.newest and _cheaper(w, v, best):
            best = v
    w.work += _SAMPLE
    return members.items[0] if best < 0 else best


@compiled
def _most_useful(w: Weighting, e: int) -> int:
    best = -1
    for v in row(w.h, e):
        if w.may_enter[v] and (
            best < 0
            or w.score[v] > w.score[best]
            or (w.score[v] == w.score[best] and w.moved_at[v] < w.moved_at[best])
        ):
            best = v
    return row(w.h, e)[0] if best < 0 else best


@compiled
def _save(w: Weighting) -> None:
    w.best_size = w.chosen.size
    while w.unsaved.size > 0:
        v = w.unsaved.items[w.unsaved.size - 1]
        w.best[v] = has(w.chosen, v)
        drop(w.unsaved, v)


@entry
def jump_to(w: Weighting, chosen: Bools) -> None:
    """Continue from this cover, with the weights learnt so far."""
    for v in range(len(chosen)):
        if chosen[v] and not has(w.chosen, v):
            _add(w, v)
    for v in range(len(chosen)):
        if not chosen[v] and has(w.chosen, v):
            _remove(w, v)
    _save(w)


@entry
def advance(w: Weighting, work: int) -> None:
    w.work = 0
    while w.work < work:
        w.step += 1
        while w.open.size == 0 and w.chosen.size > 0:
            _save(w)
            _remove(w, _least_useful(w))
        if w.open.size == 0:
            return
        _add(w, _most_useful(w, w.open.items[below(w.rng, w.open.size)]))
        if w.open.size == 0:
            _save(w)
        _remove(w, _least_useful(w))
        for e in w.open.items[: w.open.size]:
            w.weight[e] += 1
            for u in row(w.h, e):
                w.score[u] += 1
            w.work += len(row(w.h, e))
