"""Which rule looks at which vertex or edge next, and what each rule has achieved.

Every rule has a queue. A changed item joins the queue of the first rule, and moves on to the
next rule's once it has been tried. A rule keeps its turn until its queue is empty or its turn
limit is reached; then the first rule with work goes. Only reduction tracking drops candidates.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import accumulate

import numpy as np

from kernelpipe.core.jit import Bools, Int32s, Int64s, State, clock_ns, compiled, entry
from kernelpipe.core.reduction.stage import Effect, Rule

NONE = -1
_BATCH = 128
_UNLIMITED = 2**62


class Agenda(State):
    first_vertex_rule: int
    first_edge_rule: int
    following: Int32s  # per rule: the next enabled rule on the same kind of item
    turn_limit: Int64s
    on_edges: Bools

    base: Int64s  # per rule: where its part of `ring` and `queued` starts
    ring: Int32s
    queued: Bools
    head: Int64s
    count: Int64s
    batch: Int32s  # items in hand

    rule: int  # whose turn it is
    turn_left: int
    turn_began: int
    vertices_before: int
    edges_before: int

    applications: Int64s
    vertices_removed: Int64s
    edges_removed: Int64s
    nanoseconds: Int64s

    def __init__(
        self,
        rules: Sequence[Rule],
        enabled: Collection[str],
        limits: Mapping[str, int],
        vertices: int,
        edges: int = 0,
    ) -> None:
        self.rules = rules
        self.enabled = [i for i, rule in enumerate(rules) if rule.name in enabled]
        following, first = [NONE] * len(rules), {False: NONE, True: NONE}
        for i in reversed(self.enabled):
            following[i], first[rules[i].on_edges] = first[rules[i].on_edges], i
        self.following = np.array(following, np.int32)
        self.first_vertex_rule, self.first_edge_rule = first[False], first[True]
        self.turn_limit = np.array([limits[r.turn] if r.turn else _UNLIMITED for r in rules])
        self.on_edges = np.array([rule.on_edges for rule in rules])
        self.rule, self.batch = NONE, np.empty(_BATCH, np.int32)
        self._allocate(vertices, edges)
        counts = self._counts = np.zeros((4, len(rules)), np.int64)
        self.applications, self.vertices_removed = counts[0], counts[1]
        self.edges_removed, self.nanoseconds = counts[2], counts[3]

    def _allocate(self, vertices: int, edges: int) -> None:
        self._room = vertices, edges
        sizes = [
            (edges if rule.on_edges else vertices) if i in self.enabled else 0
            for i, rule in enumerate(self.rules)
        ]
        self.base = np.array([0, *accumulate(sizes)])
        self.ring, self.queued = np.empty(sum(sizes), np.int32), np.zeros(sum(sizes), np.bool_)
        self.head, self.count = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int64)

    def index(self, name: str) -> int:
        """The place of a rule in the table, or NONE if it is switched off."""
        return next((i for i in self.enabled if self.rules[i].name == name), NONE)

    def hold_back(self, first: int) -> Callable[[], int]:
        """Switch off the vertex rules from this place on. The result switches them on again,
        and says which of them is the first."""
        following, head = self.following, self.first_vertex_rule
        self.following = np.array([i if i < first else NONE for i in following.tolist()], np.int32)
        self.first_vertex_rule = head if head < first else NONE

        def release() -> int:
            self.following, self.first_vertex_rule = following, head
            return next((i for i in self.enabled if i >= first), NONE)

        return release

    def take_waiting(self, rule: int) -> Int32s:
        """Empty a rule's queue."""
        own = slice(self.base[rule], self.base[rule + 1])
        items = np.roll(self.ring[own], -self.head[rule])[: self.count[rule]]
        self.queued[own] = self.head[rule] = self.count[rule] = 0
        return items

    def resize(self, vertices: int, edges: int = 0) -> None:
        if (vertices, edges) == self._room:
            return
        waiting = {i: self.take_waiting(i) for i in self.count.nonzero()[0].tolist()}
        self._allocate(vertices, edges)
        for i, items in waiting.items():
            enqueue_all(self, i, items)

    def start_from(self, vertices: Int32s, edges: Int32s) -> None:
        """Forget what is waiting, and queue these."""
        self.queued[:] = self.head[:] = self.count[:] = 0
        enqueue_all(self, self.first_vertex_rule, vertices)
        enqueue_all(self, self.first_edge_rule, edges)

    def harvest(self, stage: str, round_: int) -> list[Effect]:
        """What each rule has done since the last harvest."""
        effects = [
            Effect(stage, round_, rule.name, applications, vertices, edges, time / 1e9)
            for rule, (applications, vertices, edges, time) in zip(
                self.rules, self._counts.T.tolist(), strict=True
            )
            if time or applications
        ]
        self._counts.fill(0)
        return effects


@compiled
def enqueue(agenda: Agenda, rule: int, item: int) -> None:
    if rule == NONE:
        return
    base = agenda.base[rule]
    if agenda.queued[base + item]:
        return
    agenda.queued[base + item] = True
    at = base + agenda.head[rule] + agenda.count[rule]
    if at >= agenda.base[rule + 1]:
        at -= agenda.base[rule + 1] - base
    agenda.ring[at] = item
    agenda.count[rule] += 1


@entry
def enqueue_all(agenda: Agenda, rule: int, items: Int32s) -> None:
    for item in items:
        enqueue(agenda, rule, item)


@compiled
def wake_vertex(agenda: Agenda, v: int) -> None:
    enqueue(agenda, agenda.first_vertex_rule, v)


@compiled
def wake_edge(agenda: Agenda, e: int) -> None:
    enqueue(agenda, agenda.first_edge_rule, e)


@compiled
def dequeue(agenda: Agenda, rule: int) -> int:
    base = agenda.base[rule]
    item = agenda.ring[base + agenda.head[rule]]
    agenda.head[rule] += 1
    if base + agenda.head[rule] == agenda.base[rule + 1]:
        agenda.head[rule] = 0
    agenda.count[rule] -= 1
    agenda.turn_left -= 1
    agenda.queued[base + item] = False
    return item


@compiled
def take_batch(agenda: Agenda, alive: Bools) -> int:
    """Put the next living items of the turn in `batch`, and count them.

    Most tries fail at a glance, so moving items one by one would cost more than the rules.
    """
    rule, ring, queued, batch = agenda.rule, agenda.ring, agenda.queued, agenda.batch
    base, head, room = (
        agenda.base[rule],
        agenda.head[rule],
        agenda.base[rule + 1] - agenda.base[rule],
    )
    taken, living = min(agenda.count[rule], agenda.turn_left, room - head, _BATCH), 0
    for item in ring[base + head : base + head + taken]:
        queued[base + item], batch[living] = False, item
        living += alive[item]
    agenda.head[rule] = (head + taken) % room
    agenda.count[rule] -= taken
    agenda.turn_left -= taken
    return living


@compiled
def pass_on(agenda: Agenda, tried: Int32s, alive: Bools) -> None:
    """To the rule after the one whose turn it is."""
    rule, ring, queued = agenda.following[agenda.rule], agenda.ring, agenda.queued
    if rule == NONE:
        return
    base, end, count = agenda.base[rule], agenda.base[rule + 1], agenda.count[rule]
    first = base + agenda.head[rule]
    for item in tried:
        if alive[item] and not queued[base + item]:
            queued[base + item] = True
            ring[first + count - (end - base) * (first + count >= end)] = item
            count += 1
    agenda.count[rule] = count


@compiled
def put_back(agenda: Agenda, untried: Int32s) -> None:
    """At the front of their queue."""
    rule, base = agenda.rule, agenda.base[agenda.rule]
    for at in range(len(untried) - 1, -1, -1):
        if not agenda.queued[base + untried[at]]:
            agenda.queued[base + untried[at]] = True
            agenda.head[rule] = (agenda.head[rule] - 1) % (agenda.base[rule + 1] - base)
            agenda.ring[base + agenda.head[rule]] = untried[at]
            agenda.count[rule] += 1
            agenda.turn_left += 1


@compiled
def turn_is_over(agenda: Agenda) -> bool:
    return agenda.rule == NONE or agenda.turn_left <= 0 or agenda.count[agenda.rule] == 0


@compiled
def settle(agenda: Agenda, vertices: int, edges: int) -> None:
    """Book the time and the change in size to the rule whose turn it is."""
    now = clock_ns()
    if agenda.rule != NONE:
        agenda.nanoseconds[agenda.rule] += now - agenda.turn_began
        agenda.vertices_removed[agenda.rule] += agenda.vertices_before - vertices
        agenda.edges_removed[agenda.rule] += agenda.edges_before - edges
    restart_clock(agenda, now, vertices, edges)


@compiled
def restart_clock(agenda: Agenda, now: int, vertices: int, edges: int) -> None:
    agenda.turn_began, agenda.vertices_before, agenda.edges_before = now, vertices, edges


@compiled
def next_turn(agenda: Agenda, vertices: int, edges: int) -> bool:
    """Give the turn to the first rule with work; False if none has any."""
    settle(agenda, vertices, edges)
    for rule in range(len(agenda.count)):
        if agenda.count[rule] > 0:
            agenda.rule, agenda.turn_left = rule, agenda.turn_limit[rule]
            return True
    agenda.rule = NONE
    return False
