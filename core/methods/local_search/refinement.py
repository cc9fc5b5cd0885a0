"""Row weighting on the vertices of least reduced cost, for the rest of a cover."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.graphs.sums import sums
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.linear.first_order import Prices
from kernelpipe.core.methods.local_search.weighting import Weighting, advance
from kernelpipe.core.methods.proofs.lagrangian import ascend, best_of_each_edge, reprice
from kernelpipe.core.methods.proofs.priced_tree import PricedTree
from kernelpipe.core.methods.starts.first_fit import pruned
from kernelpipe.core.model.model import covering
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_CORE_PER_EDGE = 3
_KEPT_SHARES, _ROUNDS, _STEPS, _WORK_PER_EDGE = (0.1, 0.4), 4, 60, 40_000


def _core(s: PricedTree, size: float) -> Int32s:
    """So many active vertices of least reduced cost, and the best of each open edge."""
    active = s.active[: s.active_count]
    if len(active) > size:
        rank = (s.reduced - s.share * s.cost)[active]  # the LP's own first, as many may tie
        active = active[np.argpartition(rank, int(size))[: int(size)]]
    return np.union1d(active, best_of_each_edge(s))


def _agreed(job: Job, current: Bools, prices: Prices) -> Int32s:
    """A vertex's part in the gap is its reduced cost, and the prices that it pays twice."""
    members, hits = ids(current), job.model.h.hits(current)
    twice = sums(job.model.dual.with_edges(members), prices.price * (hits - 1) / hits)
    gap = np.maximum(-prices.reduced_cost[members], 0) + twice
    order = np.argsort((gap + gap.mean()) * job.rng.uniform(0.2, 1, len(members)))
    return members[order[: int(job.rng.uniform(*_KEPT_SHARES) * len(members))]]


def refine(job: Job) -> Steps:
    """Keeps the vertices of a cover that the prices agree with most, and prices the rest afresh.

    That is the refinement of Caprara, Fischetti and Toth (1999), with row weighting in the place
    of their greedy. A cover that ties with the best is gone on from, so the search drifts.
    """
    model, part, root, current = job.model, job.part, job.part.made.relaxation, job.part.chosen
    rest = PricedTree(model.h, model.dual, model.cost)
    while True:
        yield
        current = max(current, part.chosen, key=model.objective)
        rest.pace, rest.blend, rest.patience = 0.03, 0.05, 12
        rest.start(root, -part.value, kept := _agreed(job, current, root.best))
        for _ in range(_ROUNDS):
            if reprice(rest):
                ascend(rest, _STEPS)
                yield
        if not (reprice(rest) and rest.open_count):  # it has no cover as cheap as the best
            continue
        edges, core = rest.open[: rest.open_count], _core(rest, _CORE_PER_EDGE * rest.open_count)
        h = model.dual.with_edges(core).induced(edges, smallest=0).dual()
        walk = Weighting(covering(h, model.cost[core]), rest.price[edges], job.seed())
        walk.target = tie = rest.paid - rest.cutoff
        work = _WORK_PER_EDGE * len(edges)
        while work > 0 and walk.target <= tie + 1:
            advance(walk, min(work, job.slice))
            work -= walk.work
            yield
        if walk.improved:
            job.offer(current := pruned(model, model.mask(np.append(kept, core[walk.best]))))
