"""Annealing for packings without weights, in rounds that end in a recombination."""

from kernelpipe.core.methods.walks.recombination import merge
from kernelpipe.core.methods.walks.swaps import SwapWalk, jump_to, sweep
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
    part, turn = job.part, int(job.rng.integers(2))
    jump_to(walk := SwapWalk(job.model.packing, job.seed(), job.search.memory), part.chosen)
    try:
        while True:
            yield from cool_swaps(job, walk, _FIRST_CHANCES[turn % len(_FIRST_CHANCES)])
            before = part.value
            jump_to(walk, merge(job, walk.best))
            turn += part.value == before  # a temperature stays for as long as it pays
            yield
    finally:
        job.offer(walk.best)
