"""The rules for cliques. No vertex of weight zero or less is needed."""

from functools import partial

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.degeneracy import by_degeneracy
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry, work_clock
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Effect, Reduction, Rule
from kernelpipe.core.reduction.undo import Undo


@entry
def _peel(
    graph: Hypergraph, weight: Int64s, floor: int, safe: Bools, around: Int64s, queue: Int32s
) -> int:
    """Returns how many vertices, in `queue`, are gone. `safe` then marks them too."""
    count = 0
    for v in range(graph.vertices):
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


@entry
def _add_neighbours(graph: Hypergraph, weight: Int64s, around: Int64s) -> None:
    for v in range(graph.vertices):
        for u in row(graph, v):
            around[v] += weight[u]


def light_neighbourhood(model: Model, frozen: Bools) -> Bools:
    """Keep a greedy clique, and the vertices that outweigh it with their neighbours."""
    h = model.h
    graph, weight = adjacency(h), np.maximum(model.profit, 0)
    _add_neighbours(graph, weight, around := weight.copy())
    lightest = int(around.min()) if h.vertices else 0  # a lighter clique removes nothing
    clique = by_degeneracy(graph).greedy_clique(weight, lightest)
    queue, kept = np.empty(h.vertices, np.int32), np.ones(h.vertices, np.bool_)
    gone = _peel(graph, weight, int(weight[clique].sum()), clique | frozen, around, queue)
    kept[queue[:gone]] = False
    return kept


def low_core(model: Model, frozen: Bools) -> Bools:
    """Keep a greedy clique, and the vertices whose core number allows a larger one."""
    ordered = by_degeneracy(adjacency(model.h))
    clique = ordered.greedy_clique(None, int(ordered.core[:1].sum()))
    return frozen | clique | ordered.mask(ids(ordered.core >= np.count_nonzero(clique)))


def _reduce(
    rule: Rule, model: Model, plan: Plan, deadline: Deadline, scope: Scope = WHOLE
) -> Reduction:
    """A clique through a vertex that is not frozen lies within the block."""
    if rule.name not in plan.rules:
        return Reduction(model)
    h, kernel = model.h, model
    began, kept = work_clock(), rule.apply(model, scope.frozen_of(h))
    if not (kept.all() and h.is_graph):
        kernel = model.of_vertices(h.induced(ids(kept)), kept)
    gone, edges = h.vertices - kernel.vertices, h.edges - kernel.edges
    effect = Effect("clique", 1, rule.name, gone, gone, edges, work_clock() - began)
    undo = Undo(h.vertices, h.vertices, ids(kept), np.empty(0, np.int32))
    return Reduction(kernel, 0, (undo,), (effect,))


CLIQUE, WEIGHTED_CLIQUE = (
    Engine({"clique": [rule]}, partial(_reduce, rule), __name__)
    for rule in map(Rule, [low_core, light_neighbourhood])
)
