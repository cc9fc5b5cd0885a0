"""Runs the hypergraph rules until none applies."""

from collections.abc import Collection

from kernelpipe.core.deadline import SLICE, Deadline
from kernelpipe.core.engines.packing.hypergraph.rules import ALL_RULES, RULES, WITH_WEIGHTS
from kernelpipe.core.engines.packing.hypergraph.sketches import draw_edge
from kernelpipe.core.engines.packing.hypergraph.state import Packing, exclude, has_log_room, weigh
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import compiled, entry, switch
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.agenda import NONE, Agenda, enqueue_all, wake_vertex
from kernelpipe.core.reduction.dynamic_hypergraph import (
    alive_in_turn,
    begin_work,
    finish_batch,
    next_batch,
    pins_of,
)
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Effect, Reduction, Rule
from kernelpipe.core.reduction.undo import Undo

NAME = "hypergraph"
_DIMINISHED = 0.01  # of the vertices: with weights, a sweep that removes less is the last


@compiled
def _wake_pins(h: Packing, e: int) -> bool:
    """The vertices of a shrunken edge have fewer neighbours, and deserve another look.

    As a step on the agenda, this walks an edge once for many removed pins. An edge that is over
    every limit is left alone: it comes here again each time that it shrinks.
    """
    reach = max(h.twin_neighbours, h.clique_neighbours, h.domination_neighbours)
    if h.edges.size[e] <= max(reach, h.unconfined_neighbours) + 1:
        h.work += h.edges.size[e]
        draw_edge(h.sketches, e, pins_of(h, e))
        for v in pins_of(h, e):
            wake_vertex(h.agenda, v)
        if not h.uniform:
            weigh(h, e)
    return False


_AFTER_EDGE_RULES = 1 + max(i for i, rule in enumerate(ALL_RULES) if rule.on_edges)
_STEPS = (
    *ALL_RULES[:_AFTER_EDGE_RULES],
    Rule(_wake_pins, on_edges=True),
    *ALL_RULES[_AFTER_EDGE_RULES:],
)
_apply = switch(step.apply for step in _STEPS)


@entry
def _run(h: Packing, work: int) -> bool:
    """Work through the agenda for a while; True once it is empty."""
    begin_work(h)
    count = next_batch(h, work)
    while count > 0:
        rule, alive, tried, fired = h.agenda.rule, alive_in_turn(h), 0, 0
        on_edges = h.agenda.on_edges[rule]
        for item in h.agenda.batch[:count]:
            tried += 1
            # Every rule counts on knowing all the edges of the vertex that it is given.
            fired += alive[item] and (on_edges or not h.frozen[item]) and _apply(rule, h, item)
            if h.work >= work or not has_log_room(h):
                break
        finish_batch(h, count, tried, fired)
        count = next_batch(h, work if has_log_room(h) else 0)
    return h.agenda.rule == NONE


@entry
def _exclude_worthless(h: Packing) -> None:
    for v in range(len(h.weight)):
        if h.weight[v] <= 0:
            exclude(h, v)


@entry
def _weigh_all(h: Packing) -> None:
    for e in range(len(h.heaviest)):
        if h.edges.alive[e]:
            weigh(h, e)


def _made_positive(h: Packing) -> list[Effect]:
    """The rules count on it."""
    vertices, edges = h.vertices.living, h.edges.living
    _exclude_worthless(h)
    gone = vertices - h.vertices.living
    effect = Effect(NAME, 1, "r5_negative_profit", gone, gone, edges - h.edges.living, 0.0)
    return [effect] if gone else []


def reduce_hypergraph(
    model: Model, rules: Collection[str], limits: Limits, deadline: Deadline, scope: Scope = WHOLE
) -> Reduction:
    """It has no penalties. If it has profits, even equal ones, these are the rules with weights."""
    source, own = model.h, RULES if model.profits is None else WITH_WEIGHTS
    enabled = {rule.name for rule in own if rule.name in rules} | {_wake_pins.__name__}
    is_plain = own is RULES and limits.clique_neighbours <= limits.domination_neighbours
    if is_plain and "vertex_domination" in enabled:  # which excludes all of such a clique
        enabled -= {"isolated_clique"}
    agenda = Agenda(_STEPS, enabled, vars(limits), source.vertices, source.edges)
    h = Packing(model, agenda, limits, scope)
    effects = [] if h.uniform else _made_positive(h)
    # A change can make a distant vertex unconfined or replaceable, which no queue would notice.
    non_local = agenda.index("unconfined" if h.uniform else "replacement")
    for sweep in range(1, limits.sweeps + 1):
        before = h.vertices.living
        if not h.uniform:
            _weigh_all(h)
        while not deadline.has_passed():
            h.make_room()
            if _run(h, SLICE):
                break
            deadline.progress(
                "hypergraph rules", source.vertices - h.vertices.living, source.vertices
            )
        effects += [effect for effect in agenda.harvest(NAME, sweep) if effect.rule in rules]
        diminished = before - h.vertices.living <= (0 if h.uniform else _DIMINISHED * before)
        if non_local == NONE or diminished or scope.awake is not None:
            break
        enqueue_all(
            agenda, non_local if h.uniform else agenda.first_vertex_rule, ids(h.vertices.alive)
        )
    kept, kernel = h.remainder()
    undo = Undo(source.vertices, source.vertices, kept, h.log.written())
    profits = None if h.uniform else h.weight[kept]
    return Reduction(Model(kernel, profits), h.offset, (undo,), tuple(effects))
