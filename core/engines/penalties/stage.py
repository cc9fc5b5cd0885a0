"""Runs the weighted rules: on the hyperedges as they are, and then on the small ones as pairs."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial

import numpy as np

from kernelpipe.core.deadline import SLICE, Deadline
from kernelpipe.core.engines.conflicts import reducer as conflicts
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.engines.packing.chain import affordable_split
from kernelpipe.core.engines.packing.hypergraph.rules import WITH_WEIGHTS
from kernelpipe.core.engines.packing.hypergraph.stage import reduce_hypergraph
from kernelpipe.core.engines.penalties.graph import HUB, best, publish
from kernelpipe.core.engines.penalties.roof import MOST_EDGES, roof_duality
from kernelpipe.core.engines.penalties.rules import CHEAP_RULES, LATER_RULES
from kernelpipe.core.engines.penalties.state import Profits, exclude, include, may_go_on
from kernelpipe.core.graphs.adjacency import adjacency, edges_of_graph
from kernelpipe.core.graphs.clique_cover import clique_cover
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools, Int32s, clock_ns, compiled, entry, switch, work_clock
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.agenda import (
    Agenda,
    dequeue,
    enqueue,
    enqueue_all,
    next_turn,
    restart_clock,
    settle,
    turn_is_over,
)
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Effect, Reduction, Rule
from kernelpipe.core.reduction.undo import Undo, replay

NAME = "weighted"
RULES = (*CHEAP_RULES, *LATER_RULES, Rule(roof_duality))
_ONLY_WITHOUT_PENALTIES = {rule.name for rule in conflicts.RULES} - {rule.name for rule in RULES}
_ON_HYPEREDGES = {rule.name for rule in WITH_WEIGHTS}
_DIMINISHED = 0.002
_MOST_PASSES, _LAST_PASS = 4, 0.9  # the share of the vertices that its expansion has left
_REPEATS = 2  # in so many edges a vertex may meet a neighbour, and still count as sparse


@compiled
def _publish_fall(g: Profits, v: int) -> bool:
    value = max(0, best(g, v))
    if value < g.published[v] and (g.degree[v] <= HUB or 4 * value < 3 * g.published[v]):
        publish(g, v, value)
    return False


_STEPS = (*CHEAP_RULES, Rule(_publish_fall), *LATER_RULES)
_apply = switch(step.apply for step in _STEPS)


@entry
def _run(g: Profits, work: int) -> bool:
    agenda, g.work = g.agenda, 0
    restart_clock(agenda, clock_ns(), g.living, g.edges)
    while g.work < work and may_go_on(g):
        if turn_is_over(agenda) and not next_turn(agenda, g.living, g.edges):
            if g.unpeeled == 0:
                return True
            g.unpeeled, g.work = g.unpeeled - 1, g.work + 2
            if g.alive[g.peel[g.unpeeled]]:
                exclude(g, g.peel[g.unpeeled])
            continue
        rule = agenda.rule
        item, alive = dequeue(agenda, rule), g.edge_alive if agenda.on_edges[rule] else g.alive
        g.work += 2
        if alive[item] and _apply(rule, g, item):
            agenda.applications[rule] += 1
        if alive[item]:
            enqueue(agenda, agenda.following[rule], item)
    settle(agenda, g.living, g.edges)
    return False


@entry
def _fix(g: Profits, taken: Int32s, dropped: Int32s) -> None:
    for v in dropped:
        exclude(g, v)
    for v in taken:
        include(g, v)


def _fix_by_roof(g: Profits, round_: int) -> Effect:
    began, living, edges = work_clock(), g.living, g.edges
    kept, model = g.remainder()
    taken, dropped = roof_duality(model)
    if not g.frozen[kept[taken]].any():  # the cut knows nothing of large edges
        g.make_room()
        _fix(g, kept[taken], kept[dropped])
    fixed = living - g.living
    return Effect(NAME, round_, "roof_duality", fixed, fixed, edges - g.edges, work_clock() - began)


def _reduce_pairs(
    model: Model, scope: Scope, penalties: bool, plan: Plan, deadline: Deadline
) -> Reduction:
    agenda = Agenda(_STEPS, {*plan.rules, _publish_fall.__name__}, vars(plan.limits), 0)
    g, effects = Profits(model, scope.frozen_of(model.h), penalties, agenda, plan.limits), []
    scope.restrict(agenda, model.h)
    for sweep in range(1, plan.limits.sweeps + 1):
        before = g.living
        while not deadline.has_passed() and not _run(g, SLICE):
            g.make_room()
            deadline.progress("weighted rules", model.vertices - g.living, model.vertices)
        effects += [effect for effect in agenda.harvest(NAME, sweep) if effect.rule in plan.rules]
        last = deadline.has_passed() or sweep == plan.limits.sweeps
        if "roof_duality" in plan.rules and 0 < g.edges <= MOST_EDGES and not last:
            effects.append(_fix_by_roof(g, sweep))
        if last or before - g.living <= _DIMINISHED * before:
            break
        # A new edge between two neighbours of a vertex does not wake it.
        enqueue_all(agenda, agenda.first_vertex_rule, ids(g.alive))
    kept, kernel = g.remainder()
    return Reduction(
        kernel,
        g.offset,
        (Undo(model.vertices, model.vertices, kept, g.log.written()),),
        tuple(effects),
    )


def peeled(model: Model, frozen: Bools, plan: Plan, order: Int32s) -> Generator[None, None, Bools]:
    """A solution: the rules go, and whenever they stop, the next vertex is excluded."""
    agenda = Agenda(_STEPS, {*plan.rules, _publish_fall.__name__}, vars(plan.limits), 0)
    g = Profits(model, frozen, True, agenda, plan.limits)
    g.peel, g.unpeeled = order, len(order)
    while not _run(g, SLICE):
        g.make_room()
        yield
    chosen = np.zeros(model.vertices, np.bool_)
    replay(g.log.written(), chosen)
    return chosen


def _reduce_expansion(
    penalties: bool, model: Model, plan: Plan, deadline: Deadline, scope: Scope
) -> Reduction:
    """The stage for plain conflicts does all that the rules here could, and more."""
    began, split = work_clock(), affordable_split(model.hard, plan)
    if not (model.h.is_graph or model.has_penalties):
        split = split.around_sparse(_REPEATS * plan.limits.domination_neighbours)
    graph = adjacency(split.small)
    scope = Scope(split.frozen | scope.frozen_of(model.h), scope.awake)
    if not penalties and plan.rules & _ONLY_WITHOUT_PENALTIES:
        pairs = graph.pin_count // 2
        reducer = conflicts.ConflictReducer(
            graph, model.profit, scope.frozen_of(model.h), plan, deadline
        )
        reduction = reducer.run(scope.starts())
    else:
        pairs = (expanded := model.with_hard(edges_of_graph(graph))).edges
        reduction = _reduce_pairs(expanded, scope, penalties, plan, deadline)
    kernel = reduction.kernel
    restated = model.edges - split.large.edges - pairs  # hyperedges became pairs
    if not model.h.is_graph:
        permanent, large = kernel.hard, reduction.carried(split.large, 2)
        cliques = clique_cover(adjacency(permanent), reduction.carried(split.small, 3), deadline)
        restated += (permanent.edges - cliques.edges) + (split.large.edges - large.edges)
        kernel = kernel.with_hard(Hypergraph.union(kernel.vertices, [cliques, large]))
        if kernel.pin_count > model.pin_count:  # it would be no kernel
            return Reduction(
                model, effects=(Effect(NAME, 0, "expansion", 0, 0, 0, work_clock() - began),)
            )
    effects = *reduction.effects, Effect(NAME, 0, "expansion", 0, 0, restated, 0.0)
    return Reduction(kernel, reduction.offset, reduction.undos, effects)


def reduce_weighted(
    penalties: bool, model: Model, plan: Plan, deadline: Deadline, scope: Scope = WHOLE
) -> Reduction:
    """Without `penalties`, no rule adds a removable edge."""
    model = replace(model, profits=model.profit)
    if model.h.is_graph and model.has_penalties:  # readers never repeat such an edge
        return _reduce_pairs(model, scope, penalties, plan, deadline)
    if model.h.is_graph or model.has_penalties or not plan.rules & _ON_HYPEREDGES:
        return _reduce_expansion(penalties, model, plan, deadline, scope)
    reduction = Reduction(model)
    for _ in range(min(_MOST_PASSES, plan.limits.sweeps)):
        step = reduce_hypergraph(reduction.kernel, plan.rules, plan.limits, deadline, scope)
        reduction, scope, model = reduction.then(step), scope.after(step), step.kernel
        if deadline.has_passed():
            break
        step = _reduce_expansion(penalties, model, plan, deadline, scope)
        reduction, scope = reduction.then(step), scope.after(step)
        if step.kernel.h.is_graph or step.kernel.vertices >= _LAST_PASS * model.vertices:
            break
    return reduction


WITH_PENALTIES = Engine(
    {"hypergraph": WITH_WEIGHTS, NAME: RULES}, partial(reduce_weighted, True), __name__
)
WITHOUT_PENALTIES = Engine(
    {"hypergraph": WITH_WEIGHTS, conflicts.NAME: conflicts.RULES, NAME: RULES},
    partial(reduce_weighted, False),
    __name__,
)
