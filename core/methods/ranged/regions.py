"""Regions of a solution under ranges."""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.jit import Bools, Floats, Int32s
from kernelpipe.core.methods.ranged.exact import better
from kernelpipe.core.methods.walks import regions as plain
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

# Times as many candidates, if edges bind on both sides: few of them then fit together.
_EXACT_CORE = 8


class _Repair(plain.Repair):
    def __init__(self, job: Job, h: Hypergraph) -> None:
        self.job, self.model, self._h = job, job.model, Ranged.of(job.model.h)
        self._core = _EXACT_CORE if ((self._h.low > 0) & self._h.capped).any() else 1

    def ordered(self, members: Int32s) -> Int32s:
        return self.job.rng.permutation(members)

    def search(
        self, kept: Bools, freed: Int32s, rank: Floats, most: int, work: float
    ) -> Generator[None, None, tuple[Int32s | None, bool]]:
        h, job, most = self._h, self.job, most * self._core
        hits = np.bincount(h.columns.with_edges(ids(kept)).pins, minlength=h.edges)
        opened = np.unique(h.columns.with_edges(freed).pins)
        opened = opened[(hits[opened] < h.low[opened]) | h.capped[opened]]
        near = ids(self.model.mask(h.with_edges(opened).pins) & ~kept)
        near = near[h.columns.with_edges(near).hits(hits >= h.high) == 0]
        if len(near) > most:
            near = near[np.argpartition(-rank[near], most)[:most]]
        vertices = np.union1d(near, freed)
        own = h.columns.with_edges(vertices).dual()
        rest = Ranged(own, h.weight[vertices], h.low - hits, h.high - hits).binding()[0]
        known = int(h.weight[freed].sum())
        found, ended = yield from better(rest, known, work, job.rng, job.search.budget)
        return None if found is None else vertices[found], ended

    def offer(self, before: Bools, after: Bools) -> None:
        """Another thread may have moved on, mostly elsewhere."""
        if (best := self.job.part.chosen) is not before:
            self.job.offer(np.where(before == after, best, after))
        self.job.offer(after)


def regions(job: Job) -> Steps:
    return plain.repair_regions(job, _Repair)
