"""CP-SAT, one part at a time, with an at-most-one constraint for each edge."""

from functools import partial

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.cpsat import Model, at_most_one, maximise
from kernelpipe.core.packing.solvers.greedy import solve_greedy
from kernelpipe.core.search import Part, Search


def prove(search: Search, part: Part, budget: Budget, workers: int) -> None:
    h = part.hypergraph
    maximise(
        Model(np.ones(h.vertices, np.int64), at_most_one(h)),
        part.chosen,
        budget,
        on_solution=partial(search.offer, part, source="cpsat"),
        on_bound=partial(search.tighten, part, source="cpsat"),
        done=lambda: part.closed,
        must_leave=search.over,
        seed=search.seed,
        workers=workers,
    )


def solve_cpsat(search: Search) -> None:
    solve_greedy(search, restarts=1)
    while not search.over():
        parts = search.open_parts()
        for i, part in enumerate(parts):
            # Time that an easy part leaves over goes to the later, larger ones.
            share = search.budget.remaining() / (len(parts) - i)
            prove(search, part, search.budget.within(share), search.threads)
