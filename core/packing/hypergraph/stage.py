"""Runs the hypergraph rules until none applies."""

from collections.abc import Collection

from kernelpipe.core.agenda import (
    NONE,
    Agenda,
    dequeue,
    enqueue,
    enqueue_all,
    next_turn,
    restart_clock,
    settle,
    turn_is_over,
    wake_vertex,
)
from kernelpipe.core.budget import SLICE, Budget
from kernelpipe.core.dynamic_hypergraph import pins_of
from kernelpipe.core.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import clock_ns, compiled, entry, switch
from kernelpipe.core.limits import Limits
from kernelpipe.core.packing.hypergraph.rules import RULES
from kernelpipe.core.packing.hypergraph.state import Packing
from kernelpipe.core.stage import Effect, Reduction, Rule
from kernelpipe.core.undo import Undo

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
_ON_EDGES = sum(step.on_edges << i for i, step in enumerate(_STEPS))
_apply = switch(step.apply for step in _STEPS)


@entry
def _run(h: Packing, work: int) -> bool:
    """Work through the agenda for a while; True once it is empty."""
    agenda, h.work = h.agenda, 0
    restart_clock(agenda, clock_ns(), h.vertices.living, h.edges.living)
    while h.work < work:
        if turn_is_over(agenda) and not next_turn(agenda, h.vertices.living, h.edges.living):
            return True
        rule = agenda.rule
        alive = h.edges.alive if _ON_EDGES >> rule & 1 else h.vertices.alive
        item = dequeue(agenda, rule)
        h.work += 4
        if alive[item] and _apply(rule, h, item):
            agenda.applications[rule] += 1
        if alive[item]:
            enqueue(agenda, agenda.following[rule], item)
    settle(agenda, h.vertices.living, h.edges.living)
    return False


def reduce_hypergraph(
    source: Hypergraph, rules: Collection[str], limits: Limits, budget: Budget
) -> Reduction:
    enabled = {*rules, _wake_pins.__name__}
    agenda = Agenda(_STEPS, enabled, vars(limits), source.vertices, source.edges)
    h = Packing(source, agenda, limits)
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
        if non_local == NONE or h.vertices.living == before:
            break
        enqueue_all(agenda, non_local, ids(h.vertices.alive))
    kept, kernel = h.remainder()
    undo = Undo(source.vertices, source.vertices, kept, h.log.written())
    return Reduction(kernel, h.offset, (undo,), tuple(effects))
