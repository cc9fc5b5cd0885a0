"""Rounds of annealing and tabu search, each recombined with the best solution of all threads."""

import numpy as np

from kernelpipe.core.budget import Budget, slice_of
from kernelpipe.core.graphs.components import roots
from kernelpipe.core.graphs.weighted import PERMANENT, Weighted
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.core.weighted.solvers.annealing import sweep
from kernelpipe.core.weighted.solvers.tabu import Tabu, advance, rate_all
from kernelpipe.core.weighted.solvers.walk import Walk, fill, jump_to

# First temperatures, as shares of a typical gain. Zero stands for a round of tabu search.
_HEATS = (0.15, 0.3, 0.07, 0.2, 0.0, 0.5)
_LAST_HEAT, _SKEWED = 0.03, 5
_RESTARTS, _PERTURBATION = 16, 0.2


def greedy(h: Weighted, walk: Walk, factor: Floats | float = 1.0) -> Bools:
    """By profit for each vertex that is blocked."""
    blocked = walk.conflicts.sizes + 64 * walk.large.sizes
    jump_to(walk, np.zeros(h.vertices, np.bool_))
    fill(walk, np.argsort(-h.weight * factor / (1 + blocked), kind="stable").astype(np.int32))
    return walk.best.copy()


def solve_greedy(search: Search) -> None:
    rng = np.random.default_rng(search.seed)
    for part in search.open_parts():
        h = Weighted.of(part.hypergraph)
        walk = Walk(h, search.seed)
        for _ in range(_RESTARTS):
            if not search.budget.spent():
                factor = rng.uniform(1 - _PERTURBATION, 1 + _PERTURBATION, h.vertices)
                search.offer(part, greedy(h, walk, factor), "greedy")


def recombine(h: Weighted, first: Bools, second: Bools) -> Bools:
    """Two solutions differ in independent regions. Take the better in each, or else the first."""
    differing, rest = h.given(first, first != second)
    region, sign = roots(rest), np.where(second[differing], 1, -1)
    lead = np.zeros(rest.vertices, np.int64)
    np.add.at(lead, region, sign * rest.weight)
    u, v, penalty = rest.removable()
    np.subtract.at(lead, region[u], (sign[u] + sign[v]) // 2 * penalty)
    chosen, swapped = first.copy(), differing[lead[region] > 0]
    chosen[swapped] = second[swapped]
    return chosen


class Searcher:
    def __init__(self, search: Search, part: Part, rng: np.random.Generator) -> None:
        self.search, self.part, self.h = search, part, Weighted.of(part.hypergraph)
        self.walk, self.turn = Walk(self.h, int(rng.integers(2**62))), int(rng.integers(2))
        self.tabu, self.rounds = Tabu(self.walk), 0
        fill(self.walk, rng.permutation(self.h.vertices).astype(np.int32))

    def round(self, budget: Budget) -> None:
        part, walk, seconds = self.part, self.walk, max(budget.remaining(), 1e-9)
        heat, work = _HEATS[self.turn % len(_HEATS)], slice_of(seconds)
        gains = walk.gain[walk.chosen]
        typical, high = np.maximum(np.percentile(np.append(gains, 1), [50, 99.5]), 1.0)
        # Where a few vertices weigh far more, every other round starts hot enough to move them.
        self.rounds += 1
        first = heat * (high if high > _SKEWED * typical and self.rounds % 2 else typical)
        last = _LAST_HEAT * typical
        if heat == 0:
            rate_all(self.tabu)
        walk.best_value = -PERMANENT  # this round's own best is what brings something new
        while True:
            if heat == 0:
                advance(self.tabu, work)
            else:
                sweep(
                    walk,
                    last * (first / last) ** (budget.remaining() / seconds),
                    work,
                )
            if budget.spent() or part.closed or walk.best_value >= part.bound:
                break
        before, merged = part.value, recombine(self.h, walk.best, part.chosen)
        self.search.offer(part, merged, "local")
        jump_to(walk, merged)
        self.turn += part.value == before
