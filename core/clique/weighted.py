"""The engine for the heaviest clique. No vertex of weight zero or less is needed."""

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.engine import GLANCE_SECONDS, SMALL, Engine
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.degeneracy import by_degeneracy
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry, work_clock
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Effect, Reduction, Rule
from kernelpipe.core.reduction.undo import Undo
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.core.weighted.solvers.dense import Dense


@entry
def _peel(
    graph: Hypergraph, weight: Int64s, floor: int, safe: Bools, around: Int64s, queue: Int32s
) -> int:
    """Returns how many vertices, in `queue`, are gone. `safe` then marks them too."""
    count = 0
    for v in range(graph.vertices):
        around[v] = weight[v]
        for u in row(graph, v):
            around[v] += weight[u]
        if not safe[v] and (around[v] <= floor or weight[v] == 0):
            queue[count], safe[v] = v, True
            count += 1
    at = 0
    while at < count:
        for u in row(graph, queue[at]):
            around[u] -= weight[queue[at]]
            if not safe[u] and around[u] <= floor:
                queue[count], safe[u] = u, True
                count += 1
        at += 1
    return count


def light_neighbourhood(h: Weighted, frozen: Bools) -> Bools:
    """Keep a greedy clique, and the vertices that outweigh it with their neighbours."""
    graph, weight = adjacency(h), np.maximum(h.weight, 0)
    clique = by_degeneracy(graph).greedy_clique(weight)
    queue, kept = np.empty(h.vertices, np.int32), np.ones(h.vertices, np.bool_)
    gone = _peel(graph, weight, int(weight[clique].sum()), clique | frozen, weight.copy(), queue)
    kept[queue[:gone]] = False
    return kept


def _reduce(source: Hypergraph, plan: Plan, budget: Budget, scope: Scope = WHOLE) -> Reduction:
    if "light_neighbourhood" not in plan.rules:
        return Reduction(source)
    began, h = work_clock(), Weighted.of(source)
    kernel = h.on(kept := light_neighbourhood(h, scope.frozen_of(h)))
    gone, edges = h.vertices - kernel.vertices, h.edges - kernel.edges
    effect = Effect("clique", 1, "light_neighbourhood", gone, gone, edges, work_clock() - began)
    undo = Undo(h.vertices, h.vertices, ids(kept), np.empty(0, np.int32))
    return Reduction(kernel, 0, (undo,), (effect,))


def _open_search(search: Search, kernel: Hypergraph) -> None:
    weight = Weighted.of(kernel).weight
    ordered, useful = by_degeneracy(adjacency(kernel)), np.maximum(weight, 0)
    everything = np.arange(kernel.vertices, dtype=np.int32)
    start = ordered.greedy_clique(useful), ordered.colouring_bound(useful)
    search.parts.append(Part(everything, kernel, lambda chosen: int(weight[chosen].sum()), *start))
    search.record("start")


def _glance(search: Search, part: Part) -> None:
    if (h := Weighted.of(part.hypergraph)).vertices <= SMALL:
        dense = Dense(search, part, adjacency(h), h.weight, True)
        dense.prove(search.budget.within(GLANCE_SECONDS))


WEIGHTED_CLIQUE = Engine(
    sense=1,
    stages={"clique": [Rule(light_neighbourhood)]},
    reduce=_reduce,
    open_search=_open_search,
    glance=_glance,
    rule_module=__name__,
    solver_module="kernelpipe.core.clique.weighted_solvers",
    additive=False,
)
