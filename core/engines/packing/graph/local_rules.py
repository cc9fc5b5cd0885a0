"""Works through the agenda of local rules."""

from kernelpipe.core.engines.packing.graph.rules import RULES
from kernelpipe.core.engines.packing.graph.state import Graph, may_go_on
from kernelpipe.core.jit import clock_ns, entry, switch
from kernelpipe.core.reduction.agenda import (
    dequeue,
    enqueue,
    next_turn,
    restart_clock,
    settle,
    turn_is_over,
)

_apply = switch(rule.apply for rule in RULES)


@entry
def drain(g: Graph, until: int) -> bool:
    """True once the agenda is empty; False when `work` reaches `until`, or room is short."""
    agenda = g.agenda
    restart_clock(agenda, clock_ns(), g.living, g.edges)
    roomy = may_go_on(g)
    while roomy and g.work < until:
        if turn_is_over(agenda) and not next_turn(agenda, g.living, g.edges):
            return True
        rule = agenda.rule
        v = dequeue(agenda, rule)
        g.work += 2
        if g.alive[v] and _apply(rule, g, v):
            agenda.applications[rule] += 1
            roomy = may_go_on(g)
        if g.alive[v]:
            enqueue(agenda, agenda.following[rule], v)
    settle(agenda, g.living, g.edges)
    return False
