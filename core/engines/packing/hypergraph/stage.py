"""Runs the hypergraph rules until none applies."""

from collections.abc import Collection

from kernelpipe.core.budget import SLICE, Budget
from kernelpipe.core.engines.packing.hypergraph.rules import RULES
from kernelpipe.core.engines.packing.hypergraph.state import Packing
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import compiled, entry, switch
from kernelpipe.core.reduction.agenda import NONE, Agenda, enqueue_all, wake_vertex
from kernelpipe.core.reduction.dynamic_hypergraph import begin_work, finish_step, next_step, pins_of
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Effect, Reduction, Rule
from kernelpipe.core.reduction.undo import Undo

NAME = "hypergraph"


@compiled
def _wake_pins(h: Packing, e: int) -> bool:
    """The vertices of a shrunken edge have fewer neighbours, and deserve another look.

    As a step on the agenda, this walks an edge once for many removed pins. An edge that is over
    every limit is left alone: it comes here again each time that it shrinks.
    """
    reach = max(h.twin_neighbours, h.clique_neighbours, h.domination_neighbours)
    if h.edges.size[e] <= max(reach, h.unconfined_neighbours) + 1:
        h.work += h.edges.size[e]
        for v in pins_of(h, e):
            wake_vertex(h.agenda, v)
    return False


_AFTER_EDGE_RULES = 1 + max(i for i, rule in enumerate(RULES) if rule.on_edges)
_STEPS = (*RULES[:_AFTER_EDGE_RULES], Rule(_wake_pins, on_edges=True), *RULES[_AFTER_EDGE_RULES:])
_apply = switch(step.apply for step in _STEPS)


@entry
def _run(h: Packing, work: int) -> bool:
    """Work through the agenda for a while; True once it is empty."""
    begin_work(h)
    item = next_step(h, work)
    while item >= 0:
        # Every rule counts on knowing all the edges of the vertex that it is given.
        known = h.agenda.on_edges[h.agenda.rule] or not h.frozen[item]
        finish_step(h, item, known and _apply(h.agenda.rule, h, item))
        item = next_step(h, work)
    return h.agenda.rule == NONE


def reduce_hypergraph(
    source: Hypergraph, rules: Collection[str], limits: Limits, budget: Budget, scope: Scope = WHOLE
) -> Reduction:
    enabled = {*rules, _wake_pins.__name__}
    agenda = Agenda(_STEPS, enabled, vars(limits), source.vertices, source.edges)
    h = Packing(source, agenda, limits, scope)
    effects: list[Effect] = []
    for sweep in range(1, limits.sweeps + 1):
        before = h.vertices.living
        while not budget.spent() and not _run(h, SLICE):
            budget.progress(
                "hypergraph rules", source.vertices - h.vertices.living, source.vertices
            )
        effects += [effect for effect in agenda.harvest(NAME, sweep) if effect.rule in rules]
        # A change can make a distant vertex unconfined, which no queue would notice.
        non_local = agenda.index("unconfined")
        if non_local == NONE or h.vertices.living == before or scope.awake is not None:
            break
        enqueue_all(agenda, non_local, ids(h.vertices.alive))
    kept, kernel = h.remainder()
    undo = Undo(source.vertices, source.vertices, kept, h.log.written())
    return Reduction(kernel, h.offset, (undo,), tuple(effects))
