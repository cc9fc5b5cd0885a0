"""Runs the exact covering rules, then the graph rules on components that have only pairs."""

import numpy as np

from kernelpipe.core.deadline import SLICE, Deadline
from kernelpipe.core.engines.covering.rules import RULES, WITH_COSTS
from kernelpipe.core.engines.covering.state import Covering
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.engines.packing.chain import reduce_graph, reduce_packing
from kernelpipe.core.engines.packing.graph.reducer import ALL_RULES
from kernelpipe.core.graphs.components import in_pair_components
from kernelpipe.core.graphs.expansion import Split
from kernelpipe.core.jit import compiled, entry, switch
from kernelpipe.core.model.model import Model, covering
from kernelpipe.core.reduction.agenda import Agenda, wake_vertex
from kernelpipe.core.reduction.dynamic_hypergraph import (
    alive_in_turn,
    begin_work,
    finish_batch,
    must_pause,
    next_batch,
    pins_of,
)
from kernelpipe.core.reduction.locality import localised
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Reduction, Rule, complemented
from kernelpipe.core.reduction.undo import Undo

NAME = "covering"


@compiled
def wake_small_edge(h: Covering, e: int) -> bool:
    """An edge that has become small can make rules apply at its vertices."""
    if h.edges.size[e] <= 3 or h.edges.size[e] == h.domination_neighbours + 1:
        for v in pins_of(h, e):
            wake_vertex(h.agenda, v)
    return False


_STEPS = (WITH_COSTS[0], Rule(wake_small_edge, on_edges=True), *WITH_COSTS[1:])
_apply = switch(step.apply for step in _STEPS)


@entry
def _run(h: Covering, work: int) -> bool:
    begin_work(h)
    count = next_batch(h, work)
    while count > 0:
        rule, alive, tried, fired = h.agenda.rule, alive_in_turn(h), 0, 0
        for item in h.agenda.batch[:count]:
            tried += 1
            fired += alive[item] and _apply(rule, h, item)
            if must_pause(h, work):
                break
        finish_batch(h, count, tried, fired)
        count = next_batch(h, work)
    return h.agenda.rule < 0


def apply_rules(source: Model, plan: Plan, deadline: Deadline, scope: Scope) -> Reduction:
    """If it has costs, even equal ones, these are the rules with costs."""
    own = {rule.name for rule in (RULES if source.profits is None else WITH_COSTS)}
    enabled = {*(plan.rules & own), wake_small_edge.__name__}
    h = Covering(
        source,
        Agenda(_STEPS, enabled, vars(plan.limits), source.vertices, source.edges),
        plan.limits,
        scope,
    )
    h.grows = "degree_two" in plan.rules
    while not deadline.has_passed():
        h.make_room()
        if _run(h, SLICE):
            break
        deadline.progress("covering rules", source.vertices - h.vertices.living, source.vertices)
    effects = tuple(effect for effect in h.agenda.harvest(NAME, 1) if effect.rule in plan.rules)
    kept, rest = h.remainder()
    kernel = covering(rest, None if source.profits is None else h.cost[kept])
    undo = Undo(source.vertices, source.vertices, kept, h.log.written())
    return Reduction(kernel, -h.offset, (undo,), effects)


def _wants_graph_rules(plan: Plan) -> bool:
    return any(rule.name in plan.rules - {own.name for own in RULES} for rule in ALL_RULES)


def _apply_graph_rules(model: Model, plan: Plan, deadline: Deadline, scope: Scope) -> Reduction:
    """The other components pass through as frozen vertices without neighbours."""
    h = model.h
    if (
        not _wants_graph_rules(plan)
        or deadline.has_passed()
        or not (pairs := in_pair_components(h)).any()
    ):
        return Reduction(model)
    split = Split(h.with_edges(np.flatnonzero(pairs)), h.with_edges(np.flatnonzero(~pairs)))
    # All are awake: the rules before have changed which components hold only pairs.
    packing = reduce_graph(split, plan, deadline, as_cliques=False, scope=Scope(scope.frozen))
    return complemented(model, packing)


def reduce_covering(
    model: Model, plan: Plan, deadline: Deadline, scope: Scope = WHOLE
) -> Reduction:
    """No edge may be empty. A graph takes the route of a vertex cover."""
    model = covering(model.h)
    if model.h.is_graph and _wants_graph_rules(plan):
        return complemented(model, reduce_packing(model, plan, deadline, scope))
    reduction = step = localised(model) if scope.awake is None else Reduction(model)
    for stage in apply_rules, _apply_graph_rules:
        scope = scope.after(step)
        step = stage(step.kernel, plan, deadline, scope)
        reduction = reduction.then(step)
    return reduction


COVERING = Engine({NAME: RULES, "graph": ALL_RULES}, reduce_covering, __name__)
