"""The Lagrangian bound of a budget or a quota: from greedy's prices at first, then as a method."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.graphs.sums import at_pins
from kernelpipe.core.jit import Bools, Floats, Int32s
from kernelpipe.core.linear.first_order import Prices
from kernelpipe.core.linear.lagrangian import Lagrangian, at_best_rate
from kernelpipe.core.methods.starts.lazy_greedy import filled, offer_filled
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_USEFUL_GAP, _LONGEST_WAIT = 0.001, 0.05  # the latter of the time that is left
_SURE = 0.5


def priced(model: Model, share: Floats) -> Prices:
    """With each edge at this share of its value. It takes one pass over the edges."""
    price = share * model.value
    return at_best_rate(model, price, at_pins(model.h, price))


def greedy_shares(rate: Floats) -> Floats:
    """An edge that greedy has met at a high rate is cheap, and one that it has left is dear."""
    last = rate.min(where=rate > 0, initial=np.inf)
    return np.divide(last, rate, out=np.ones(len(rate)), where=rate > 0)


def plain_bound(model: Model, *prices: Prices) -> int:
    everything = int(model.value.sum()) if model.budgeted else 0
    return int(min([everything, *(own.bound for own in prices)]) // 1)


def first_estimates(model: Model) -> tuple[Bools, int]:
    """Under a budget the best single vertex is tried too (Khuller, Moss and Naor 1999)."""
    value = model.value.astype(np.float64)
    greedy, alone = filled(model, np.empty(0, np.int32)), at_pins(model.h, value)
    found = [greedy.chosen]
    if model.budgeted and len(payable := ids(model.cost <= model.limit)):
        found.append(filled(model, payable[[alone[payable].argmax()]]).chosen)
    prices = at_best_rate(model, value, alone), priced(model, greedy_shares(greedy.rate))
    return max(found, key=model.objective), plain_bound(model, *prices)


def relaxed(model: Model, chosen: Bools) -> Lagrangian:
    """It starts from a solution."""
    share = greedy_shares(filled(model, np.empty(0, np.int32)).rate)
    return Lagrangian(model, chosen.astype(np.float64), share)


def rounded(model: Model, x: Floats) -> Int32s:
    """The vertices that are mostly chosen, as far as a budget can pay them."""
    sure = ids(x > _SURE)
    sure = sure[np.argsort(-x[sure])]
    return sure[model.cost[sure].cumsum() <= model.limit] if model.budgeted else sure


def lagrangian(job: Job) -> Steps:
    model, made, due = job.model, job.part.made, 1
    lp = relaxed(model, job.part.chosen)
    for bound in lp.bounds():
        job.tighten(bound)
        if lp.gap <= _USEFUL_GAP or job.seconds > _LONGEST_WAIT * job.search.deadline.remaining():
            made.lagrangian = lp
        if lp.steps >= due:
            offer_filled(job, rounded(model, lp.x))
            due = 2 * lp.steps
        yield
    made.lagrangian = lp
    offer_filled(job, rounded(model, lp.x))
