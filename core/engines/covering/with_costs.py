"""The covering rules with costs, then the rules on conflicts where only pairs are left."""

from dataclasses import replace

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.conflicts import reducer as conflicts
from kernelpipe.core.engines.covering.rules import WITH_COSTS
from kernelpipe.core.engines.covering.stage import NAME, apply_rules
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.components import in_pair_components
from kernelpipe.core.graphs.hypergraph import Hypergraph, renumbering
from kernelpipe.core.model.model import Model, covering
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Effect, Reduction, complemented


def _apply_graph_rules(model: Model, plan: Plan, deadline: Deadline, scope: Scope) -> Reduction:
    """On the components of pairs. The others pass through as frozen vertices without edges."""
    h, rules = model.h, plan.rules & {rule.name for rule in conflicts.RULES}
    if not rules or deadline.has_passed() or not (pairs := in_pair_components(h)).any():
        return Reduction(model)
    others = h.with_edges(np.flatnonzero(~pairs))
    aside = scope.frozen_of(h).copy()
    aside[others.pins] = True
    # Those rules would take a free vertex, and not see what it hits.
    if (model.cost[others.pins] <= 0).any():
        return Reduction(model)
    graph = h.with_edges(np.flatnonzero(pairs))
    lists = adjacency(graph)
    packing = conflicts.ConflictReducer(lists, model.cost, aside, plan, deadline).run(None)
    (undo,), left = packing.logs(), packing.kernel
    repeats = graph.edges - lists.pin_count // 2
    effects = *packing.effects, Effect(conflicts.NAME, 0, "expansion", 0, 0, repeats, 0.0)
    rest = others.renamed(renumbering(undo.kept, undo.slots), left.vertices, smallest=1)
    kernel = replace(left, h=Hypergraph.union(left.vertices, [left.h, rest]))
    return complemented(model, replace(packing, kernel=kernel, effects=effects))


def reduce_with_costs(
    model: Model, plan: Plan, deadline: Deadline, scope: Scope = WHOLE
) -> Reduction:
    """No edge may be empty. A graph takes the route of a vertex cover."""
    h, model = model.h, covering(model.h, model.cost)
    as_graph = h.is_graph and h.edges and any(rule.name in plan.rules for rule in conflicts.RULES)
    first = Reduction(model) if as_graph else apply_rules(model, plan, deadline, scope)
    return first.then(_apply_graph_rules(first.kernel, plan, deadline, scope.after(first)))


COSTED_COVERING = Engine(
    {NAME: WITH_COSTS, conflicts.NAME: conflicts.RULES}, reduce_with_costs, __name__
)
