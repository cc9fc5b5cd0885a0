"""Annealing under capacities: a vertex enters, and puts the lightest out of each full edge."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.methods.local_search.guidance import guidance
from kernelpipe.core.methods.local_search.saving import note_change, save_changes
from kernelpipe.core.methods.local_search.temperatures import temperatures
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.bag import Bag
from kernelpipe.core.structures.marks import Marks, clear, mark, marked
from kernelpipe.core.structures.rng import Rng, below, uniform

_HEATS, _LAST_HEAT = (0.3, 0.15, 0.6), 0.03  # shares of a usual profit
_CORES, _SAMPLE = (1.5, 10), 8  # the first times the LP's vertices
_ANY_IN = 32


class _Annealing(State):
    """No edge may need a vertex."""

    profit: Int64s
    high: Int64s
    columns: Hypergraph
    members: Hypergraph  # the first `hits` pins of each edge are its chosen vertices
    hits: Int64s
    chosen: Bools
    value: int
    candidates: Int32s
    leaving: Int32s
    relieved: Marks
    rng: Rng
    work: int

    best: Bools
    best_value: int
    unsaved: Bag

    def __init__(self, model: Model, seed: int) -> None:
        self.profit, self.high, self.columns = model.profit, model.high, model.dual
        h, self.rng, start = model.h, Rng(seed), offsets(self.high)
        self.members = Hypergraph(h.vertices, start, np.empty(start[-1], np.int32))
        self.chosen, self.best = np.zeros((2, h.vertices), np.bool_)
        self.hits, self.leaving = np.zeros(h.edges, np.int64), np.empty(h.vertices, np.int32)
        self.relieved, self.unsaved = Marks(h.edges), Bag(h.vertices)


@compiled
def _flip(a: _Annealing, v: int) -> None:
    for e in row(a.columns, v):
        own, at = row(a.members, e), 0
        if a.chosen[v]:
            while own[at] != v:
                at += 1
            a.hits[e] -= 1
            own[at] = own[a.hits[e]]
        else:
            own[a.hits[e]] = v
            a.hits[e] += 1
    a.value += -a.profit[v] if a.chosen[v] else a.profit[v]
    a.chosen[v], a.work = not a.chosen[v], a.work + 4 * len(row(a.columns, v))
    note_change(a.unsaved, v)


@entry
def _jump_to(a: _Annealing, chosen: Bools) -> None:
    for wanted in range(2):
        for v in range(len(chosen)):
            if chosen[v] == wanted and a.chosen[v] != wanted:
                _flip(a, v)


@compiled
def _lightest(a: _Annealing, e: int) -> int:
    """Now and then any, or a heavy vertex could never leave."""
    own = row(a.members, e)
    best = own[below(a.rng, len(own))]
    if below(a.rng, _ANY_IN) == 0:
        return best
    for i in range(min(len(own), _SAMPLE)):
        u = own[i if len(own) <= _SAMPLE else below(a.rng, len(own))]
        best = u if a.profit[u] < a.profit[best] else best
    return best


@compiled
def _try(a: _Annealing, v: int, allowed: float) -> None:
    count = 0
    clear(a.relieved)
    for e in row(a.columns, v):
        a.work += 2
        if a.hits[e] >= a.high[e] and not marked(a.relieved, e):
            if a.hits[e] == 0:
                return
            u = _lightest(a, e)
            a.leaving[count], count, allowed = u, count + 1, allowed - a.profit[u]
            if allowed < 0:
                return
            a.work += len(row(a.columns, u))
            for f in row(a.columns, u):
                mark(a.relieved, f)
    for u in a.leaving[:count]:
        _flip(a, u)
    _flip(a, v)


@entry
def _advance(a: _Annealing, temperature: float, work: int) -> None:
    a.work = 0
    while a.work < work:
        v = a.candidates[below(a.rng, len(a.candidates))]
        a.work += 16
        if not a.chosen[v] and a.profit[v] > 0:
            _try(a, v, a.profit[v] - temperature * np.log(uniform(a.rng) + 1e-300))
            if a.value > a.best_value:
                a.best_value = a.value
                save_changes(a.unsaved, a.chosen, a.best)


def anneal(job: Job) -> Steps:
    a, part = _Annealing(job.model, job.seed()), job.part
    for heat in temperatures(job, _HEATS):
        _jump_to(a, chosen := part.chosen)
        usual, core = float(np.median(np.append(a.profit[chosen], 1))), np.ones_like(chosen)
        if part.has("lp"):
            core = guidance(job).core(chosen, job.log_uniform(_CORES))
        a.candidates = ids(core)
        for passed in job.round():
            a.best_value = part.value
            _advance(a, max(usual, 1) * heat * (_LAST_HEAT / heat) ** passed, job.slice)
            if a.best_value > part.value:
                job.offer(a.best)
            yield
