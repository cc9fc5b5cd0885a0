"""The engine for cliques."""

from functools import partial

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.engine import Engine
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.degeneracy import by_degeneracy
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Int32s, work_clock
from kernelpipe.core.packing.solvers.small import solve_small
from kernelpipe.core.packing.solvers.start import size_of
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Effect, Reduction, Rule
from kernelpipe.core.reduction.undo import Undo
from kernelpipe.core.search.parts import Part, Search


def low_core(h: Hypergraph) -> Int32s:
    """Keep a greedy clique, and the vertices whose core number allows a larger one."""
    ordered = by_degeneracy(adjacency(h))
    clique = ordered.greedy_clique()
    return ids(clique | ordered.mask(ids(ordered.core >= size_of(clique))))


def _reduce(h: Hypergraph, plan: Plan, budget: Budget, scope: Scope = WHOLE) -> Reduction:
    if "low_core" not in plan.rules:
        return Reduction(h)
    # A clique through a vertex that is not frozen lies within the block.
    began, kept = work_clock(), np.union1d(low_core(h), ids(scope.frozen_of(h)))
    kernel, removed = h.induced(kept), h.vertices - len(kept)
    effect = Effect(
        "clique", 1, "low_core", removed, removed, h.edges - kernel.edges, work_clock() - began
    )
    return Reduction(
        kernel, 0, (Undo(h.vertices, h.vertices, kept, np.empty(0, np.int32)),), (effect,)
    )


def _open_search(search: Search, kernel: Hypergraph) -> None:
    ordered = by_degeneracy(adjacency(kernel))
    everything = np.arange(kernel.vertices, dtype=np.int32)
    search.parts.append(
        Part(everything, kernel, size_of, ordered.greedy_clique(), ordered.colouring_bound())
    )
    search.record("start")


CLIQUE = Engine(
    sense=1,
    stages={"clique": [Rule(low_core)]},
    reduce=_reduce,
    open_search=_open_search,
    glance=partial(solve_small, as_clique=True),
    rule_module=__name__,
    solver_module="kernelpipe.core.clique.solvers",
    additive=False,
)
