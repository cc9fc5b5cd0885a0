"""Annealing for coverings, by single flips. An open edge costs a fine, which grows while it is.

Fines start at a few times what an edge costs in the best cover, far under a vertex's cost. So a
vertex can leave before another enters, also where it alone meets many edges.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Floats, Int32s, compiled, entry, prefetch
from kernelpipe.core.methods.local_search.patches import on_patches, patches_of
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.local_search.sweeps import BLOCK, Sweeper, draws, due_from
from kernelpipe.core.methods.local_search.temperatures import temperatures
from kernelpipe.core.methods.starts.first_fit import pruned
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.descent import repair
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_HEATS, _COOLING = (0.14, 0.1, 0.18), 0.45  # of a usual cost; over a round
_FIRST_FINE = 3  # times an edge's share of the best cover's cost
_RISE, _BETWEEN_RISES = 0.01, 4  # of a fine; sweeps
_LAST_RISE, _LAST_RISES = 0.15, 40
_LONG = 0.9  # of the time ahead, where that allows only one round


class CoverSweeper(Sweeper):
    h: Hypergraph
    dual: Hypergraph
    fine: Floats
    hits: Int32s
    hitters: Int32s  # per edge: the XOR of its chosen vertices, which names the only one
    chosen: Bools
    sweeps: int

    def __init__(self, model: Model, start: Bools, seed: int) -> None:
        h, cost = model.h, model.cost.astype(np.float64)
        super().__init__(cost, seed)
        self.h, self.dual, self.chosen = h, model.dual, start.copy()
        self.hits, self.hitters = np.zeros((2, h.edges), np.int32)
        self.fine = np.empty(h.edges)
        _begin(self, cost.copy(), _FIRST_FINE * float(cost @ start))


@entry
def _begin(w: CoverSweeper, cost: Floats, fines: float) -> None:
    """Fines go by the least cost for each edge met. None is above the cost of mending its edge."""
    total = 0.0
    for e in range(w.h.edges):
        w.fine[e] = np.inf
        for v in row(w.h, e):
            w.fine[e] = min(w.fine[e], cost[v] / len(row(w.dual, v)) ** 0.5)
            w.hits[e] += w.chosen[v]
            w.hitters[e] ^= v * w.chosen[v]
        total += w.fine[e]
    for v in range(len(cost)):
        w.loss[v] = -cost[v] if w.chosen[v] else cost[v]
    for e in range(w.h.edges):
        w.fine[e] *= fines / total
        for v in row(w.h, e):
            w.fine[e] = min(w.fine[e], cost[v])
        if w.hits[e] == 1:
            w.loss[w.hitters[e]] += w.fine[e]


@compiled
def _flip(w: CoverSweeper, v: int) -> None:
    loss, step = w.loss[v], -1 if w.chosen[v] else 1
    for e in row(w.dual, v):
        others = w.hits[e] - w.chosen[v]
        w.hits[e] += step
        if others == 0:
            for u in row(w.h, e):
                w.loss[u] += step * w.fine[e]
            w.work += len(row(w.h, e))
        elif others == 1:
            w.loss[w.hitters[e] ^ v * w.chosen[v]] -= step * w.fine[e]
        w.hitters[e] ^= v
    w.chosen[v], w.loss[v] = step > 0, -loss
    w.work += 8 + 2 * len(row(w.dual, v))


@compiled
def _raise_fines(w: CoverSweeper, rise: float) -> int:
    """Returns how many edges are open."""
    count = 0
    for e in range(w.h.edges):
        if w.hits[e] == 0:
            more = rise * w.fine[e]
            w.fine[e], count = w.fine[e] + more, count + 1
            for u in row(w.h, e):
                w.loss[u] -= more
    w.work += w.h.edges // 2
    return count


@compiled
def _sweep(w: CoverSweeper, temperature: float) -> None:
    for first in range(0, len(w.loss), BLOCK):
        noise = draws(w)
        due = due_from(w, first, noise, temperature)
        for v in due:
            prefetch(w.dual.pins, w.dual.start[v])
        for v in due:
            for e in row(w.dual, v):
                prefetch(w.hits, e)
                prefetch(w.hitters, e)
                prefetch(w.fine, e)
                prefetch(w.h.pins, w.h.start[e])
        for v in due:
            if w.loss[v] < temperature * noise[v - first]:
                _flip(w, v)


@entry
def _advance(w: CoverSweeper, temperature: float, work: int) -> None:
    w.work = 0
    while w.work < work:
        w.sweeps += 1
        _sweep(w, temperature)
        if w.sweeps % _BETWEEN_RISES == 0:
            _raise_fines(w, _RISE)


@entry
def _quench(w: CoverSweeper) -> None:
    for _ in range(_LAST_RISES):
        _sweep(w, 0.0)
        if _raise_fines(w, _LAST_RISE) == 0:
            return


def _round(job: Job, heat: float, seconds: float) -> Steps:
    model, start = job.model, job.part.chosen
    walk = CoverSweeper(model, start, job.seed())
    costs = np.sort(np.append(model.cost[start], 1))
    first = heat * float(costs[len(costs) // 2])
    try:
        for passed in job.round(seconds):
            _advance(walk, first * _COOLING**passed, job.slice)
            yield
    finally:
        _quench(walk)
        repair(model, walk.chosen)
        merge(job, pruned(model, walk.chosen))


@on_patches
def _anneal(job: Job) -> Steps:
    if job.part.is_large or job.is_on_a_patch:
        job.stats.is_committed = True
        yield from _round(job, _HEATS[0], _LONG * job.seconds_ahead())
        job.stats.is_committed = False
    for heat in temperatures(job, _HEATS):
        yield from _round(job, heat, job.round_seconds())


def anneal(job: Job) -> Steps:
    """On patches without costs, weighting does better."""
    if not (job.model.is_unweighted and patches_of(job)):
        yield from _anneal(job)
