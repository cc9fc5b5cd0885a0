"""A walk on the hypergraph itself: an unused edge takes a vertex, which ejects those in its way.

To rate a vertex costs its edges, however many neighbours those hold. Each edge has a bonus for
being used, which starts at minus a share of its price, so that vertices count by little more than
their reduced cost. It rises while the edge stays unused, as in edge weighting, and fades.
"""

from collections import deque
from collections.abc import Generator

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Floats, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.linear.first_order import lp_core
from kernelpipe.core.methods.local_search.guidance import Guidance, guidance
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.local_search.saving import note_change
from kernelpipe.core.methods.proofs.short import better
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.bag import Bag, drop, has, put
from kernelpipe.core.structures.rng import Rng, below, uniform

_NOBODY = -1
_MOST_RATED, _FADING = 100, 0.02
# Between these a round's settings lie: vertices for each priced edge, the share of the price that
# stays, the rise, and the first temperature.
_LEAST, _FIRST, _MOST = np.log([[1, 0.03, 0.001, 0.2], [10, 0.1, 0.005, 1], [30, 0.3, 0.03, 2]])
_SECONDS_PER_EDGE = 5e-5  # a shorter round cannot settle
_POOL, _POOL_WORK_PER_SECOND = 6, 1e8


class Ejections(State):
    h: Hypergraph
    dual: Hypergraph
    weight: Int64s
    price: Floats
    base: Floats  # per edge
    bonus: Floats
    rise: float  # a share of the price

    owner: Int32s
    worth: Floats  # per edge: its owner's weight and bonuses
    unused: Bag  # edges with a price
    seen_at: Int64s  # per vertex
    rating: int
    barred_until: Int64s
    step: int
    period: int  # of fading
    value: int
    best: Int32s  # the owners
    best_value: int
    unsaved: Bag
    rng: Rng
    work: int

    def __init__(self, h: Hypergraph, profit: Int64s, price: Floats, seed: int) -> None:
        self.h, self.dual, self.weight, self.price, self.rng = h, h.dual(), profit, price, Rng(seed)
        self.base, self.bonus, self.worth = np.zeros((3, h.edges))
        self.owner, self.best = np.full((2, h.edges), _NOBODY, np.int32)
        self.seen_at, self.barred_until = np.zeros((2, h.vertices), np.int64)
        self.period = max(1, int(np.count_nonzero(price)))
        self.unused, self.unsaved = Bag(h.edges), Bag(h.edges)

    @property
    def best_vertices(self) -> Int32s:
        return np.unique(self.best[self.best != _NOBODY])


@compiled
def _hand_over(w: Ejections, e: int, v: int) -> None:
    w.owner[e], w.worth[e] = v, 0.0
    note_change(w.unsaved, e)
    if has(w.unused, e):
        drop(w.unused, e)
    if v == _NOBODY and w.price[e] > 0:
        put(w.unused, e)


@compiled
def _rate_owner(w: Ejections, v: int) -> None:
    worth = float(w.weight[v])
    for e in row(w.dual, v):
        worth += w.bonus[e]
    for e in row(w.dual, v):
        w.worth[e] = worth


@compiled
def _enter(w: Ejections, v: int) -> None:
    for e in row(w.dual, v):
        u = w.owner[e]
        if u != _NOBODY:
            w.value -= w.weight[u]
            w.barred_until[u] = w.step + 3 + below(w.rng, 5)
            for f in row(w.dual, u):
                _hand_over(w, f, _NOBODY)
        _hand_over(w, e, v)
    _rate_owner(w, v)
    w.value += w.weight[v]
    if w.value > w.best_value:
        w.best_value = w.value
        while w.unsaved.size > 0:
            e = w.unsaved.items[w.unsaved.size - 1]
            w.best[e] = w.owner[e]
            drop(w.unsaved, e)


@entry
def begin(w: Ejections, chosen: Int32s) -> None:
    for e in range(len(w.owner)):
        w.bonus[e] = w.base[e]
        _hand_over(w, e, _NOBODY)
    for v in chosen:
        _enter(w, v)
    w.best_value = 0  # what the walk finds by itself is what brings something new


@compiled
def _gain(w: Ejections, v: int) -> float:
    gain, w.rating = float(w.weight[v]), w.rating + 1
    for e in row(w.dual, v):
        u = max(w.owner[e], 0)
        gain += w.bonus[e] - w.worth[e] * (w.seen_at[u] != w.rating)
        w.seen_at[u] = w.rating if w.owner[e] != _NOBODY else w.seen_at[u]
    w.work += 4 * len(row(w.dual, v))
    return gain


@compiled
def _fade(w: Ejections) -> None:
    for e in range(len(w.bonus)):
        w.bonus[e] += _FADING * (w.base[e] - w.bonus[e])
    for e, v in enumerate(w.owner):
        if v != _NOBODY and row(w.dual, v)[0] == e:
            _rate_owner(w, v)


@entry
def advance(w: Ejections, temperature: float, work: int) -> None:
    w.work = 0
    while w.work < work:
        w.step, w.work = w.step + 1, w.work + 20
        stuck = w.unused.size == 0  # then any edge must take another vertex
        e = below(w.rng, len(w.owner)) if stuck else w.unused.items[below(w.rng, w.unused.size)]
        pins, best = row(w.h, e), _NOBODY
        top = temperature * w.price[e] * np.log(uniform(w.rng) + 1e-300)
        top = -np.inf if stuck else top
        first = below(w.rng, max(1, len(pins) - _MOST_RATED + 1))
        for v in pins[first : min(len(pins), first + _MOST_RATED)]:
            gain = _gain(w, v)
            if gain > top and w.barred_until[v] <= w.step and v != w.owner[e]:
                best, top = v, gain
        w.bonus[e] += w.rise * w.price[e] * (not stuck)
        if best != _NOBODY:
            _enter(w, best)
        if w.step % w.period == 0:
            _fade(w)


def _round(
    job: Job, guide: Guidance, setting: Floats, seconds: float
) -> Generator[None, None, Int32s]:
    """Every other one starts from the best solution."""
    (core, share, rise, heat), start = np.exp(setting), job.part.chosen
    kept = ids(lp_core(start, guide.rank, core * np.count_nonzero(guide.price) + 1))
    h = guide.model.h.induced(kept, smallest=0)
    edges = ids((h.sizes > 1) | (h.sizes * guide.price > 0))
    edges = edges[h.with_edges(edges).firsts() | (guide.price[edges] > 0)]
    walk = Ejections(h.with_edges(edges), job.model.profit[kept], guide.price[edges], job.seed())
    walk.base[:], walk.rise = (share - 1) * walk.price, rise
    begin(walk, ids(start[kept] & (job.rng.random() < 0.5)))
    for passed in job.round(seconds):
        if not len(edges) or walk.best_value >= job.part.bound:
            break
        advance(walk, heat * (1 - passed), job.slice)
        yield
    return np.union1d(kept[walk.best_vertices], kept[walk.dual.sizes == 0])


def _recombine(job: Job, h: Hypergraph, pool: deque[Int32s], work: float) -> Steps:
    """Exactly, on the vertices that these solutions and the best use."""
    part, vertices = job.part, np.unique(np.concatenate([ids(job.part.chosen), *pool]))
    pooled = Model(h.induced(vertices).distinct(), job.model.profit[vertices])
    found, _ = yield from better(pooled, part.value, work, job.rng, job.search.deadline)
    if found is not None:
        merge(job, job.model.mask(vertices[found]))


def eject(job: Job) -> Steps:
    """Each round's settings lie near those of the last that paid."""
    pool, favourite = deque[Int32s](maxlen=_POOL), _FIRST
    while True:
        setting = np.clip(
            job.rng.normal((favourite + _FIRST) / 2, (_MOST - _LEAST) / 5), _LEAST, _MOST
        )
        guide, before = guidance(job), job.gained
        seconds = max(job.round_seconds(), _SECONDS_PER_EDGE * np.count_nonzero(guide.price))
        pool.append((yield from _round(job, guide, setting, seconds)))
        merge(job, job.model.mask(pool[-1]))
        favourite = setting if job.gained > before else favourite
        yield from _recombine(job, guide.model.h, pool, _POOL_WORK_PER_SECOND * seconds)
        yield
