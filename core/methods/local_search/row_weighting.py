"""Row weighting local search (after Gao et al. 2015), with swaps judged as pairs.

It looks for a cover with one vertex fewer than the best. Each step takes a random open edge and
makes the best swap that closes it. When that gains nothing, one open edge gains weight. A vertex
may not undo its last move at once; configuration checking, which forbids more, measured worse.

Where edges are long, a swap is dear to judge. Then only the vertices that cover the most are
compared, and all open edges gain weight in every step.
"""

import numpy as np

from kernelpipe.core.graphs.adjacency import edges_of_graph
from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.methods.local_search.patches import on_patches
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.local_search.saving import note_change, save_members
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.bag import Bag, drop, has, put
from kernelpipe.core.structures.rng import Rng, below

_SAMPLE, _MOST_CANDIDATES, _MOST_WEIGHED = 64, 64, 100
_LONG_EDGE, _NEAR_THE_MOST = 5, 0.85  # vertices on average; of what the best candidate covers


class _Weighting(State):
    h: Hypergraph
    dual: Hypergraph
    weight: Int64s
    hits: Int32s
    hitters: Int32s  # per edge: the XOR of its chosen vertices, which names the only one
    score: Int64s  # the weight that a vertex alone covers, or else would cover
    moved_at: Int64s
    chosen: Bag
    open: Bag
    has_long_edges: bool
    step: int
    newest: int
    last_removed: int

    best: Bools
    best_size: int
    unsaved: Bag  # vertices that have moved since `best` was written
    rng: Rng
    work: int

    def __init__(self, h: Hypergraph, dual: Hypergraph, seed: int) -> None:
        self.h, self.dual, self.rng = h, dual, Rng(seed)
        self.weight, self.score = np.ones(h.edges, np.int64), dual.sizes.copy()
        self.hits, self.hitters = np.zeros((2, h.edges), np.int32)
        self.moved_at = np.zeros(h.vertices, np.int64)
        self.chosen, self.unsaved = Bag(h.vertices), Bag(h.vertices)
        self.open = Bag(h.edges, full=True)
        self.best, self.best_size = np.zeros(h.vertices, np.bool_), h.vertices + 1
        self.newest = self.last_removed = -1
        self.has_long_edges = h.pin_count >= _LONG_EDGE * h.edges


@compiled
def _cheaper(w: _Weighting, u: int, v: int) -> bool:
    """Whether u is the better one to remove; v may be -1."""
    return (
        v < 0
        or w.score[u] < w.score[v]
        or (w.score[u] == w.score[v] and w.moved_at[u] < w.moved_at[v])
    )


@compiled
def _moved(w: _Weighting, v: int) -> None:
    w.moved_at[v] = w.step
    w.work += len(row(w.dual, v))
    note_change(w.unsaved, v)


@compiled
def _add(w: _Weighting, v: int) -> None:
    put(w.chosen, v)
    score = w.score[v]
    for e in row(w.dual, v):
        if w.hits[e] == 0:
            drop(w.open, e)
            for u in row(w.h, e):
                w.score[u] -= w.weight[e]
            w.work += len(row(w.h, e))
        elif w.hits[e] == 1:
            w.score[w.hitters[e]] -= w.weight[e]
        w.hits[e] += 1
        w.hitters[e] ^= v
    w.score[v], w.newest = score, v
    _moved(w, v)


@compiled
def _remove(w: _Weighting, v: int) -> None:
    drop(w.chosen, v)
    score = w.score[v]
    for e in row(w.dual, v):
        w.hits[e] -= 1
        w.hitters[e] ^= v
        if w.hits[e] == 0:
            put(w.open, e)
            for u in row(w.h, e):
                w.score[u] += w.weight[e]
        elif w.hits[e] == 1:
            w.score[w.hitters[e]] += w.weight[e]
    w.score[v], w.last_removed = score, v
    _moved(w, v)


@compiled
def _least_useful(w: _Weighting) -> int:
    """Among a sample of the chosen vertices (Cai 2015)."""
    members, best = w.chosen, -1
    for i in range(min(members.size, _SAMPLE)):
        v = members.items[i if members.size <= _SAMPLE else below(w.rng, members.size)]
        if v != w.newest and _cheaper(w, v, best):
            best = v
    w.work += _SAMPLE
    return members.items[0] if best < 0 else best


@compiled
def _relieve(w: _Weighting, u: int, sign: int) -> None:
    for e in row(w.dual, u):
        if w.hits[e] == 1:
            w.score[w.hitters[e]] -= sign * w.weight[e]


@compiled
def _best_exit(w: _Weighting, u: int, v: int) -> tuple[int, int]:
    """The vertex to remove if u enters, v or one that u relieves, and what the swap costs."""
    _relieve(w, u, 1)
    for e in row(w.dual, u):
        if w.hits[e] == 1 and w.hitters[e] != w.newest and _cheaper(w, w.hitters[e], v):
            v = w.hitters[e]
    cost = w.score[v] - w.score[u]
    _relieve(w, u, -1)
    w.work += 3 * len(row(w.dual, u))
    return v, cost


@compiled
def _swap(w: _Weighting, e: int) -> bool:
    """Close an open edge. Says whether the open weight has gone down."""
    pins, distant = row(w.h, e), _least_useful(w)
    first = below(w.rng, len(pins) - _MOST_CANDIDATES + 1) if len(pins) > _MOST_CANDIDATES else 0
    entering = leaving = -1
    least, most = (2**62, 0), 0
    candidates = pins[first : min(len(pins), first + _MOST_CANDIDATES)]
    if w.has_long_edges:
        for u in candidates:
            most = max(most, w.score[u] * (u != w.last_removed))
    for u in candidates:
        if (u != w.last_removed and w.score[u] >= _NEAR_THE_MOST * most) or len(pins) == 1:
            v, cost = _best_exit(w, u, distant)
            if (cost, w.moved_at[u] + w.moved_at[v]) < least:
                entering, leaving, least = u, v, (cost, w.moved_at[u] + w.moved_at[v])
    _add(w, entering)
    _remove(w, leaving)
    return least[0] < 0


@compiled
def _save(w: _Weighting) -> None:
    w.best_size = w.chosen.size
    save_members(w.unsaved, w.chosen, w.best)


@entry
def _jump_to(w: _Weighting, chosen: Bools) -> None:
    """Continue from this cover, with the weights learnt so far."""
    for v in range(len(chosen)):
        if chosen[v] and not has(w.chosen, v):
            _add(w, v)
    for v in range(len(chosen)):
        if not chosen[v] and has(w.chosen, v):
            _remove(w, v)
    _save(w)


@entry
def _advance(w: _Weighting, work: int) -> None:
    w.work = 0
    while w.work < work:
        w.step += 1
        while w.open.size == 0 and w.chosen.size > 0:
            _save(w)
            _remove(w, _least_useful(w))
        if w.chosen.size == 0:  # a cover of one vertex cannot be beaten
            return
        has_gained = _swap(w, w.open.items[below(w.rng, w.open.size)])
        most = _MOST_WEIGHED if w.has_long_edges else int(not has_gained)
        for i in range(min(most, w.open.size)):
            e = w.open.items[i if w.open.size <= most else below(w.rng, w.open.size)]
            w.weight[e] += 1
            for u in row(w.h, e):
                w.score[u] += 1
            w.work += len(row(w.h, e))


@on_patches
def weigh(job: Job) -> Steps:
    """For a packing it works on the vertex cover, as NuMVC does (Cai et al. 2013)."""
    model, part, flipped = job.model, job.part, not job.model.covers
    h, shift = edges_of_graph(model.conflicts) if flipped else model.h, model.vertices * flipped
    walk = _Weighting(h, h.dual() if flipped else model.dual, job.seed())
    _jump_to(walk, part.chosen ^ flipped)
    try:
        while True:
            for _ in job.round():
                _advance(walk, job.slice)
                if shift - walk.best_size >= part.bound:
                    break
                yield
            merged = merge(job, walk.best ^ flipped)
            if model.objective(merged) > shift - walk.best_size:
                _jump_to(walk, merged ^ flipped)
            yield
    finally:
        job.offer(walk.best ^ flipped)
