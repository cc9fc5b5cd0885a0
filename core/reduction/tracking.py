"""Reduction tracking (Hespe, Schulz and Strash 2019): stop what has ceased to shrink the graph.

It samples counted work and not time, so the kernel is the same on every machine and in every run.
Each block has its own tracker, so a slow one stops too, whichever thread or host it is on.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import spans
from kernelpipe.core.reduction.agenda import NONE, enqueue_all
from kernelpipe.core.reduction.dynamic_graph import DynamicGraph

WINDOW = 10_000_000  # steps of work: some hundredths of a second
_RUN = 256  # candidates that stay together, as neighbours in a queue are neighbours in memory


class Tracker:
    """One round. A rule that falls under a share of the round's pace loses its candidates.

    The queue may be in an order that has the hopeless ones first. So the first time it is only
    shuffled, and the next window is a fair sample.
    """

    def __init__(self, g: DynamicGraph, thousandths: int) -> None:
        self._g, self._share = g, thousandths / 1000
        self._began = self._sampled = g.work, g.living
        self._suspect = NONE
        self.skipped = 0

    def _shuffle(self, rule: int) -> None:
        items = self._g.agenda.take_waiting(rule)
        firsts = np.random.default_rng(0).permutation(np.arange(0, len(items), _RUN))
        enqueue_all(
            self._g.agenda, rule, items[spans(firsts, np.minimum(len(items) - firsts, _RUN))]
        )

    def sample(self) -> None:
        """Between slices of work."""
        g, agenda, (work, living) = self._g, self._g.agenda, self._sampled
        if not self._share or g.work - work < WINDOW or (rule := agenda.rule) == NONE:
            return
        self._sampled = g.work, g.living
        pace = (self._began[1] - g.living) / (g.work - self._began[0])
        if living - g.living > self._share * pace * (g.work - work):
            self._suspect = NONE
        elif rule != self._suspect:
            self._suspect = rule
            self._shuffle(rule)
        else:
            self._suspect, items = NONE, agenda.take_waiting(rule)
            self.skipped += len(items)
            enqueue_all(agenda, agenda.following[rule], items)
