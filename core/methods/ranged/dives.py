"""Takes the vertices that the LP is surest of and solves it again, until a tree can do the rest."""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.engines.ranges.counting import forced
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.core.methods.ranged.exact import better
from kernelpipe.core.methods.ranged.starts import first_fit
from kernelpipe.core.methods.walks.guidance import guidance
from kernelpipe.core.models.ranges import Ranges
from kernelpipe.core.models.relaxation import Relaxation
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_SURE, _NOISE, _USED = 0.95, 0.1, 0.003
_CORES, _SHARE, _STEPS = (2, 20), 0.2, 100  # times the LP's vertices; of its sum, at once
_REFINING, _KEPT = 0.7, (0.2, 0.8)  # so many dives keep so much of the best solution
_FINISH, _LEAST_WORK, _WORK_PER_SECOND = (20, 300), 2e7, 5e7  # edges that are left to a tree


def _resolved(h: Ranged, x: Floats, price: Floats) -> Generator[None, None, tuple[Floats, Floats]]:
    """Prices count for a sense of one."""
    relaxation = Relaxation(rows := Ranges(h).rows(), h.weight)
    own = rows.sense * price
    relaxation.start_from(x, np.where(rows.ranges()[0] * rows.sense > 0, own, np.maximum(own, 0)))
    for _ in relaxation.bounds():
        if relaxation.steps >= _STEPS:
            break
        yield
    return relaxation.x, rows.sense * relaxation.price


def _next(job: Job, h: Ranged, x: Floats, share: float) -> Bools:
    order = np.argsort(-x * job.rng.uniform(1 - _NOISE, 1, len(x)))
    sure = np.count_nonzero(x > _SURE)
    taken = np.zeros(h.vertices, np.bool_)
    taken[order[: sure + 1 + int(share * max(x.sum() - sure, 0))]] = True
    return first_fit(h.restated(h, taken.astype(np.int64)), order[taken[order]])


def _dive(job: Job) -> Steps:
    whole, part, (_, price, x, rank) = Ranged.of(job.model.h), job.part, guidance(job)
    core, finish = (np.exp(job.rng.uniform(*np.log(span))) for span in (_CORES, _FINISH))
    size = min(int(core * np.count_nonzero(x > _USED)) + 1, len(x))
    free = part.chosen | job.model.mask(np.argpartition(-rank, size - 1)[:size])
    free |= bool(whole.low.any() and whole.capped.any())  # the last edges may need any vertex
    chosen, h, vertices = np.zeros_like(free), whole, np.arange(len(free))
    taken, share = chosen.copy(), _SHARE * 2 ** job.rng.uniform(-2, 1)
    if part.solved and job.rng.random() < _REFINING:
        own = ids(part.chosen)
        own = own[np.argsort(-rank[own] + job.rng.normal(0, rank[own].std() + 1e-9, len(own)))]
        taken[own[: int(len(own) * job.rng.uniform(*_KEPT))]] = True
        free &= ~taken
    price = price * part.made["lp"].rows.sense
    while True:
        chosen[vertices[taken]] = True
        (h, edges), vertices, x = h.decided(taken, free).binding(), vertices[free], x[free]
        price, (taken, dropped) = price[edges], forced(h)
        if h.impossible.any() or h.edges <= finish:
            break
        if not (taken.any() or dropped.any()):
            x, price = yield from _resolved(h, x, price)
            taken = _next(job, h, x, share)
            dropped[x.argmax()] = not taken.any()
        free = ~(taken | dropped)
        yield
    work = _LEAST_WORK + _WORK_PER_SECOND * job.seconds
    known = part.value - int(whole.weight @ chosen)
    found, _ = yield from better(h, known, work, job.rng, job.search.budget)
    chosen[vertices] = x > 0.5 if found is None else found
    job.offer(chosen)
    job.offer(first_fit(whole, np.lexsort((-rank, ~chosen))))


def dives(job: Job) -> Steps:
    while True:
        yield from _dive(job)
        yield
