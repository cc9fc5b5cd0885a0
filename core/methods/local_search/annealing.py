"""Annealing for packings without weights, in rounds that end in a recombination."""

from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.local_search.swaps import SwapWalk, jump_to, sweep
from kernelpipe.core.methods.local_search.temperatures import temperatures
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

# Large sparse graphs want the cold ones, and small dense graphs the hot ones.
_FIRST_CHANCES = (1e-5, 1e-4, 3e-3, 1e-6, 3e-4, 3e-2)
_COOLING = 0.02  # over a round


def cool_swaps(job: Job, walk: SwapWalk, chance: float, seconds: float = 0.0) -> Steps:
    for passed in job.round(seconds):
        sweep(walk, chance * _COOLING**passed, job.slice)
        if walk.best_size >= job.part.bound:
            return
        yield


def anneal(job: Job) -> Steps:
    jump_to(walk := SwapWalk(job.model.packing.h, job.seed(), job.search.memory), job.part.chosen)
    try:
        for chance in temperatures(job, _FIRST_CHANCES):
            yield from cool_swaps(job, walk, chance)
            jump_to(walk, merge(job, walk.best))
            yield
    finally:
        job.offer(walk.best)
