"""The stages and solvers of the packing engine."""

from kernelpipe.core.budget import Budget
from kernelpipe.core.engine import Engine, Plan
from kernelpipe.core.hypergraph import Hypergraph
from kernelpipe.core.packing.hypergraph.rules import RULES
from kernelpipe.core.packing.hypergraph.stage import NAME, reduce_hypergraph
from kernelpipe.core.packing.solvers.cpsat import solve_cpsat
from kernelpipe.core.packing.solvers.greedy import solve_greedy
from kernelpipe.core.packing.solvers.start import open_search
from kernelpipe.core.search import Search
from kernelpipe.core.stage import Reduction


def _reduce(h: Hypergraph, plan: Plan, budget: Budget) -> Reduction:
    return reduce_hypergraph(h, plan.rules, plan.limits, budget)


def _solve_auto(search: Search) -> None:
    solve_greedy(search, restarts=4)
    solve_cpsat(search)


PACKING = Engine(
    sense=1,
    stages={NAME: RULES},
    reduce=_reduce,
    open_search=open_search,
    solvers={"auto": _solve_auto, "cpsat": solve_cpsat, "greedy": solve_greedy},
    module=__name__,
)
