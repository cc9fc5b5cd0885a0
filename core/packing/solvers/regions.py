"""Solves regions of a large part exactly, with the rest of the best solution held fixed."""

import math

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.dissection import nested
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools, work_clock
from kernelpipe.core.packing.solvers.local import recombine
from kernelpipe.core.search.cpsat import BY_LP, maximise, suits_cpsat
from kernelpipe.core.search.model import Model
from kernelpipe.core.search.parts import Part, Search

_FIRST_SIZE, _SHARE = 2500, 0.2  # of the time, for one region
_LONGEST_SECONDS = 600
_STALLED_ROUNDS = 8  # that it takes for one, once the other searches find nothing
_GROWTH = 8  # of a sweep's time, if the regions double


class Regions:
    """Each sweep cuts the part elsewhere. Regions double in size while there is time for that.

    Improvements that local search misses lie in the regions that take longest, so none is hurried.
    """

    def __init__(
        self,
        search: Search,
        part: Part,
        graph: Adjacency,
        cliques: Hypergraph,
        rng: np.random.Generator,
    ) -> None:
        self.search, self.part, self.graph, self.cliques = search, part, graph, cliques
        self.size, self.seconds, self.rng = _FIRST_SIZE, math.inf, rng
        self.longest = min(_SHARE * search.budget.remaining(), _LONGEST_SECONDS)
        self.credit = 0.0
        self.waiting: list[range] = []

    def _begin_sweep(self) -> None:
        search, self.seed = self.search, int(self.rng.integers(2**31))
        if _GROWTH * self.seconds < search.budget.remaining():
            self.size *= 2
        self.size, self.seconds = min(self.size, 2 * self.graph.vertices // 3), 0.0
        self.place, found = nested(self.graph, self.size, self.seed, search.budget)
        # A region that is not split follows none of its own parts.
        starts = [-1, *(region.start for region in found)]
        self.waiting = [r for r, before in zip(found, starts, strict=False) if r.start > before]

    def _solve(self, free: Bools, budget: Budget) -> None:
        search, part, start = self.search, self.part, self.part.chosen
        vertices = ids(free & (self.graph.hits(start & ~free) == 0))
        model = Model(np.ones(len(vertices), np.int64), cliques=self.cliques.induced(vertices))
        if not suits_cpsat(search, model.cliques):  # a region that has no good cut stays large
            return

        def offer(found: Bools) -> None:
            if found.sum() > start[vertices].sum():
                better = start.copy()
                better[vertices] = found
                merged = recombine(part.hypergraph, better, part.chosen, search.budget)
                search.offer(part, max(merged, better, key=part.score), "regions")

        maximise(
            model,
            start[vertices],
            budget,
            f"{BY_LP} num_workers:1 random_seed:{self.seed}",
            on_solution=offer,
            on_bound=lambda _: None,
            done=lambda: part.closed,
            must_leave=search.over,
        )

    def round(self, turn: Budget) -> None:
        """A region may outlast the round, and later rounds pay that back."""
        stalled = work_clock() - self.part.improved_at > 2 * turn.remaining()
        self.credit = min(self.credit, 0) + turn.remaining() * (_STALLED_ROUNDS if stalled else 1)
        while self.credit > 0 and not (self.part.closed or self.search.budget.spent()):
            began = work_clock()
            if not self.waiting:
                self._begin_sweep()
            region, budget = self.waiting.pop(), self.search.budget.within(self.longest)
            self._solve((region.start <= self.place) & (self.place < region.stop), budget)
            self.seconds += work_clock() - began
            self.credit -= work_clock() - began
