"""Annealing afresh on only the vertices that the LP or the best solution uses."""

import numpy as np

from kernelpipe.core.methods.local_search.annealing import cool_swaps
from kernelpipe.core.methods.local_search.flips import FlipWalk, fill
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.local_search.swaps import SwapWalk
from kernelpipe.core.methods.local_search.weighted_annealing import cool_flips
from kernelpipe.core.methods.starts.packings import in_order
from kernelpipe.core.model.fixing import induced
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_LEAST_SUPPORTS, _SECONDS_PER_VERTEX = (0.003, 0.01, 0.03, 0.1), 6e-5
_CHANCES, _HEATS = (1e-4, 3e-4, 1e-3, 3e-3), (0.07, 0.15, 0.3)


def support(job: Job) -> Steps:
    model, rng, relaxation = job.model, job.rng, job.part.made.relaxation
    # The LP settles heavy vertices, which local search finds the hardest to move.
    merge(job, in_order(model, np.argsort(-relaxation.x, stable=True)))
    while True:
        yield
        x = (job.part.made.cuts if job.part.has("cuts") else relaxation).x[: model.vertices]
        least = rng.choice(_LEAST_SUPPORTS) * 2 * rng.random(model.vertices)
        kept, found = job.part.chosen | (x > least), np.zeros_like(job.part.chosen)
        own, memory = induced(model.packing, kept), job.search.memory
        seconds = min(_SECONDS_PER_VERTEX * own.vertices, 3 * job.round_seconds())
        if model.is_unweighted:
            swaps = SwapWalk(own.h, job.seed(), memory)
            yield from cool_swaps(job, swaps, rng.choice(_CHANCES), seconds)
            found[kept] = swaps.best
        else:
            flips = FlipWalk(own, job.seed(), memory)
            fill(flips, np.argsort(-x[kept]).astype(np.int32))
            flips.best_value = 0
            yield from cool_flips(job, flips, rng.choice(_HEATS), rng.random() < 0.5, seconds)
            found[kept] = flips.best
        merge(job, found)
