"""Branch-and-cut on our own simplex method."""

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.linear.cuts import Cutter
from kernelpipe.core.linear.root import Root
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.tree import LpTree
from kernelpipe.core.methods.proofs.narrowing import Narrowed, narrowed, taken_and_free
from kernelpipe.core.model.bundles import Bundles
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_FIRST_STEP = 1 / 32  # of the gap
_EFFORT, _MOST_EFFORT, _LAST_STEP = 3, 12, 2  # times all passes before; times a step
_CUT_SECONDS, _CUT_SHARE, _BETWEEN_CUTS = 0.03, 0.15, 2.5  # the latter of its time so far


class _Prover:
    """On what reduced costs leave. The tree's values lack the offset of that."""

    def __init__(self, job: Job, rest: Narrowed) -> None:
        self._job, self._part, made = job, job.part, job.part.made
        self._rest = rest
        self._bundles = bundles = Bundles.of(rest.model)
        self._firsts = firsts = rest.vertices[bundles.first]
        rows, profit = Rows.of_bundles(rest.model, bundles), rest.model.profit[bundles.first]
        self._tree = LpTree(rows, profit, job.rng)
        self._root = Root(self._tree, made.relaxation.best.reduced_cost[firsts])
        graph = made.conflicts and made.conflicts.with_edges(firsts).induced(firsts, smallest=0)
        has_counts = graph and graph.sizes[bundles.most > 1].any()
        self._cutter = Cutter(rows.h.pin_count, None if has_counts else graph, job.rng)

    @property
    def _value(self) -> int:
        return self._part.value - self._rest.offset

    def _explore(self, work: float) -> Generator[None, None, bool]:
        """True if it has ended within the work."""
        job, tree = self._job, self._tree
        until = tree.work + work
        while True:
            tree.cutoff, tree.has_found = max(tree.cutoff, self._value), False
            ended, job.memory = tree.advance(SLICE), max(job.memory, tree.memory)
            if tree.has_found:
                job.offer(self._rest.lift(self._bundles.flags(tree.best)))
            yield
            if ended or tree.work >= until:
                return ended

    def _report(self) -> None:
        if math.isfinite(bound := self._root.prices.bound):
            self._job.tighten(max(bound + self._rest.offset, self._part.value))

    def _at_the_root(self, steps: Iterator[None]) -> Steps:
        job, tree = self._job, self._tree
        tree.cutoff = self._value
        for _ in steps:
            self._report()
            yield
            tree.cutoff, job.memory = self._value, max(job.memory, tree.memory)
        self._report()

    def _publish(self) -> None:
        x, loss = self._rest.taken.astype(np.float64), np.full(len(self._rest.taken), np.inf)
        x[self._firsts] = self._tree.x[: len(self._firsts)]
        loss[self._firsts] = self._root.prices.reduced_cost
        self._part.made.root = x, loss

    def steps(self) -> Steps:
        """Each pass asks for a little less than the last, and so has a core that is a little wider.

        That gives bounds on the way as a best-first search would, and holds no open nodes.
        """
        job, part, tree, root = self._job, self._part, self._tree, self._root
        share, spent, began = _FIRST_STEP, 0.0, job.seconds
        while not part.closed:
            until = _CUT_SECONDS + job.seconds + _CUT_SHARE * (job.seconds - began)
            yield from self._at_the_root(root.solve())
            yield from self._at_the_root(
                root.tighten(self._cutter, partial(_is_before, job, until))
            )
            self._publish()
            until, spent = began + _BETWEEN_CUTS * (job.seconds - began), spent or tree.work / 10
            while (gap := part.bound - part.value) > 0 and job.seconds < until:
                step = gap if _LAST_STEP * share >= 1 else max(1, round(share * gap))
                before, cutoff = tree.work, part.bound - step - self._rest.offset
                tree.start(root.useful(cutoff + 1), cutoff)
                if (yield from self._explore(_MOST_EFFORT * spent)):
                    job.tighten(tree.cutoff + self._rest.offset)
                    ease = (_EFFORT * spent / (tree.work - before + 1)) ** 0.4
                    share = min(2, max(0.6, ease)) * step / max(1, gap - step)
                else:
                    share = step / gap / 3
                spent += tree.work - before
            yield


def _is_before(job: Job, seconds: float) -> bool:
    return job.seconds < seconds


def lp_tree(job: Job) -> Steps:
    """With ranges it begins again, once a better solution lets reduced costs halve what is left."""
    part = job.part
    while not part.closed:
        known, rest = part.value, narrowed(part, part.chosen)
        if rest.model.is_refuted or not rest.model.vertices:
            job.tighten(part.value)
            return
        for _ in _Prover(job, rest).steps():
            yield
            if part.model.has_ranges and part.value > known:
                known, free = part.value, taken_and_free(part, part.chosen)[1]
                if 2 * np.count_nonzero(free) < len(rest.vertices):
                    break
