"""Rounds of annealing and tabu search with weights, each ending in a recombination.

Annealing is over single flips, in which an entering vertex pushes its blockers out.
"""

import numpy as np

from kernelpipe.core.jit import entry
from kernelpipe.core.methods.local_search.flips import (
    FlipWalk,
    enter,
    entry_gain,
    fill,
    flip,
    jump_to,
    save,
)
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.local_search.tabu import Tabu, advance, rate_all
from kernelpipe.core.methods.local_search.temperatures import temperatures
from kernelpipe.core.model.model import PERMANENT
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.rng import uniform

# First temperatures, as shares of a typical gain. Zero stands for a round of tabu search.
_HEATS = (0.15, 0.3, 0.07, 0.2, 0.0, 0.5)
_LAST_HEAT, _SKEWED = 0.03, 5
_HOPELESS = 16  # temperatures: a loss this large is not worth a random number


@entry
def _sweep(w: FlipWalk, temperature: float, work: int) -> None:
    w.work, floor = 0, -int(_HOPELESS * temperature) - 1
    while w.work < work:
        w.work += 8 + 2 * len(w.chosen)
        for v in range(len(w.chosen)):
            # Blockers seldom gain under half their profit, and the exact sum takes a walk.
            if w.blockers[v] > 1 and w.gain[v] - w.blocked_weight[v] // 2 < floor:
                continue
            gain = -w.gain[v] if w.chosen[v] else entry_gain(w, v)
            if gain < floor or (
                gain <= 0 and uniform(w.rng) * (1 + np.exp(-gain / temperature)) > 1
            ):
                continue
            if w.chosen[v]:
                flip(w, v)
            else:
                enter(w, v)
            if w.value > w.best_value:
                save(w)


def cool_flips(job: Job, walk: FlipWalk, heat: float, bold: bool, seconds: float = 0.0) -> Steps:
    """Where a few vertices weigh far more, a `bold` round starts hot enough to move them."""
    gains = walk.gain[walk.chosen]
    typical, high = np.maximum(np.percentile(np.append(gains, 1), [50, 99.5]), 1.0)
    first = heat * (high if bold and high > _SKEWED * typical else typical)
    for passed in job.round(seconds):
        _sweep(walk, first * (_LAST_HEAT * typical / first) ** passed, job.slice)
        if walk.best_value >= job.part.bound:
            return
        yield


def anneal(job: Job) -> Steps:
    tabu = Tabu(walk := FlipWalk(job.model.packing, job.seed(), job.search.memory))
    fill(walk, job.rng.permutation(job.model.vertices).astype(np.int32))
    try:
        for turn, heat in enumerate(temperatures(job, _HEATS)):
            walk.best_value = -PERMANENT  # this round's own best is what brings something new
            if heat:
                yield from cool_flips(job, walk, heat, turn % 2 == 0)
            else:
                rate_all(tabu)
                for _ in job.round():
                    advance(tabu, job.slice)
                    yield
            jump_to(walk, merge(job, walk.best))
            yield
    finally:
        job.offer(walk.best)
