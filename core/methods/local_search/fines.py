"""Annealing by single flips, for coverings and ranges. A violated edge costs a fine, which grows.

Fines start at a few times an edge's share of the best solution, far under a vertex's cost. So a
vertex can leave before another enters, also where it alone meets many edges.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Floats, Int32s, compiled, entry, prefetch
from kernelpipe.core.methods.local_search.patches import on_patches, patches_of
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.local_search.sweeps import BLOCK, Sweeper, draws, due_from
from kernelpipe.core.methods.local_search.temperatures import temperatures
from kernelpipe.core.methods.starts.first_fit import by_profit, pruned
from kernelpipe.core.model.model import UNLIMITED, Model
from kernelpipe.core.model.traits import PLAIN_COVERINGS
from kernelpipe.core.reduction.descent import repair
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_HEATS, _COOLING = (0.14, 0.1, 0.18), 0.45  # of a usual cost; over a round
_FIRST_FINE = 3  # times an edge's share of the best cover's cost
_RISE, _BETWEEN_RISES = 0.01, 4  # of a fine; sweeps
_LAST_RISE, _LAST_RISES = 0.15, 40
_LONG = 0.9  # of the time ahead, where that allows only one round


class FineSweeper(Sweeper):
    h: Hypergraph
    dual: Hypergraph
    covers: bool  # which spares a look at the next two
    low: Int32s
    high: Int32s
    fine: Floats
    hits: Int32s
    hitters: Int32s  # per edge: the XOR of its chosen vertices, which names the only one
    chosen: Bools
    sweeps: int

    def __init__(self, model: Model, start: Bools, seed: int) -> None:
        h, profit = model.h, model.profit.astype(np.float64)
        super().__init__(np.where(start, profit, -profit), seed)
        self.h, self.dual, self.chosen, self.covers = h, model.dual, start.copy(), model.covers
        self.low = model.low.astype(np.int32)
        self.high = np.where(model.capped, model.high, UNLIMITED).astype(np.int32)
        self.hits, self.hitters = np.zeros((2, h.edges), np.int32)
        self.fine = np.empty(h.edges)
        worth = np.maximum(np.abs(profit), 1)
        _begin(self, worth, _FIRST_FINE * float(worth @ start if start.any() else worth.mean()))


@compiled
def _slope(w: FineSweeper, e: int, hits: int) -> int:
    """What one vertex more adds to the violation."""
    return int(hits >= w.high[e]) - int(hits < w.low[e])


@compiled
def _charge(w: FineSweeper, e: int, fine: float) -> None:
    entering, leaving = _slope(w, e, w.hits[e]), -_slope(w, e, w.hits[e] - 1)
    if entering or leaving:
        for u in row(w.h, e):
            w.loss[u] += fine * (leaving if w.chosen[u] else entering)


@entry
def _begin(w: FineSweeper, worth: Floats, fines: float) -> None:
    """Fines go by the vertices that would mend an edge best. None is above what that costs."""
    total = 0.0
    for e in range(w.h.edges):
        least, most = np.inf, 0.0
        for v in row(w.h, e):
            share = worth[v] / len(row(w.dual, v)) ** 0.5
            least, most = min(least, share), max(most, share)
            w.hits[e] += w.chosen[v]
            w.hitters[e] ^= v * w.chosen[v]
        w.fine[e] = least if w.low[e] else most
        total += w.fine[e] * (w.low[e] if w.low[e] else w.high[e])
    for e in range(w.h.edges):
        least, most = np.inf, 0.0
        for v in row(w.h, e):
            least, most = min(least, worth[v]), max(most, worth[v])
        w.fine[e] = min(w.fine[e] * fines / total, least if w.low[e] == 1 else most)
        _charge(w, e, w.fine[e])


@compiled
def _flip(w: FineSweeper, v: int) -> None:
    loss, step = w.loss[v], -1 if w.chosen[v] else 1
    for e in row(w.dual, v):
        others, fine = w.hits[e] - w.chosen[v], step * w.fine[e]
        w.hits[e] += step
        # What changes for the others that would enter, and for those that would leave.
        if w.covers:
            entering, leaving = int(others == 0), int(others == 1)
        else:
            entering = _slope(w, e, others + 1) - _slope(w, e, others)
            leaving = _slope(w, e, others) - _slope(w, e, others - 1)
        if entering and others == 0:
            for u in row(w.h, e):
                w.loss[u] += fine * entering
            w.work += len(row(w.h, e))
        elif leaving and others == 1 and not entering:
            w.loss[w.hitters[e] ^ v * w.chosen[v]] -= fine * leaving
        elif others and (entering or leaving):
            for u in row(w.h, e):
                w.loss[u] += fine * (-leaving if w.chosen[u] else entering)
            w.work += 2 * len(row(w.h, e))
        w.hitters[e] ^= v
    w.chosen[v], w.loss[v] = step > 0, -loss
    w.work += 8 + 2 * len(row(w.dual, v))


@compiled
def _raise_fines(w: FineSweeper, rise: float) -> int:
    """Returns how many edges are violated."""
    count = 0
    for e in range(w.h.edges):
        if w.hits[e] == 0 if w.covers else not w.low[e] <= w.hits[e] <= w.high[e]:
            _charge(w, e, rise * w.fine[e])
            w.fine[e], count = (1 + rise) * w.fine[e], count + 1
    w.work += w.h.edges // 2
    return count


@compiled
def _sweep(w: FineSweeper, temperature: float) -> None:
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
def _advance(w: FineSweeper, temperature: float, work: int) -> None:
    w.work = 0
    while w.work < work:
        w.sweeps += 1
        _sweep(w, temperature)
        if w.sweeps % _BETWEEN_RISES == 0:
            _raise_fines(w, _RISE)


@entry
def _quench(w: FineSweeper) -> None:
    for _ in range(_LAST_RISES):
        _sweep(w, 0.0)
        if _raise_fines(w, _LAST_RISE) == 0:
            return


def _mended(model: Model, chosen: Bools) -> Bools:
    if model.covers:
        repair(model, chosen)
    return pruned(model, chosen) if model.is_valid(chosen) else by_profit(model, chosen)


def _round(job: Job, heat: float, seconds: float) -> Steps:
    model, start = job.model, job.part.chosen
    walk = FineSweeper(model, start, job.seed())
    costs = np.sort(np.append(np.abs(model.profit[start]), 1))
    first = heat * float(costs[len(costs) // 2])
    try:
        for passed in job.round(seconds):
            _advance(walk, first * _COOLING**passed, job.slice)
            yield
    finally:
        _quench(walk)
        merge(job, _mended(model, walk.chosen))


@on_patches
def _anneal(job: Job) -> Steps:
    if job.part.is_large or job.is_on_a_patch:
        job.stats.is_committed = True
        yield from _round(job, _HEATS[0], _LONG * job.seconds_ahead())
        job.stats.is_committed = False
    for heat in temperatures(job, _HEATS):
        yield from _round(job, heat, job.round_seconds())


def anneal(job: Job) -> Steps:
    """On patches of a covering without costs, weighting does better."""
    if not (job.model.traits in PLAIN_COVERINGS and patches_of(job)):
        yield from _anneal(job)
