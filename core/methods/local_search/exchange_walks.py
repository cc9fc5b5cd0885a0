"""Two walks over swaps: annealing, and weighting of the edges that are left."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import ids, row
from kernelpipe.core.jit import Int32s, compiled, entry
from kernelpipe.core.methods.local_search.exchanges import (
    NOBODY,
    Choice,
    find_weakest,
    jump_to,
    move,
    move_gain,
    steer,
)
from kernelpipe.core.methods.local_search.temperatures import temperatures
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.rng import below, uniform

_HEATS = 0.06, 0.03, 0.12, 0.015  # shares of what a weak vertex of the solution is worth
_COOLING, _HOPELESS, _PACE = 0.2, 16, 0.01
_CORE_SIZES = 3, 30  # times the solution's
_FORGETTING, _MOST_CLOSERS = (1.2, 2.5), 64
_LIGHTEST, _HEAVIEST = 16, 256  # times an edge's value


def _begin_round(job: Job, c: Choice) -> float:
    """From the best solution, on a core that the prices favour. Returns a weak vertex's worth."""
    chosen, lp = job.part.chosen, job.part.made.lp
    jump_to(c, chosen)
    c.exchange_with(job)
    inside, core = ids(chosen), np.ones_like(chosen)
    if lp and len(inside):
        size = int(len(inside) * job.log_uniform(_CORE_SIZES))
        favoured = np.lexsort((-lp.best.reduced_cost / np.maximum(c.cost, 1), -lp.x))[:size]
        core = chosen | job.model.mask(favoured) & lp.best.useful(job.part.value + 1)
    c.candidates, cost = ids(core), np.maximum(c.cost[inside], 1)
    if not len(inside):
        return 1.0
    c.rate = max(float(np.percentile(c.loss[inside] / cost, 10)), 1e-30)
    return c.rate * float(cost.mean())


@entry
def _anneal(c: Choice, temperature: float, work: int) -> None:
    c.work, pace = 0, _PACE / len(c.candidates)
    while c.work < work:
        v = c.candidates[below(c.rng, len(c.candidates))]
        gain = move_gain(c, v) / temperature
        c.work += 8
        steer(c, pace)
        if gain >= 0 or (gain > -_HOPELESS and uniform(c.rng) < np.exp(gain)):
            move(c, v, c.exit)


def swaps(job: Job) -> Steps:
    c = Choice(job.model, job.seed())
    for heat in temperatures(job, _HEATS):
        first = heat * _begin_round(job, c)
        for passed in job.round():
            _anneal(c, first * _COOLING**passed, job.slice)
            c.exchange_with(job)
            yield


@compiled
def _best_move(c: Choice, among: Int32s) -> float:
    """Make it, and return its gain. Of equals, the one that has rested longest moves."""
    best, exit_, top, first = NOBODY, NOBODY, -np.inf, below(c.rng, len(among))
    for i in range(min(len(among), _MOST_CLOSERS)):
        v = among[(first + i) % len(among)]
        c.work += 8
        if c.barred[v] <= c.step:
            gain = move_gain(c, v)
            if best == NOBODY or gain > top or (gain == top and c.barred[v] < c.barred[best]):
                best, exit_, top = v, c.exit, gain
    if best != NOBODY:
        move(c, best, exit_)
        c.barred[best] = c.step + 2
    if exit_ != NOBODY:
        c.barred[exit_] = c.step + 2 + below(c.rng, 2)
    return top


@compiled
def _next_step(c: Choice) -> None:
    c.step += 1
    find_weakest(c)
    steer(c, _PACE)


@compiled
def _reweigh(c: Choice, e: int, change: int) -> None:
    if _LIGHTEST * c.value[e] <= c.weight[e] + change * c.value[e] <= _HEAVIEST * c.value[e]:
        c.weight[e] += change * c.value[e]
        if c.hits[e] == 1:
            c.loss[c.owner[e]] += change * c.value[e]


@entry
def _weigh(c: Choice, forgetting: float, work: int) -> None:
    """When closing an open edge gains nothing, one gains weight, and random edges lose some."""
    c.work = 0
    while c.work < work:
        _next_step(c)
        if c.spent > c.budget or c.open.size == 0:
            if c.weakest != NOBODY:
                move(c, c.weakest, c.weakest)
                c.barred[c.weakest] = c.step + 2
            continue
        pins = row(c.h, c.open.items[below(c.rng, c.open.size)])
        if _best_move(c, pins) <= 0 and c.open.size > 0:
            _reweigh(c, c.open.items[below(c.rng, c.open.size)], 1)
            for _ in range(int(forgetting + uniform(c.rng))):
                _reweigh(c, below(c.rng, c.h.edges), -1)


def weigh(job: Job) -> Steps:
    c = Choice(job.model, job.seed(), _LIGHTEST)
    for forgetting in temperatures(job, _FORGETTING):
        _begin_round(job, c)
        for _ in job.round():
            _weigh(c, forgetting, job.slice)
            c.exchange_with(job)
            yield
