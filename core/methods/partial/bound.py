"""The Lagrangian bound, as a method."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.graphs.valued import Valued
from kernelpipe.core.jit import Bools, Floats, Int32s
from kernelpipe.core.methods.partial.greedy import completed, offer
from kernelpipe.core.methods.partial.opening import greedy_shares
from kernelpipe.core.models.coverage import Coverage
from kernelpipe.core.models.lagrangian import Lagrangian
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_USEFUL_GAP, _LONGEST_WAIT = 0.001, 0.05  # the latter of the time that is left
_SURE = 0.5


def relaxed(h: Valued, chosen: Bools) -> Lagrangian:
    """It starts from a solution."""
    return Lagrangian(
        h, chosen.astype(np.float64), greedy_shares(completed(h, ids(chosen)[:0]).rate)
    )


def rounded(h: Valued, x: Floats) -> Int32s:
    """The vertices that are mostly chosen, as far as a budget can pay them."""
    sure = ids(x > _SURE)
    sure = sure[np.argsort(-x[sure])]
    return sure[h.cost[sure].cumsum() <= h.limit] if h.budgeted else sure


def lagrangian(job: Job) -> Steps:
    """Makes a `Lagrangian`, which goes on improving while others read it."""
    h, made, due = Coverage.of(job.model), job.part.made, 1
    lp = relaxed(h, job.part.chosen)
    for bound in lp.bounds():
        job.tighten(bound)
        if lp.gap <= _USEFUL_GAP or job.seconds > _LONGEST_WAIT * job.search.budget.remaining():
            made["lp"] = lp
        if lp.steps >= due:
            offer(job, rounded(h, lp.x))
            due = 2 * lp.steps
        yield
    made["lp"] = lp
    offer(job, rounded(h, lp.x))
