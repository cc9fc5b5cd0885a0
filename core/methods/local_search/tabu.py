"""The tabu search of RLS (Liu et al. 2025), with its moves in a heap.

ADD takes a free vertex and SWAP one with a single blocker. REDUCE takes every free vertex that
R4 says is worth it among the free ones. A vertex that has left is barred from swaps only, and
for long. After a long spell without a gain, the caller perturbs.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import row
from kernelpipe.core.jit import Int32s, Int64s, State, compiled, entry
from kernelpipe.core.methods.local_search.flips import (
    FlipWalk,
    enter,
    entry_gain,
    flip,
    save,
)
from kernelpipe.core.structures.heap import Heap, discard, set_key
from kernelpipe.core.structures.rng import below, uniform


class Tabu(State):
    walk: FlipWalk
    moves: Heap
    free_at: Int64s  # per vertex: the step at which it may enter again
    freed: Int32s  # a ring: per step the first vertex that it frees, and per vertex the next
    next_freed: Int32s
    step: int
    fruitless: int
    patience: int

    def __init__(self, walk: FlipWalk) -> None:
        n, self.walk = len(walk.chosen), walk
        self.moves, self.free_at = Heap(n), np.zeros(n, np.int64)
        self.freed = np.full(n + 12, -1, np.int32)
        self.next_freed = np.empty(n, np.int32)


@compiled
def _rate(t: Tabu, v: int) -> None:
    w = t.walk
    barred = t.free_at[v] > t.step and w.blockers[v] > 0
    if w.chosen[v] or w.blockers[v] > 1 or barred:
        discard(t.moves, v)
    else:
        set_key(t.moves, v, uniform(w.rng) / 2 - entry_gain(w, v))
        w.work += 8


@entry
def rate_all(t: Tabu) -> None:
    for v in range(len(t.free_at)):
        _rate(t, v)


@compiled
def _rate_around(t: Tabu, v: int) -> None:
    _rate(t, v)
    for lists in t.walk.conflicts, t.walk.partners:
        for u in row(lists, v):
            _rate(t, u)


@compiled
def _leave(t: Tabu, v: int) -> None:
    flip(t.walk, v)
    if t.free_at[v] <= t.step:  # or it is in the ring already
        t.free_at[v] = t.step + 10 + below(t.walk.rng, min(t.moves.size + 1, len(t.freed) - 10))
        place = t.free_at[v] % len(t.freed)
        t.next_freed[v], t.freed[place] = t.freed[place], v
    _rate_around(t, v)


@compiled
def _is_certain(t: Tabu, v: int) -> bool:
    w, slack = t.walk, t.walk.gain[v]
    if t.moves.place[v] < 0 or w.blockers[v] > 0 or len(row(w.large, v)) > 0:
        return False
    for u in row(w.conflicts, v):
        slack -= max(0, w.gain[u]) * (w.blockers[u] == 0)
    for i, u in enumerate(row(w.partners, v)):
        slack -= max(0, w.penalty[w.partners.start[v] + i]) * (
            w.blockers[u] == 0 and not w.chosen[u]
        )
    return slack > 0


@compiled
def _move(t: Tabu, v: int) -> None:
    w = t.walk
    blocker = w.blocker[v] if w.blockers[v] == 1 else -1
    if blocker >= 0:
        _leave(t, blocker)
    enter(w, v)
    _rate_around(t, v)
    if blocker >= 0:
        for u in row(w.conflicts, blocker):
            if _is_certain(t, u):
                flip(w, u)
                _rate_around(t, u)


@entry
def drop_all(t: Tabu, vertices: Int32s) -> None:
    for v in vertices:
        _leave(t, v)


@entry
def advance(t: Tabu, work: int) -> bool:
    """True if it has stalled, and leaves the perturbation to the caller."""
    w = t.walk
    w.work = 0
    while w.work < work:
        t.step += 1
        w.work += 8
        place = t.step % len(t.freed)
        v, t.freed[place] = t.freed[place], -1
        while v >= 0:
            _rate(t, v)
            v = t.next_freed[v]
        if t.moves.size == 0 or t.fruitless > t.patience:
            t.fruitless = 0
            return True
        v = t.moves.items[0]
        # A blocker's gain changes without a word to those that it blocks, so look again.
        if w.chosen[v] or w.blockers[v] > 1 or -entry_gain(w, v) > t.moves.keys[0]:
            _rate(t, v)
        else:
            _move(t, v)
            t.fruitless += 1
            if w.value > w.best_value:
                t.fruitless = 0
                save(w)
    return False
