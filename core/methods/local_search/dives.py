"""Takes the vertices that the LP is surest of and solves it again, until a tree can do the rest."""

import numpy as np

from kernelpipe.core.engines.bulk.counting import forced
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.core.linear.relaxation import Relaxation
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.methods.local_search.guidance import guidance
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.proofs.short import better
from kernelpipe.core.methods.starts.first_fit import first_fit
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_SURE, _NOISE, _SLACK = 0.95, 0.1, 0.3
_CORES, _SHARE, _STEPS = (2, 20), 0.2, 100  # times the LP's vertices; of its sum, at once
_LARGE_CORES, _LAST_PINS = (50, 120), 20_000  # on a large part, whose last edges are still long
_REFINING, _KEPT = 0.7, (0.2, 0.8)  # so many dives keep so much of the best solution
_FINISH, _LEAST_WORK, _WORK_PER_SECOND = (20, 300), 2e7, 5e7  # edges that are left to a tree


def _resolved(model: Model, x: Floats, price: Floats) -> Steps:
    """On the edges that are nearly tight. It changes `x`, and `price`, whose sense is one."""
    rows = Rows.of_model(model)
    own = rows.sense * price
    own = np.where(rows.needy, own, np.maximum(own, 0))
    edges = rows.nearly_tight(x, own, _SLACK)
    relaxation = Relaxation(rows.only(edges), model.profit)
    relaxation.start_from(x, own[edges])
    for _ in relaxation.bounds():
        if relaxation.steps >= _STEPS:
            break
        yield
    x[:], price[edges] = relaxation.x, rows.sense * relaxation.price


def _next(job: Job, model: Model, x: Floats, share: float) -> Bools:
    order = np.argsort(-x * job.rng.uniform(1 - _NOISE, 1, len(x)))
    sure = np.count_nonzero(x > _SURE)
    order = order[: sure + 1 + int(share * max(x.sum() - sure, 0))]
    if model.covers:  # of two that share an edge, the next LP may need only one
        return first_fit(Model(model.h), order)
    return first_fit(model, order, np.ones(model.vertices, np.int64))


def _kept(job: Job, rank: Floats) -> Bools:
    """A part of the best solution, mostly what the LP agrees with."""
    own = ids(job.part.chosen)
    own = own[np.argsort(-rank[own] + job.rng.normal(0, rank[own].std() + 1e-9, len(own)))]
    return job.model.mask(own[: int(len(own) * job.rng.uniform(*_KEPT))])


def _dive(job: Job) -> Steps:
    part, guide = job.part, guidance(job)
    whole, model, x = guide.model, guide.model, guide.x
    free = guide.core(part.chosen, job.log_uniform(_LARGE_CORES if part.is_large else _CORES))
    finish = job.log_uniform(_FINISH)
    free |= bool(whole.needy.any() and whole.capped.any())  # the last edges may need any vertex
    chosen, vertices = np.zeros_like(free), np.arange(len(free))
    is_refining = part.solved and part.chosen.any() and job.rng.random() < _REFINING
    is_refining = is_refining and (job.gained > 0 or not part.is_large)  # greedy is not worth it
    taken = _kept(job, guide.rank) if is_refining else chosen.copy()
    share, free = _SHARE * 2 ** job.rng.uniform(-2, 1), free & ~taken
    price = guide.price * part.made.relaxation.rows.sense
    job.stats.is_committed = part.is_large and not job.gained
    while True:
        chosen[vertices[taken]] = True
        model, kept, edges, _ = fix(model, taken, free)
        vertices, x, price = vertices[kept], x[kept], price[edges]
        is_narrow = not part.is_large or model.pin_count <= _LAST_PINS
        if model.impossible.any() or (model.edges <= finish and is_narrow):
            break
        taken, dropped = forced(model)
        if not (taken.any() or dropped.any()):
            yield from _resolved(model, x, price)
            taken = _next(job, model, x, share)
            dropped[x.argmax()] = not taken.any()
        free = ~(taken | dropped) & (model.mask(model.h.pins) | (model.profit > 0))
        yield
    work, known = _LEAST_WORK + _WORK_PER_SECOND * job.seconds, part.value - whole.gain(chosen)
    found, _ = yield from better(model, known, work, job.rng, job.search.deadline)
    chosen[vertices] = x > 0.5 if found is None else found
    if found is not None:
        job.offer(chosen)
    merge(job, first_fit(whole, np.lexsort((-guide.rank, ~chosen))))


def dives(job: Job) -> Steps:
    while True:
        yield from _dive(job)
        yield
