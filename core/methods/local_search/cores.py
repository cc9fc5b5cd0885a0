"""Solves by a tree what the best solution and the LP disagree on, and what the LP doubts most.

That is RINS (Danna, Rothberg and Le Pape 2005), widened by reduced costs. Unlike a region, such a
core lies all over the instance, as it must where amounts or a budget tie everything together.
"""

from itertools import count

import numpy as np

from kernelpipe.core.jit import Floats
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.proofs.short import better
from kernelpipe.core.model.bundles import Bundles
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.integers import Digits
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.program import Linear
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.search.parts import Part

_FIRST_SIZE, _LEAST_SIZE, _GROWTH, _SHRINKING = 60.0, 20, 1.2, 0.85
_NEAR, _NOISE = 0.02, 0.5  # to a whole count; of the ranks
_FRESH = 0.2  # so many cores lie around the rounded LP, and not around the best solution
_LEAST_WORK, _WORK_PER_SECOND = 2e7, 4e7


def _guide(part: Part, bundles: Bundles) -> tuple[Floats, Floats]:
    """The counts of the tightest LP, and what a step away from each would lose."""
    lp = part.made.cuts if part.has("cuts") else part.made.relaxation
    x, loss = part.made.root or (lp.x, lp.best.reduced_cost)
    return bundles.sums(x).clip(0, bundles.most), np.abs(loss[bundles.first])


def _ranks(job: Job, doubt: Floats, loss: Floats) -> Floats:
    """The lower, the sooner it is freed."""
    rank = (1 + loss.argsort().argsort()) * job.rng.lognormal(0, _NOISE, len(loss))
    return rank * np.where(doubt > _NEAR, 0.1, 1) * (1.01 - np.minimum(doubt, 1)) ** 2


def _within(model: Model, bundles: Bundles, digits: Digits) -> tuple[Model, int]:
    """With its offset."""
    if not bundles:
        is_free = digits.lower < digits.upper
        rest, _, _, offset = fix(model, digits.lower > 0, is_free)
        return rest, offset
    sides = model.low.astype(np.float64), model.high.astype(np.float64)
    rows = Linear(*bundles.edges(model.h, model.amounts), *sides)
    return digits.model(model.profit[bundles.first], rows)


def cores(job: Job) -> Steps:
    """They grow while they are solved within their work, and that grows with the time."""
    part, model, size = job.part, job.part.made.cliques, _FIRST_SIZE
    bundles = Bundles.of(model)
    degree, profit = model.dual.sizes[bundles.first], model.profit[bundles.first]
    is_slack = (degree == 1) | (degree == 2) & (profit == 0)  # as an element's flag is
    for turn in count():
        x, loss = _guide(part, bundles)
        is_fresh = not (turn and part.solved) or job.rng.random() < _FRESH
        centre = np.round(x).astype(np.int64) if is_fresh else bundles.counts(part.chosen)
        rank = np.where(is_slack, np.inf, _ranks(job, np.abs(x - centre), loss))
        is_free = is_slack.copy()
        is_free[np.argsort(rank)[: int(size)]] = True
        lower = np.minimum(np.floor(x + _NEAR).astype(np.int64), centre - 1).clip(0)
        upper = np.maximum(np.ceil(x - _NEAR).astype(np.int64), centre + 1).clip(max=bundles.most)
        digits = Digits(np.where(is_free, lower, centre), np.where(is_free, upper, centre))
        rest, offset = _within(model, bundles, digits)
        work, known = _LEAST_WORK + _WORK_PER_SECOND * job.seconds, part.value - offset
        found, ended = yield from better(rest, known, work, job.rng, job.search.deadline)
        if found is not None:
            merge(job, bundles.flags(digits.counts(found)))
        size = min(len(x), max(_LEAST_SIZE, size * (_GROWTH if ended else _SHRINKING)))
        yield
