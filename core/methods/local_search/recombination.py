"""The best of two solutions, region by region."""

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.packing.graph.reducer import GraphReducer
from kernelpipe.core.graphs.components import roots
from kernelpipe.core.jit import Bools
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.search.job import Job

_BIPARTITE = Plan(frozenset({"degree_zero", "degree_one", "lp"}), PRESETS["fast"])


def recombine(model: Model, first: Bools, second: Bools) -> Bools:
    """They differ in independent regions. Take the better in each, or else the first.

    That is the core of differences of CHILS (Großmann, Langedal and Schulz 2025). For two packings
    it is bipartite, so without weights the LP reduction solves it exactly.
    """
    rest, differing, _, _ = fix(model.packing, first & second, first != second)
    chosen = first.copy()
    if model.is_unweighted and model.packs:
        reducer = GraphReducer(
            rest.conflicts, np.zeros(rest.vertices, np.bool_), _BIPARTITE, Deadline()
        )
        reducer.run()
        reduction = reducer.result()
        chosen[differing] = reduction.lift(np.zeros(reduction.kernel.vertices, np.bool_))
        return max(chosen, first, second, key=model.objective)
    region, sign = roots(rest.h), np.where(second[differing], 1, -1)
    lead, (u, v, penalty) = np.zeros(rest.vertices, np.int64), rest.soft_pairs()
    np.add.at(lead, region, sign * rest.profit)
    np.subtract.at(lead, region[u], (sign[u] + sign[v]) // 2 * penalty)
    swapped = differing[lead[region] > 0]
    chosen[swapped] = second[swapped]
    return chosen


def merge(job: Job, found: Bools) -> Bools:
    """Offer this solution, recombined with the best of all threads."""
    if not job.model.has_ranges or (job.part.solved and job.model.is_valid(found)):
        found = recombine(job.model, found, job.part.chosen)
    job.offer(found)
    return found
