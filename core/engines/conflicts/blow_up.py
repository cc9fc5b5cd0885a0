"""The agenda of local rules, and structions that add vertices and are kept if they then pay."""

from kernelpipe.core.engines.conflicts import rules
from kernelpipe.core.engines.conflicts.state import Conflicts, may_go_on
from kernelpipe.core.engines.conflicts.struction import (
    TOO_LARGE,
    apply_struction,
    size_up,
    struction,
    weighted_fold,
)
from kernelpipe.core.jit import Int32s, clock_ns, compiled, entry, switch
from kernelpipe.core.reduction.agenda import (
    dequeue,
    enqueue,
    next_turn,
    restart_clock,
    settle,
    turn_is_over,
)
from kernelpipe.core.reduction.driver import Trials, changed_on_trail
from kernelpipe.core.reduction.dynamic_graph import rollback
from kernelpipe.core.reduction.stage import Rule
from kernelpipe.core.structures.heap import pop_min, set_key

LOCAL_RULES = (
    Rule(rules.r3_neighbourhood_weight),
    Rule(rules.clique_transfer),
    Rule(weighted_fold),
    Rule(rules.r12_permanent_edge, turn="unconfined_turn"),
    Rule(struction, turn="rewrite_turn"),
    Rule(rules.r14_twins),
    Rule(rules.unconfined, turn="unconfined_turn"),
)
_apply = switch(rule.apply for rule in LOCAL_RULES)


@entry
def drain(g: Conflicts, until: int) -> bool:
    """True once the agenda is empty; False when `work` reaches `until`, or room is short."""
    agenda, roomy = g.agenda, may_go_on(g)
    restart_clock(agenda, clock_ns(), g.living, g.edges)
    while roomy and g.work < until:
        if turn_is_over(agenda) and not next_turn(agenda, g.living, g.edges):
            return True
        rule = agenda.rule
        v = dequeue(agenda, rule)
        g.work += 2
        if g.alive[v] and _apply(rule, g, v):
            agenda.applications[rule] += 1
            roomy = may_go_on(g)
        elif g.alive[v]:
            enqueue(agenda, agenda.following[rule], v)
    settle(agenda, g.living, g.edges)
    return False


@compiled
def _price(g: Conflicts, trials: Trials, v: int) -> int:
    return size_up(g, v, g.degree[v] + 1 + trials.most_added) if g.alive[v] else TOO_LARGE


@entry
def nominate(g: Conflicts, trials: Trials, vertices: Int32s) -> None:
    for v in vertices:
        price = _price(g, trials, v)
        if price != TOO_LARGE:
            set_key(trials.candidates, v, price)


@entry
def give_up(g: Conflicts, trials: Trials) -> None:
    """Take back the trial under way, if any."""
    if trials.under_way:
        rollback(g, 0)
        for at in range(g.was_end - 2, -1, -2):
            g.weight[g.was[at]] = g.was[at + 1]
        g.offset, g.log.size, trials.under_way = trials.offset, trials.log_size, False


@entry
def try_more(g: Conflicts, trials: Trials, until: int) -> bool:
    """True once no candidate is left. The graph must be trailing."""
    while g.work < until and may_go_on(g):
        if trials.under_way:
            if not drain(g, until):
                return False
            gain = trials.living - g.living
            if gain >= 0 and g.edges < trials.edges + g.struction_edges * gain:
                trials.kept, trials.under_way = trials.kept + 1, False
                nominate(g, trials, changed_on_trail(g, g.other, g.near))
            give_up(g, trials)
        elif trials.candidates.size == 0:
            return True
        else:
            v, g.trail_end, g.was_end = pop_min(trials.candidates), 0, 0
            if _price(g, trials, v) != TOO_LARGE:
                trials.living, trials.edges, trials.under_way = g.living, g.edges, True
                trials.offset, trials.log_size = g.offset, g.log.size
                apply_struction(g, v)
    return False
