"""`--solver approx` and `--solver lp-round`. Each reports its own solution and its own bound."""

import math

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.core.linear.relaxation import Relaxation
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.methods.starts.approximation.schedule import approximating
from kernelpipe.core.methods.starts.covers import completed
from kernelpipe.core.methods.starts.first_fit import pruned
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_WHOLE = 1e-3  # how near 0 or 1 an LP value counts as that
_ROUNDINGS = 8


def _report(job: Job, chosen: Bools, bound: int) -> None:
    with job.search.lock:
        job.part.replace(chosen, job.model.objective(chosen), bound, job.stats.method.name)


def approx(job: Job) -> Steps:
    search, tuning = job.search, job.search.tuning
    found = yield from approximating(job.model.h, tuning.strategy, tuning.fallback, search.seed)
    search.effects += found.effects
    _report(
        job, pruned(job.model, found.chosen) if tuning.prune else found.chosen, -found.lower_bound
    )


def _threshold(h: Hypergraph, dual: Hypergraph, x: Floats) -> Floats:
    """El Ouali, Fohlin and Srivastav (2014): a vertex is taken with probability λ·x."""
    size = int(h.sizes.max())
    slack = (size * x.sum() - np.count_nonzero(x > 1 - _WHOLE)) / (2 * h.edges)
    return x * max(1.0, size * (1 - slack))


def _sampling(h: Hypergraph, dual: Hypergraph, x: Floats) -> Floats:
    """Saket and Sviridenko (2012), on the dual set cover: with probability α·d·x."""
    size = int(h.sizes.max())
    return x * size * (1 - math.exp(-math.log(dual.sizes.max()) / max(size - 1, 1)))


_ROUNDERS = {"threshold": [_threshold], "sampling": [_sampling], "both": [_threshold, _sampling]}


def _rounded(model: Model, chance: Floats, rng: np.random.Generator) -> Bools:
    h, dual = model.h, model.dual
    # A vertex that has nothing left to hit is not added, as in the thesis's implementation.
    drawn = np.flatnonzero(rng.random(h.vertices) < chance)
    drawn = drawn[np.argsort(-chance[drawn], kind="stable")]
    first = np.full(h.edges, len(drawn))
    np.minimum.at(
        first, dual.with_edges(drawn).pins, np.repeat(np.arange(len(drawn)), dual.sizes[drawn])
    )
    chosen = np.zeros(h.vertices, np.bool_)
    chosen[drawn[first[first < len(drawn)]]] = True
    return completed(model, chosen, np.argsort(chance).astype(np.int32))


def lp_round(job: Job) -> Steps:
    model, tuning, deadline = job.model, job.search.tuning, job.search.deadline
    relaxation = Relaxation(Rows.of_model(model), model.profit)
    share = deadline.within(0.8 * deadline.remaining())
    for _ in relaxation.bounds():
        if share.has_passed():
            break
        yield
    x, best = np.where(relaxation.x < _WHOLE, 0, relaxation.x), np.ones_like(job.part.chosen)
    for rounder in _ROUNDERS[tuning.rounding] * _ROUNDINGS:
        chosen = _rounded(model, rounder(model.h, model.dual, x), job.rng)
        best = max(best, pruned(model, chosen) if tuning.prune else chosen, key=model.objective)
        if deadline.has_passed():
            break
    _report(job, best, math.floor(relaxation.best.bound))
