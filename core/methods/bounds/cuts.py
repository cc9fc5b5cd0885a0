"""Cuts for the LP bound, at any size."""

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.linear.cuts import Cutter
from kernelpipe.core.linear.relaxation import Relaxation
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_SLACK, _ROUND_STEPS, _MOST_STEPS, _FAILURES = 0.05, 600, 10_000, 3


def _round(job: Job, relaxation: Relaxation, steps: float) -> Steps:
    for bound in relaxation.bounds():
        job.tighten(bound)
        yield
        if relaxation.steps >= steps:
            break


def cuts(job: Job) -> Steps:
    """Goes on from the LP with rounds of cuts. Rows that have no price and some slack are dropped.

    A packing's own edges too, as its cliques are mostly better; they return if they are violated.
    """
    part, relaxation = job.part, job.part.made.relaxation
    u, v, penalty = job.model.soft_pairs()
    if (costs := penalty > 0).any():  # `lp` leaves them out, so that nobody waits long for it
        part.made.cuts = relaxation  # or its first round has the share of one that is awaited
        relaxation = relaxation.with_penalties(u[costs], v[costs], penalty[costs])
        yield from _round(job, relaxation, _ROUND_STEPS)
    own, steps, failures = relaxation.rows, float(_ROUND_STEPS), 0
    cutter = Cutter(own.h.pin_count, part.made.conflicts, job.rng)
    while failures < _FAILURES:
        part.made.cuts = relaxation
        rows, x, best = relaxation.rows, relaxation.x.copy(), relaxation.best
        needed = rows.nearly_tight(x, relaxation.price, _SLACK)
        added = yield from cutter.cuts(rows, x, best.reduced_cost)
        failures = 0 if added.h.edges else failures + 1
        missed = own.only(ids(own.slack(x) < -_SLACK))
        relaxation = relaxation.with_rows(needed, added.plus(missed))
        yield from _round(job, relaxation, steps)
        # Cuts are of no use while the prices lag behind those that are there.
        lags = best.bound - relaxation.best.bound < 0.3 * relaxation.gap * abs(best.bound)
        steps = min(_MOST_STEPS, steps * 1.3) if lags else max(_ROUND_STEPS, steps / 1.3)
