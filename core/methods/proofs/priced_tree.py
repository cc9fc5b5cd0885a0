"""Depth-first branch-and-bound on the Lagrangian relaxation."""

import math

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Floats, Int32s, Int64s, compiled, entry
from kernelpipe.core.linear.relaxation import Relaxation
from kernelpipe.core.methods.proofs.lagrangian import PricedCore, ascend, reprice, retire
from kernelpipe.core.methods.starts.first_fit import pruned
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_KEPT_PRICES = 1 << 20
_NODE_STEPS, _NODE_PACE, _NODE_ROUNDS = 30, 0.1, 3


class PricedTree(PricedCore):
    taken: Int32s
    taken_count: int
    depth: int  # -1 once the search is over
    active_at: Int32s  # per depth, for the branch that leaves the vertex out
    taken_at: Int32s
    price_at: Floats  # for a few depths in turn; any prices are valid
    floor: float  # the bound of the highest open node
    best: Int32s
    best_size: int  # -1 until a cover is found

    def __init__(self, h: Hypergraph, dual: Hypergraph, cost: Int64s) -> None:
        super().__init__(h, dual, cost)
        self.taken, self.active_at, self.taken_at, self.best = np.empty((4, h.edges + 1), np.int32)
        self.price_at = np.empty(h.edges * max(1, min(h.edges, _KEPT_PRICES // h.edges)))

    def start(self, root: Relaxation, cutoff: int, taken: Int32s) -> None:
        active, self.cutoff = ids(root.best.useful(-cutoff)), cutoff
        self.hits[:], self.price[:], self.share[:] = 0, root.best.price, root.x
        self.active[: len(active)], self.active_count = active, len(active)
        self.paid = self.taken_count = self.depth = 0
        self.anchor_bound = self.floor = -np.inf
        _take_all(self, taken)


@compiled
def _take(t: PricedTree, v: int, sign: int) -> None:
    t.paid += sign * t.cost[v]
    t.taken[t.taken_count] = v
    t.taken_count += sign
    for e in row(t.dual, v):
        t.hits[e] += sign


@entry
def _take_all(t: PricedTree, vertices: Int32s) -> None:
    for v in vertices:
        _take(t, v, 1)


@compiled
def _saved_prices(t: PricedTree) -> Floats:
    first = t.depth % (len(t.price_at) // len(t.price)) * len(t.price)
    return t.price_at[first : first + len(t.price)]


@compiled
def _record(t: PricedTree) -> None:
    if t.paid <= t.cutoff:  # the bound alone, with its allowance for rounding, does not say so
        t.best_size, t.cutoff = t.taken_count, t.paid - 1
        for i in range(t.taken_count):
            t.best[i] = t.taken[i]


@compiled
def _relax(t: PricedTree) -> bool:
    """False if the node is done with."""
    t.pace, t.anchor_bound = _NODE_PACE, -np.inf
    for _ in range(_NODE_ROUNDS):
        if not reprice(t):
            return False
        if t.open_count == 0:
            _record(t)
            return False
        if ascend(t, _NODE_STEPS) <= t.cutoff:
            return True
    return reprice(t)


@compiled
def _branch(t: PricedTree) -> None:
    best, top = t.member[0], -np.inf
    for i in range(t.core_size):
        v, share = t.member[i], t.core_share[i]
        score = share * (1.1 - share) * t.cost[v]
        if score > top:
            best, top = v, score
    for at in range(t.active_count):
        if t.active[at] == best:
            retire(t, at)
            break
    t.active_at[t.depth], t.taken_at[t.depth] = t.active_count, t.taken_count
    saved = _saved_prices(t)
    for e in range(len(saved)):
        saved[e] = t.price[e]
    t.depth += 1
    _take(t, best, 1)


@entry
def explore(t: PricedTree, until: int) -> bool:
    """True once no cover at or below the cutoff is left."""
    while t.depth >= 0:
        if t.work >= until:
            return False
        t.work += 100
        if _relax(t):
            t.floor = t.bound if t.depth == 0 else t.floor
            _branch(t)
            continue
        t.depth -= 1
        if t.depth >= 0:
            while t.taken_count > t.taken_at[t.depth]:
                _take(t, t.taken[t.taken_count - 1], -1)
            t.active_count, saved = t.active_at[t.depth], _saved_prices(t)
            for e in range(len(saved)):
                t.price[e] = saved[e]
    return True


def priced_tree(job: Job) -> Steps:
    model, part = job.model, job.part
    tree = PricedTree(model.h, model.dual, model.cost)
    tree.start(part.made.relaxation, -part.value - 1, np.empty(0, np.int32))
    while True:
        tree.cutoff, tree.best_size = min(tree.cutoff, -part.value - 1), -1
        ended = explore(tree, tree.work + SLICE)
        if tree.best_size >= 0:
            job.offer(pruned(model, model.mask(tree.best[: tree.best_size])))
        if ended:
            return job.tighten(-tree.cutoff - 1)
        if math.isfinite(tree.floor):
            job.tighten(-min(tree.floor, tree.cutoff + 1))
        yield
