"""`--solver rls`, the reduction-driven local search of Liu et al. (2025), algorithms 1, 3 and 4."""

import numpy as np

from kernelpipe.core.budget import Budget, slice_of
from kernelpipe.core.graphs.adjacency import edges_of_graph
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, work_clock
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.core.weighted.solvers.local import recombine
from kernelpipe.core.weighted.solvers.tabu import Tabu, advance, drop_all, rate_all
from kernelpipe.core.weighted.solvers.walk import Walk, fill, jump_to
from kernelpipe.core.weighted.stage import RULES, joined, peeled

_PLAN = Plan(frozenset(rule.name for rule in RULES), PRESETS["fast"])
_TOLERANCE, _DROPPED = 10, 0.2  # the paper's L for each vertex, and its ε
_PERIOD, _LEAST_DROPPED = 2, 0.02
_PEELING = 0.1  # of the time: on a dense kernel one peeling outlasts the search that follows it


class Rls:
    """Restarts from random peelings.

    Unlike in the paper, the best of each is recombined with the best of all, and every other
    restart goes on from that, with a gentler perturbation. While peeling is over its share of
    the time, a random maximal set stands in for it.
    """

    def __init__(self, search: Search, part: Part, rng: np.random.Generator) -> None:
        self.search, self.part, self.rng = search, part, rng
        self.h = Weighted.of(part.hypergraph)
        self.walk = Walk(self.h, int(rng.integers(2**62)))
        self.tabu = Tabu(self.walk, as_in_paper=True)
        self.pairs = joined(self.h, edges_of_graph(self.walk.conflicts))
        self._restarts, self._dropped = 0, _DROPPED
        self._began, self._peeling_seconds = work_clock(), 0.0
        self._ends_at = -1  # the step, unless there is a gain before

    def peeling(self, budget: Budget) -> Bools:
        """A vertex of an edge that is too large to expand is frozen, and so left to `fill`."""
        order = self.rng.permutation(np.arange(self.h.vertices, dtype=np.int32))
        jump_to(self.walk, peeled(self.pairs, self.walk.large.sizes > 0, _PLAN, order, budget))
        fill(self.walk, order)
        return self.walk.best

    def _afresh(self) -> None:
        now = work_clock()
        if self._peeling_seconds <= _PEELING * (now - self._began):
            self.peeling(self.search.budget)
            self._peeling_seconds += work_clock() - now
        else:
            jump_to(self.walk, np.zeros(self.h.vertices, np.bool_))
            fill(self.walk, self.rng.permutation(np.arange(self.h.vertices, dtype=np.int32)))

    def _perturb(self) -> None:
        chosen = self.rng.permutation(ids(self.walk.chosen))
        weakest = np.argsort(self.walk.gain[chosen], kind="stable")
        drop_all(self.tabu, chosen[weakest[: 1 + int(self._dropped * len(chosen))]])
        self.tabu.patience = len(chosen)

    def _offer(self) -> None:
        self.search.offer(self.part, recombine(self.h, self.walk.best, self.part.chosen), "rls")

    def _restart(self) -> None:
        self._offer()
        self._restarts += 1
        if self._restarts % _PERIOD == 1:
            self._dropped = _DROPPED
            self._afresh()
        else:
            self._dropped = self.rng.uniform(_LEAST_DROPPED, _DROPPED)
            jump_to(self.walk, self.part.chosen)
        self.tabu.patience = int(np.count_nonzero(self.walk.chosen))
        rate_all(self.tabu)

    def round(self, budget: Budget) -> None:
        walk, tabu, tolerance = self.walk, self.tabu, _TOLERANCE * self.h.vertices
        while not (budget.spent() or self.part.closed):
            if tabu.step > self._ends_at:
                self._restart()
                self._ends_at = tabu.step + tolerance
            before = walk.best_value
            if advance(tabu, slice_of(budget.remaining())):
                self._perturb()
            if walk.best_value > before:
                self._ends_at = tabu.step + tolerance
        self._offer()
