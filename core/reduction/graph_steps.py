"""The compiled loops over a graph's rules, made once for each kind of graph.

Cyclic blow-up (Gellner et al. 2021) tries a struction that adds vertices, and then runs the local
rules. If the graph is no smaller, the trail takes it all back. Vertices are tried in order of what
they would add, and again when their surroundings change.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from kernelpipe.core.jit import Int32s, State, clock_ns, compiled, entry_for, switch
from kernelpipe.core.reduction.agenda import (
    dequeue,
    enqueue,
    next_turn,
    restart_clock,
    settle,
    turn_is_over,
)
from kernelpipe.core.reduction.dynamic_graph import DROPPED, LINKED, RECORD, listed
from kernelpipe.core.reduction.ruled_graph import TOO_LARGE, RuledGraph
from kernelpipe.core.reduction.stage import Rule
from kernelpipe.core.structures.heap import Heap, pop_min, set_key
from kernelpipe.core.structures.marks import clear, mark

G = TypeVar("G", bound=RuledGraph)


class Trials(State):
    """Of blow-up."""

    candidates: Heap
    most_added: int
    under_way: bool
    kept: int

    living: int  # before the trial under way
    edges: int
    offset: int
    log_size: int

    def __init__(self, slots: int, most_added: int) -> None:
        self.candidates, self.most_added = Heap(slots), most_added


@dataclass(frozen=True)
class GraphSteps(Generic[G]):
    drain: Callable[[G, int], bool]
    nominate: Callable[[G, Trials, Int32s], None]
    give_up: Callable[[G, Trials], None]
    try_more: Callable[[G, Trials, int], bool]


@compiled
def _changed_on_trail(g: RuledGraph) -> Int32s:
    """The vertices whose neighbours have changed since the trail began."""
    clear(g.other)
    count = 0
    for at in range(0, g.trail_end, RECORD):
        what, v = g.trail[at], g.trail[at + 1]
        if what == DROPPED:
            continue
        for u in g.trail[at + 1 : at + RECORD] if what == LINKED else listed(g, v):
            if g.alive[u] and mark(g.other, u):
                g.near[count] = u
                count += 1
    g.work += g.trail_end
    return g.near[:count]


def graph_steps(
    module: str,
    kind: type[G],
    rules: Sequence[Rule],
    *,
    may_go_on: Callable[[G], bool],
    size_up: Callable[[G, int, int], int],
    apply_struction: Callable[[G, int], None],
    take_back: Callable[[G], None],
    keeps_ties: bool,
) -> GraphSteps[G]:
    """`size_up` gives the edges that a struction would add, with at most so many new vertices."""
    entry, apply = entry_for(module, kind), switch(rule.apply for rule in rules)

    @entry
    def drain(g: G, until: int) -> bool:
        """True once the agenda is empty; False when `work` reaches `until`, or room is short."""
        agenda, roomy = g.agenda, may_go_on(g)
        restart_clock(agenda, clock_ns(), g.living, g.edges)
        while roomy and g.work < until:
            if turn_is_over(agenda) and not next_turn(agenda, g.living, g.edges):
                return True
            rule = agenda.rule
            v = dequeue(agenda, rule)
            g.work += 2
            if g.alive[v] and apply(rule, g, v):
                agenda.applications[rule] += 1
                roomy = may_go_on(g)
            if g.alive[v]:
                enqueue(agenda, agenda.following[rule], v)
        settle(agenda, g.living, g.edges)
        return False

    @entry
    def nominate(g: G, trials: Trials, vertices: Int32s) -> None:
        for v in vertices:
            price = size_up(g, v, g.degree[v] + 1 + trials.most_added) if g.alive[v] else TOO_LARGE
            if price != TOO_LARGE:
                set_key(trials.candidates, v, price)

    @entry
    def give_up(g: G, trials: Trials) -> None:
        """Take back the trial under way, if any."""
        if trials.under_way:
            take_back(g)
            g.offset, g.log.size, trials.under_way = trials.offset, trials.log_size, False

    @entry
    def try_more(g: G, trials: Trials, until: int) -> bool:
        """True once no candidate is left. The graph must be trailing."""
        while g.work < until and may_go_on(g):
            if trials.under_way:
                if not drain(g, until):
                    return False
                gain = trials.living - g.living
                if gain >= 0 and g.edges < trials.edges + g.struction_edges * gain + keeps_ties:
                    trials.kept, trials.under_way = trials.kept + 1, False
                    nominate(g, trials, _changed_on_trail(g))
                give_up(g, trials)
            elif trials.candidates.size == 0:
                return True
            else:
                v, g.trail_end, g.was_end = pop_min(trials.candidates), 0, 0
                if g.alive[v] and size_up(g, v, g.degree[v] + 1 + trials.most_added) != TOO_LARGE:
                    trials.living, trials.edges, trials.under_way = g.living, g.edges, True
                    trials.offset, trials.log_size = g.offset, g.log.size
                    apply_struction(g, v)
        return False

    return GraphSteps(drain, nominate, give_up, try_more)
