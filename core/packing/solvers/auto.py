"""The portfolio for independent set."""

from functools import partial

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.cpsat import MOST_PINS
from kernelpipe.core.lp_bound import tighten_by_lp
from kernelpipe.core.packing.solvers.cpsat import as_cliques, prove_cliques
from kernelpipe.core.packing.solvers.local import Annealer
from kernelpipe.core.packing.solvers.small import solve_small
from kernelpipe.core.portfolio import run_portfolio
from kernelpipe.core.search import Part, Search


def _prove(search: Search, part: Part, budget: Budget, threads: int) -> None:
    cliques = as_cliques(part.hypergraph, budget)
    tighten_by_lp(search, part, cliques, np.ones(cliques.vertices, np.int64), 1, budget)
    if not part.closed and len(cliques.pins) <= MOST_PINS:
        prove_cliques(search, part, cliques, budget, threads)


def solve_auto(search: Search) -> None:
    for part in search.open_parts():
        solve_small(search, part)
    if not search.over():
        run_portfolio(search, partial(Annealer, search), _prove)
