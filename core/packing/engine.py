"""The packing engine: its stages, and how a search begins."""

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.delegation import solve_nested
from kernelpipe.core.engine import Engine
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.packing.chain import reduce_packing
from kernelpipe.core.packing.graph.reducer import ALL_RULES
from kernelpipe.core.packing.hypergraph.rules import RULES
from kernelpipe.core.packing.solvers.small import solve_small
from kernelpipe.core.packing.solvers.start import open_search
from kernelpipe.core.search.parts import Part, Search

PACKING = Engine(
    sense=1,
    stages={"hypergraph": RULES, "graph": ALL_RULES},
    reduce=reduce_packing,
    open_search=open_search,
    glance=solve_small,
    rule_module=reduce_packing.__module__,
    solver_module="kernelpipe.core.packing.solvers.table",
)


def solve_as_packing(
    search: Search, part: Part, h: Hypergraph, solver: str, budget: Budget, complement: bool = False
) -> None:
    """Solve a part whose solutions are the independent sets of h, or their complements."""
    reduction = PACKING.reduced_again(h, search.may_reduce, solver, budget)
    shift, convert = (-h.vertices, np.logical_not) if complement else (0, np.copy)
    solve_nested(
        search,
        part,
        PACKING,
        reduction,
        PACKING.solver(solver),
        budget,
        shift=shift,
        convert=convert,
    )
