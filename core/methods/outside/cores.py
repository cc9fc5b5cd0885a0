"""CP-SAT on the best solution and the vertices of least reduced cost, in cores that widen."""

import numpy as np

from kernelpipe.core.methods.outside.programs import BY_LP, solving
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_GROWTH = 1.7


def _solve(job: Job, size: int) -> Steps:
    """A solution with a vertex from outside is worth less than the LP by its reduced cost."""
    part, whole, relaxation = job.part, job.part.made["cliques"], job.part.made["lp"]
    prices, start = relaxation.best, part.chosen
    rank = np.argsort(-prices.gain - relaxation.x * np.abs(whole.profit)).astype(np.int32)
    kept = start | whole.mask(rank[:size])
    vertices, core = whole.given(np.zeros_like(kept), kept)
    outside = prices.bound + min(prices.gain[~kept].max(initial=-np.inf), 0)
    yield from solving(
        *(job, "cpsat", f"{BY_LP} num_workers:1", core, start[vertices]),
        lambda found: job.offer(whole.mask(vertices[found])),
        lambda bound: job.tighten(min(max(bound, outside), prices.bound)),
    )


def cores(job: Job) -> Steps:
    size = job.part.made["cliques"].h.edges + 1.0
    while size < job.model.vertices:
        yield from _solve(job, int(size))
        size *= _GROWTH
