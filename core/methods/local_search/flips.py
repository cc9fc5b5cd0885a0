"""A solution that local search moves, with what each move would gain."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.methods.local_search.neighbours import Neighbours
from kernelpipe.core.methods.local_search.saving import note_change, save_changes
from kernelpipe.core.model.model import Model
from kernelpipe.core.structures.bag import Bag
from kernelpipe.core.structures.rng import Rng
from kernelpipe.core.structures.sorting import position

NOBODY = -1


class FlipWalk(State):
    conflicts: Hypergraph  # adjacency lists
    partners: Hypergraph  # the same for removable edges,
    penalty: Int64s  # with a penalty for each entry
    large: Hypergraph  # row v: the unexpanded edges at v
    owner: Int32s

    chosen: Bools
    gain: Int64s  # what a vertex adds, or would add: its profit less its penalties
    blockers: Int32s  # chosen permanent neighbours
    blocker: Int32s  # their XOR
    blocked_weight: Int64s  # their profits
    weight: Int64s
    value: int

    best: Bools
    best_value: int
    unsaved: Bag
    rng: Rng
    work: int

    def __init__(self, model: Model, seed: int, memory: int = 2**62) -> None:
        n, near = model.vertices, Neighbours(model, memory)
        self.conflicts, self.large = near.conflicts, near.at_large
        self.partners, self.penalty = near.partners, near.penalty
        self.owner = np.full(near.large.edges, NOBODY, np.int32)
        self.chosen, self.best = np.zeros((2, n), np.bool_)
        self.weight, self.gain = model.profit, model.profit.copy()
        self.blocked_weight = np.zeros(n, np.int64)
        self.blockers, self.blocker = np.zeros((2, n), np.int32)
        self.unsaved, self.rng = Bag(n), Rng(seed)


@compiled
def flip(w: FlipWalk, v: int) -> None:
    """Drop v, or add it; then nothing may block it."""
    step = -1 if w.chosen[v] else 1
    w.chosen[v] = step > 0
    w.value += step * w.gain[v]
    weight = step * w.weight[v]
    for u in row(w.conflicts, v):
        w.blockers[u] += step
        w.blocker[u] ^= v
        w.blocked_weight[u] += weight
    first = w.partners.start[v]
    for i, u in enumerate(row(w.partners, v)):
        w.gain[u] -= step * w.penalty[first + i]
    for e in row(w.large, v):
        w.owner[e] = v if step > 0 else NOBODY
    w.work += 4 + len(row(w.conflicts, v)) + len(row(w.partners, v))
    note_change(w.unsaved, v)


@compiled
def entry_gain(w: FlipWalk, v: int) -> int:
    """For adding v in place of its blockers, leaving out any penalty between those."""
    gain = w.gain[v]
    if w.blockers[v] == 1:
        gain -= w.gain[w.blocker[v]]
    elif w.blockers[v] > 1 and len(w.penalty) == 0:
        gain -= w.blocked_weight[v]
    elif w.blockers[v] > 1:
        w.work += len(row(w.conflicts, v))
        for u in row(w.conflicts, v):
            gain -= w.gain[u] * w.chosen[u]
    last = NOBODY
    for e in row(w.large, v):
        if (
            w.owner[e] != NOBODY
            and w.owner[e] != last
            and position(row(w.conflicts, v), w.owner[e]) < 0
        ):
            last = w.owner[e]
            gain -= w.gain[last]
    return gain


@compiled
def enter(w: FlipWalk, v: int) -> None:
    for e in row(w.large, v):
        if w.owner[e] != NOBODY:
            flip(w, w.owner[e])
    for u in row(w.conflicts, v):
        if w.blockers[v] < 2:
            break
        if w.chosen[u]:
            flip(w, u)
    if w.blockers[v] == 1:
        flip(w, w.blocker[v])
    flip(w, v)


@compiled
def save(w: FlipWalk) -> None:
    w.best_value = w.value
    save_changes(w.unsaved, w.chosen, w.best)


@entry
def jump_to(w: FlipWalk, chosen: Bools) -> None:
    """Continue from this solution, and forget the best one."""
    for wanted in False, True:
        for v in range(len(chosen)):
            if chosen[v] == wanted and w.chosen[v] != wanted:
                flip(w, v)
    save(w)


@entry
def fill(w: FlipWalk, order: Int32s) -> None:
    """Add each vertex in turn that is free and gains."""
    for v in order:
        free = not w.chosen[v] and w.blockers[v] == 0 and w.gain[v] > 0
        for e in row(w.large, v):
            free &= w.owner[e] == NOBODY
        if free:
            flip(w, v)
    save(w)
