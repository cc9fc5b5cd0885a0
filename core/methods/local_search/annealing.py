"""Annealing for packings, in long rounds and in short cycles.

A cycle heats the best solution, cools it, and keeps each region that has gained (thermal cycling:
Möbius et al. 1997). Its heat is that at which the changes just stay apart from each other.
"""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.jit import Bools
from kernelpipe.core.methods.local_search import sweeps
from kernelpipe.core.methods.local_search.neighbours import Neighbours
from kernelpipe.core.methods.local_search.patches import on_patches
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_PLAIN, _WEIGHTED = (0.14, 32), (0.22, 4)  # the first heat, and the sweeps between two splits
_LEAST_HEAT, _MOST_HEAT, _PACE = 0.1, 1.0, 0.04  # of a usual gain; at which the heat adapts
_CYCLE, _QUENCH = 48, 8  # sweeps
_REGION, _SMALLEST_REGION = 80, 8  # vertices: the largest that a cycle should change
_HOT, _COLD = 1.3, 0.6  # times the heat: the ends of a long round
_HOTTER = 0.8, 2.0  # times that, on a part that has many rounds
_SKEWED = 5  # times the usual gain
_CALIBRATING, _LONG, _ON_A_PATCH = 0.05, 0.7, 0.2  # of the time ahead


class Annealer:
    def __init__(self, job: Job, model: Model, near: Neighbours, start: Bools) -> None:
        self._job, self._walk = job, sweeps.PackingSweeper(near, model.profit, job.seed())
        self._heat, self._between = _PLAIN if model.is_unweighted else _WEIGHTED
        self._walk.best[:] = start
        sweeps.return_to_best(self._walk)
        self.best, gains = self._walk.best, np.sort(np.append(self._walk.net[start], 1))
        self._usual, self._high = np.maximum(gains[[len(gains) // 2, -1 - len(gains) // 200]], 1.0)
        self._region = min(_REGION, max(_SMALLEST_REGION, len(gains)))

    def take(self, other: Bools) -> tuple[int, int]:
        """Where it is no worse. Returns the gain, and the size of the largest region."""
        found = sweeps.keep_better(self._walk, other)
        sweeps.return_to_best(self._walk)
        return found

    def cycle(self) -> int:
        """Returns the gain."""
        sweeps.cool(self._walk, self._heat * self._usual, self._between, _CYCLE)
        gain, largest = self.take(self._walk.chosen)
        heat = self._heat * (self._region / max(largest, 1)) ** _PACE
        self._heat = min(_MOST_HEAT, max(_LEAST_HEAT, heat))
        return gain

    def anneal(self, seconds: float, hotter: float = 1.0) -> Generator[None, None, Bools]:
        """Where a few vertices weigh far more, a hotter round starts hot enough to move them."""
        job, last = self._job, _COLD * min(self._heat, _WEIGHTED[0]) * self._usual
        is_bold = hotter > 1 and self._high > _SKEWED * self._usual
        first = hotter * _HOT * self._heat * (self._high if is_bold else self._usual)
        try:
            for passed in job.round(seconds):
                sweeps.sweep(self._walk, first * (last / first) ** passed, self._between, job.slice)
                yield
        finally:
            sweeps.cool(self._walk, last, _QUENCH // 2, _QUENCH)
            self.take(found := self._walk.chosen.copy())
        return found


def _cycles(job: Job, annealer: Annealer, seconds: float = 0.0) -> Steps:
    """What other threads have found joins in, region by region."""
    known = job.part.chosen
    for _ in job.round(seconds):
        if annealer.cycle() > 0:
            if job.part.chosen is not known:
                annealer.take(job.part.chosen)
            job.offer(annealer.best)
            known = job.part.chosen
        yield


def _rounds(job: Job, annealer: Annealer) -> Steps:
    if job.is_on_a_patch or job.part.is_large:  # it has time for one long round
        yield from _cycles(job, annealer, _CALIBRATING * job.seconds_ahead())
        yield from annealer.anneal(
            (_LONG if job.part.is_large else _ON_A_PATCH) * job.seconds_ahead()
        )
        job.stats.scales = True
        while True:
            annealer.take(job.part.chosen)
            job.offer(annealer.best)
            yield from _cycles(job, annealer)
    while True:
        yield from _cycles(job, annealer)
        found = yield from annealer.anneal(job.round_seconds(), job.log_uniform(_HOTTER))
        annealer.take(merge(job, found))


@on_patches
def anneal(job: Job) -> Steps:
    part, model = job.part, job.model.packing
    near = part.made.once("neighbours", lambda: Neighbours(model, job.search.memory))
    annealer = Annealer(job, model, near, part.chosen)
    try:
        yield from _rounds(job, annealer)
    finally:
        annealer.take(part.chosen)
        job.offer(annealer.best)
