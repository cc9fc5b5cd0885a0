"""Annealing for packings, in long rounds and in short cycles.

A cycle heats the best solution, cools it, and keeps each region that has gained (thermal cycling:
Möbius et al. 1997). Its heat is that at which the changes just stay apart from each other.
"""

import os

import numpy as np

from kernelpipe.core.jit import Bools
from kernelpipe.core.methods.local_search import sweeps
from kernelpipe.core.methods.local_search.neighbours import Neighbours
from kernelpipe.core.methods.local_search.patches import on_patches
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

P = lambda k, d: float(os.environ.get(k, d))

_PLAIN, _WEIGHTED = (0.14, 32), (0.22, 4)  # the first heat, and the sweeps between two splits
_CYCLE, _QUENCH, _REGION, _PACE = (
    int(P("CY", 48)),
    8,
    P("RE", 150),
    0.04,
)  # sweeps, sweeps, vertices; of the heat
_HOT, _COLD, _LONG = (
    P("HOT", 1.3),
    P("COLD", 0.6),
    P("LONG", 0.7),
)  # times the heat; of the time, on a large part
_SKEWED = 5  # times the usual gain


class Annealer:
    def __init__(self, job: Job, model: Model, near: Neighbours, start: Bools) -> None:
        self._job, self._walk = job, sweeps.PackingSweeper(near, model.profit, job.seed())
        self._heat, self._between = _PLAIN if model.is_unweighted else _WEIGHTED
        self._walk.best[:] = start
        sweeps.return_to_best(self._walk)
        self.best, gains = self._walk.best, np.append(self._walk.net[start], 1)
        self._usual, self._high = np.maximum(np.percentile(gains, [50, 99.5]), 1.0)
        self._region = min(_REGION, len(gains) / 2)

    def take(self, other: Bools) -> tuple[int, int]:
        found = sweeps.keep_better(self._walk, other)
        sweeps.return_to_best(self._walk)
        return found

    def cycle(self) -> int:
        """Returns the gain."""
        sweeps.cool(self._walk, self._heat * self._usual, self._between, _CYCLE)
        gain, largest = self.take(self._walk.chosen)
        self._heat = min(1.0, self._heat * (self._region / max(largest, 1)) ** _PACE)
        return gain

    def anneal(self, seconds: float, is_bold: bool = False) -> Steps:
        """Where a few vertices weigh far more, a bold round starts hot enough to move them."""
        job, last = self._job, _COLD * self._heat * self._usual
        is_bold = is_bold and self._high > _SKEWED * self._usual
        first = _HOT * self._heat * (self._high if is_bold else self._usual)
        try:
            for passed in job.round(seconds):
                sweeps.sweep(self._walk, first * (last / first) ** passed, self._between, job.slice)
                yield
        finally:
            sweeps.cool(self._walk, last, min(self._between, _QUENCH // 2), _QUENCH)
            self.found = self._walk.chosen.copy()
            self.take(self.found)


def _cycles(job: Job, annealer: Annealer, seconds: float) -> Steps:
    known = job.part.chosen
    for _ in job.round(seconds):
        if annealer.cycle() > 0:
            if job.part.chosen is not known:
                annealer.take(job.part.chosen)
            job.offer(annealer.best)
            known = job.part.chosen
        yield


@on_patches
def anneal(job: Job) -> Steps:
    part, model = job.part, job.model.packing
    near = part.made.once("neighbours", lambda: Neighbours(model, job.search.memory))
    annealer = Annealer(job, model, near, part.chosen)
    try:
        if part.is_large:
            yield from _cycles(job, annealer, 0.05 * job.seconds_ahead())
            yield from annealer.anneal(_LONG * job.seconds_ahead())
            job.offer(annealer.best)
        elif job.allowed < np.inf:
            yield from annealer.anneal(P("PL", 0.2) * job.seconds_ahead())
        while part.is_large or job.allowed < np.inf:
            yield from _cycles(job, annealer, job.round_seconds())
        while True:
            yield from _cycles(job, annealer, job.round_seconds())
            yield from annealer.anneal(job.round_seconds(), job.rng.random() < 0.5)
            annealer.take(merge(job, annealer.found))
    finally:
        annealer.take(part.chosen)
        job.offer(annealer.best)
