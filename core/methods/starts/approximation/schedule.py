"""The order in which the approximation's rules go, and the fallback when none applies.

Each rule has a queue of the vertices or edges that have changed since it last saw them. That is
the thesis's frontier, without a copy of the hypergraph, and it serves every strategy.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.engines.covering.rules.basic import unit_edge
from kernelpipe.core.engines.covering.rules.domination import (
    duplicate_edge,
    edge_domination,
    vertex_domination,
)
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Int32s, State, clock_ns, compiled, entry, switch
from kernelpipe.core.methods.starts.approximation import rules
from kernelpipe.core.methods.starts.approximation.rules import Approximation, take_edge
from kernelpipe.core.reduction.agenda import Agenda, dequeue, enqueue
from kernelpipe.core.reduction.dynamic_hypergraph import contains, edges_of, pins_of
from kernelpipe.core.reduction.stage import Effect, Rule
from kernelpipe.core.reduction.undo import Undo, lift
from kernelpipe.core.structures.heap import Heap, discard, set_key

NAME = "approx"
_FALLBACK_CHOICES = {"low-degree": 1, "fewest-edges": 12, "random": 0}


@compiled
def tiny_edge(h: Approximation, e: int) -> bool:
    """Take the only vertex of an edge, for one."""
    return unit_edge(h, e)


@compiled
def dominated_vertex(h: Approximation, v: int) -> bool:
    """Drop a vertex whose edges all hold some other vertex."""
    return vertex_domination(h, v)


@compiled
def dominated_edge(h: Approximation, e: int) -> bool:
    """Drop edges that contain another."""
    return duplicate_edge(h, e) or edge_domination(h, e)


@compiled
def fallback(h: Approximation, e: int) -> bool:
    """Take a whole edge, for one. For large edges this is the local-ratio d-approximation."""
    take_edge(h, e)
    return True


@compiled
def _changed(h: Approximation, item: int) -> bool:
    return False


# Each rule, in the thesis's precedence, with the drop in the optimum that it certifies.
_CERTIFIED = {
    Rule(dominated_vertex): 0,
    Rule(tiny_edge, on_edges=True): 1,
    Rule(dominated_edge, on_edges=True): 0,
    Rule(rules.approximate_vertex_domination): 1,
    Rule(rules.approximate_double_domination): 1,
    Rule(rules.small_edge_degree_two_short): 2,
    Rule(rules.small_edge_degree_two): 2,
    Rule(rules.small_triangle, on_edges=True): 2,
    Rule(rules.extended_triangle, on_edges=True): 2,
    Rule(rules.small_edge, on_edges=True): 1,
    Rule(fallback, on_edges=True): 1,
}
RULES = tuple(_CERTIFIED)
_STEPS = (Rule(_changed), Rule(_changed, on_edges=True), *RULES)
_CHANGED_VERTICES, _CHANGED_EDGES, _FIRST, _FALLBACK = 0, 1, 2, len(_STEPS) - 1
_EXACT = list(range(_FIRST, _FIRST + 3))
_INEXACT = list(range(_EXACT[-1] + 1, _FALLBACK))
_FIRST_INEXACT = _INEXACT[0]
_apply = switch(step.apply for step in _STEPS)

_PROGRAMS = {
    "base": _EXACT + _INEXACT,
    "1": [*_EXACT * 3, _INEXACT[0], *_EXACT, _INEXACT[1], *_EXACT, *_INEXACT[2:]],
    "2": _EXACT + _INEXACT,
    "3": _EXACT + _INEXACT,
}


class _Strategy(State):
    program: Int32s  # the rules in turn; each goes until it finds nothing
    restarts: bool  # after a rule that fired, the program starts over
    singly: bool  # and an inexact rule fires only once
    at: int
    rule_fired: bool
    cycle_fired: bool

    by_degree: Heap  # empty for the random fallback
    choices: int  # how many edges the fallback compares
    shuffled: Int32s
    next_shuffled: int


@compiled
def _spread(h: Approximation, s: _Strategy) -> None:
    """Hand each change to every rule that it concerns."""
    agenda = h.agenda
    while agenda.count[_CHANGED_EDGES] > 0:
        e = dequeue(agenda, _CHANGED_EDGES)
        if h.edges.alive[e]:
            for rule in range(_FIRST, _FALLBACK if h.edges.size[e] <= 2 else _FIRST_INEXACT):
                if agenda.on_edges[rule]:
                    enqueue(agenda, rule, e)
            for v in pins_of(h, e)[: h.edges.size[e] * (h.edges.size[e] <= 3)]:
                enqueue(agenda, _CHANGED_VERTICES, v)
    while agenda.count[_CHANGED_VERTICES] > 0:
        v = dequeue(agenda, _CHANGED_VERTICES)
        if h.vertices.alive[v] and h.vertices.size[v] > 0:
            for rule in range(_FIRST, _FALLBACK):
                if not agenda.on_edges[rule]:
                    enqueue(agenda, rule, v)
            if s.choices:
                set_key(s.by_degree, v, h.vertices.size[v])


@compiled
def _edge_beside(h: Approximation, x: int, choices: int) -> int:
    """An edge that avoids x but meets one of its edges, so that taking it lowers x's degree.

    The thesis takes the first. Among several, the one that touches the fewest edges leaves more to
    certify, and hits less: the bound is higher and the solution worse.
    """
    best, least, tried = -1, 2**62, 0
    for e in edges_of(h, x):
        for v in pins_of(h, e):
            for f in edges_of(h, v)[: h.vertices.size[v] * (v != x)]:
                if contains(h, f, x):
                    continue
                touched, tried = 0, tried + 1
                for u in pins_of(h, f):
                    touched += h.vertices.size[u]
                if touched < least:
                    best, least = f, touched
                if tried == choices:
                    return best
    return best


@compiled
def _fallback_edge(h: Approximation, s: _Strategy) -> int:
    while s.by_degree.size > 0:
        x = s.by_degree.items[0]
        f = _edge_beside(h, x, s.choices) if h.vertices.alive[x] else -1
        if f >= 0:
            return f
        discard(s.by_degree, x)
    while not h.edges.alive[s.shuffled[s.next_shuffled]]:
        s.next_shuffled += 1
    return s.shuffled[s.next_shuffled]


@compiled
def _next_rule(s: _Strategy) -> None:
    s.cycle_fired |= s.rule_fired
    s.at = 0 if s.restarts and s.rule_fired else s.at + 1
    s.rule_fired = False


@entry
def _run(h: Approximation, s: _Strategy, work: int) -> bool:
    agenda, h.work, began, timed = h.agenda, 0, clock_ns(), _FIRST
    while h.edges.living > 0 and h.work < work:
        _spread(h, s)
        if s.at == len(s.program):
            stuck, s.at, s.cycle_fired = s.restarts or not s.cycle_fired, 0, False
            if not stuck:
                continue
            rule, item = _FALLBACK, _fallback_edge(h, s)
        elif agenda.count[s.program[s.at]] == 0:
            _next_rule(s)
            continue
        else:
            rule = s.program[s.at]
            item = dequeue(agenda, rule)
        if rule != timed:
            agenda.nanoseconds[timed] += clock_ns() - began
            began, timed = clock_ns(), rule
        h.work += 4
        if (h.edges.alive if agenda.on_edges[rule] else h.vertices.alive)[item] and _apply(
            rule, h, item
        ):
            agenda.applications[rule] += 1
            s.rule_fired = rule != _FALLBACK
            if s.singly and _FIRST_INEXACT <= rule < _FALLBACK:
                _next_rule(s)
    agenda.nanoseconds[timed] += clock_ns() - began
    return h.edges.living == 0


@dataclass(frozen=True)
class Certified:
    chosen: Bools
    lower_bound: int
    effects: list[Effect]


def approximating(
    source: Hypergraph, strategy: str, fallback: str, seed: int
) -> Generator[None, None, Certified]:
    """It yields between slices of work."""
    agenda = Agenda(_STEPS, {step.name for step in _STEPS}, {}, source.vertices, source.edges)
    h, s = Approximation(source, agenda), _Strategy()
    s.program = np.array(_PROGRAMS[strategy], np.int32)
    s.restarts = strategy in "23"
    s.singly = strategy == "3"
    s.by_degree, s.choices = Heap(source.vertices), _FALLBACK_CHOICES[fallback]
    s.shuffled = np.random.default_rng(seed).permutation(np.arange(source.edges, dtype=np.int32))
    while not _run(h, s, SLICE):
        yield
    bound = int(agenda.applications[_FIRST:] @ np.array(list(_CERTIFIED.values())))
    undo = Undo(source.vertices, source.vertices, np.empty(0, np.int32), h.log.written())
    return Certified(lift([undo], np.empty(0, np.bool_)), bound, agenda.harvest(NAME, 1))
