"""Annealing and tabu search over swaps."""

import os
import numpy as np

from kernelpipe.core.graphs.hypergraph import ids, row
from kernelpipe.core.jit import entry
from kernelpipe.core.methods.partial.exchanges import (
    NOBODY, Choice, charge, enter, entry_gain, jump_to, keep_if_best, remove, steer,
)
from kernelpipe.core.methods.walks.temperatures import temperatures
from kernelpipe.core.models.coverage import Coverage
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.bag import has
from kernelpipe.core.structures.rng import below, uniform

P=lambda k,d: eval(os.environ.get(k,repr(d)))
_HEATS = P("H",(0.03, 0.06, 0.015, 0.12))
_COOLING, _HOPELESS, _KINK = P("C",0.2), 16, P("K",0.3)
_CORES = P("CO",(4,30))
_PACE = 0.01


@entry
def _anneal(c: Choice, temperature: float, work: int) -> None:
    c.work, pace = 0, _PACE / len(c.candidates)
    while c.work < work:
        v = c.candidates[below(c.rng, len(c.candidates))]
        inside = has(c.chosen, v)
        gain = -c.loss[v] - charge(c, -c.cost[v]) if inside else entry_gain(c, v)
        c.work += 8
        steer(c, pace)
        if gain < 0 and (gain < -_HOPELESS * temperature or uniform(c.rng) > np.exp(gain / temperature)):
            continue
        if inside:
            remove(c, v)
            keep_if_best(c)
        else:
            enter(c, v, c.exit)


def _begin_round(job: Job, c: Choice) -> float:
    """From the best solution, on a core of vertices that the prices favour. Returns a usual loss."""
    chosen, lp = job.part.chosen, job.part.made.get("lp")
    jump_to(c, chosen)
    c.exchange_with(job)
    inside = ids(chosen)
    core = np.ones_like(chosen)
    if lp:
        size = int((len(inside) + 1) * np.exp(job.rng.uniform(*np.log(_CORES))))
        rank = lp.best.gain / np.maximum(c.cost, 1) + lp.x * 1e18
        core = chosen | (job.model.mask(np.argsort(-rank)[:size]) & lp.best.useful(job.part.value+1))
    c.candidates = ids(core)
    rates = c.loss[inside] / np.maximum(c.cost[inside], 1)
    c.rate, c.kink = float(np.percentile(rates, 10)) if len(rates) else 1.0, _KINK
    return c.rate * max(1, float(c.cost[inside].mean()))


def swaps(job: Job) -> Steps:
    c = Choice(Coverage.of(job.model), job.seed())
    for heat in temperatures(job, _HEATS):
        first = heat * _begin_round(job, c)
        for passed in job.round():
            _anneal(c, first * _COOLING**passed, job.slice)
            c.exchange_with(job)
            yield


@entry
def _tabu(c: Choice, tenure: int, sample: int, work: int) -> None:
    c.work, count = 0, len(c.candidates)
    while c.work < work:
        c.step += 1
        best, exit_, top, first = NOBODY, NOBODY, -np.inf, below(c.rng, count)
        for i in range(min(count, sample)):
            v = c.candidates[(first + i) % count]
            if c.barred[v] <= c.step:
                inside = has(c.chosen, v)
                gain = -c.loss[v] - charge(c, -c.cost[v]) if inside else entry_gain(c, v)
                if gain > top:
                    best, exit_, top = v, c.exit, gain
        c.work += 8 * min(count, sample)
        steer(c, _PACE)
        if best == NOBODY:
            continue
        if has(c.chosen, best):
            remove(c, best)
            keep_if_best(c)
            c.barred[best] = c.step + tenure + below(c.rng, tenure + 1)
        else:
            enter(c, best, exit_)
            c.barred[best] = c.step + 1 + below(c.rng, 3)
            if exit_ != NOBODY:
                c.barred[exit_] = c.step + tenure + below(c.rng, tenure + 1)


def tabu(job: Job) -> Steps:
    c = Choice(Coverage.of(job.model), job.seed())
    for tenure in temperatures(job, P("T",(4, 8, 2, 16))):
        _begin_round(job, c)
        for _ in job.round():
            _tabu(c, int(tenure), P("S",500), job.slice)
            c.exchange_with(job)
            yield
