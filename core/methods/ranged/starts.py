"""First fit. It always satisfies edges that bind on one side only, and others only by luck."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, entry
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_RESTARTS, _PERTURBATION = 32, 0.2


@entry
def _fit(h: Ranged, columns: Hypergraph, order: Int32s, hits: Int64s, chosen: Bools) -> None:
    for v in order:
        fits, wanted = True, h.weight[v] > 0
        for e in row(columns, v):
            fits, wanted = fits & (hits[e] < h.high[e]), wanted | (hits[e] < h.low[e])
        chosen[v] = fits and wanted
        for e in row(columns, v)[: len(row(columns, v)) * chosen[v]]:
            hits[e] += 1
    for at in range(len(order) - 1, -1, -1):
        v = order[at]
        needless = chosen[v] and h.weight[v] < 0
        for e in row(columns, v)[: len(row(columns, v)) * needless]:
            needless &= hits[e] > h.low[e]
        chosen[v] &= not needless
        for e in row(columns, v)[: len(row(columns, v)) * needless]:
            hits[e] -= 1


def first_fit(h: Ranged, order: Int32s | Int64s) -> Bools:
    """Takes what fits, and gains or is needed. Then drops what has become needless."""
    chosen = np.zeros(h.vertices, np.bool_)
    _fit(h, h.columns, order.astype(np.int32), np.zeros(h.edges, np.int64), chosen)
    return chosen


def greedy(h: Ranged, first: Bools | None = None, noise: Floats | float = 1.0) -> Bools:
    """By profit for each edge."""
    rank = noise * h.weight / np.maximum(h.columns.sizes, 1)
    return first_fit(h, np.lexsort((-rank, *([] if first is None else [~first]))))


def restarts(job: Job) -> Steps:
    h = Ranged.of(job.model.h)
    for _ in range(_RESTARTS):
        job.offer(
            greedy(h, None, job.rng.uniform(1 - _PERTURBATION, 1 + _PERTURBATION, h.vertices))
        )
        yield
