"""Annealing afresh on only the vertices that the LP or the best solution uses."""

import numpy as np

from kernelpipe.core.methods.local_search.annealing import Annealer
from kernelpipe.core.methods.local_search.neighbours import Neighbours
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.starts.packings import in_order
from kernelpipe.core.model.fixing import induced
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_LEAST_SUPPORTS, _SECONDS_PER_VERTEX = (0.003, 0.01, 0.03, 0.1), 6e-5


def support(job: Job) -> Steps:
    model, rng, relaxation = job.model, job.rng, job.part.made.relaxation
    # The LP settles heavy vertices, which local search finds the hardest to move.
    merge(job, in_order(model, np.argsort(-relaxation.x, stable=True)))
    while True:
        yield
        x = (job.part.made.cuts if job.part.has("cuts") else relaxation).x[: model.vertices]
        least = rng.choice(_LEAST_SUPPORTS) * 2 * rng.random(model.vertices)
        kept, found = job.part.chosen | (x > least), np.zeros_like(job.part.chosen)
        own = induced(model.packing, kept)
        start = in_order(own, np.argsort(-x[kept], stable=True))
        annealer = Annealer(job, own, Neighbours(own, job.search.memory), start)
        seconds = min(_SECONDS_PER_VERTEX * own.vertices, 3 * job.round_seconds())
        yield from annealer.anneal(seconds / 2, 2 ** rng.random())
        for _ in job.round(seconds / 2):
            annealer.cycle()
            yield
        found[kept] = annealer.best
        merge(job, found)
