"""Greedy solutions, with the perturbed restarts of Wagner (2025).

For a packing without weights that is GreedyN (Halldórsson and Losievskaja 2009).
"""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.methods.starts.covers import greedy_cover
from kernelpipe.core.methods.starts.first_fit import by_profit
from kernelpipe.core.methods.starts.lazy_greedy import filled
from kernelpipe.core.methods.starts.packings import greedy_packing
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.heap import Heap, discard, pop_min, set_key
from kernelpipe.core.structures.marks import Marks, clear, mark

_RESTARTS, _PERTURBATION = 32, 0.1
_LARGE = 256  # a larger edge counts with its first size, and is not walked for each pin


class _Greedy(State):
    h: Hypergraph
    dual: Hypergraph
    factor: Floats
    neighbours: Int64s
    counted: int
    heap: Heap
    seen: Marks
    near: Int32s
    leaving: Int32s
    chosen: Bools
    work: int

    def __init__(self, h: Hypergraph, dual: Hypergraph, factor: Floats) -> None:
        self.h, self.dual, self.factor = h, dual, factor
        self.neighbours = np.zeros(h.vertices, np.int64)
        self.heap, self.seen = Heap(h.vertices), Marks(h.vertices)
        self.near, self.leaving = np.empty((2, h.vertices), np.int32)
        self.chosen = np.zeros(h.vertices, np.bool_)


@compiled
def _near(g: _Greedy, v: int) -> Int32s:
    """The neighbours of v by small edges."""
    clear(g.seen)
    mark(g.seen, v)
    count = 0
    for e in row(g.dual, v):
        if len(row(g.h, e)) <= _LARGE:
            g.work += len(row(g.h, e))
            for u in row(g.h, e):
                if mark(g.seen, u):
                    g.near[count] = u
                    count += 1
    return g.near[:count]


@compiled
def _take(g: _Greedy, v: int) -> None:
    g.chosen[v] = True
    count = 0
    for e in row(g.dual, v):
        for u in row(g.h, e):
            if g.heap.place[u] >= 0:
                discard(g.heap, u)
                g.leaving[count] = u
                count += 1
    for u in g.leaving[:count]:
        for w in _near(g, u):
            if g.heap.place[w] >= 0:
                g.neighbours[w] -= 1
                set_key(g.heap, w, g.factor[w] * g.neighbours[w])


@entry
def _advance(g: _Greedy, work: int) -> bool:
    g.work = 0
    while g.work < work:
        g.work += 16
        if g.counted < g.h.vertices:
            v = g.counted
            g.counted += 1
            g.neighbours[v] = len(_near(g, v))
            for e in row(g.dual, v):
                if len(row(g.h, e)) > _LARGE:
                    g.neighbours[v] += len(row(g.h, e)) - 1
            set_key(g.heap, v, g.factor[v] * g.neighbours[v])
        elif g.heap.size > 0:
            _take(g, pop_min(g.heap))
        else:
            return True
    return False


def _greedy_n(model: Model, factor: Floats) -> Generator[None, None, Bools]:
    """Takes the vertex with the fewest neighbours, each count scaled by its factor."""
    state = _Greedy(model.packing.h, model.dual, factor)
    while not _advance(state, SLICE):
        yield
    return state.chosen


def greedy(job: Job) -> Steps:
    model = job.model
    for restart in range(_RESTARTS):
        spread = _PERTURBATION if model.is_unweighted or model.has_limit else 2 * _PERTURBATION
        factor = 1 + (spread if restart else 1e-9) * job.rng.uniform(-1, 1, model.vertices)
        if model.has_limit:
            job.offer(filled(model, np.empty(0, np.int32), factor).chosen)
        elif model.has_ranges:
            job.offer(by_profit(model, None, factor))
        elif model.covers:
            job.offer(greedy_cover(model, factor))
        elif model.is_unweighted:
            job.offer((yield from _greedy_n(model, factor)))
        else:
            job.offer(greedy_packing(model, factor))
        yield
